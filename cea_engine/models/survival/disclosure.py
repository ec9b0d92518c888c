"""The disclosure rule, applied to a survival analysis's findings."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import number
from cea_engine.models.survival.corrected.estimator import CostBreakdown
from cea_engine.models.survival.findings.checks import PATIENTS_AN_ARM, Checks
from cea_engine.models.survival.findings.overlap import Overlap
from cea_engine.models.survival.findings.profiles import TOO_FEW
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.findings.subgroups import Subgroups
from cea_engine.models.survival.spec import SurvivalAnalysis
from cea_engine.results.disclosure.rule import ROUNDING, Rule, rough, round_step
from cea_engine.results.disclosure.tables import COUNT, arm_sizes, coarse_covariates, figure_in
from cea_engine.results.result import Result

NOTHING_NOTABLE = "Nothing that can be shown"


def _checks(checks: Checks, overlap: Overlap, horizon: float, sizes: list[int], rule: Rule) -> Checks:
    """Cuts are times of death, so they are merged and rounded. An interval has at least n·G(end)·ΔS deaths, where G is
    the chance of still being followed.
    """
    step, within = round_step(horizon), int(np.searchsorted(checks.cuts, horizon * (1 + ROUNDING)))
    cuts = np.minimum(np.round(checks.cuts[:within] / step) * step, horizon).round(10)
    cuts[-1] = horizon
    apart = np.append(0, np.flatnonzero((np.diff(cuts, append=np.inf) > 0) & (cuts > 0)))
    followed = overlap.followed[:, np.searchsorted(overlap.times, checks.cuts[apart]).clip(max=len(overlap.times) - 1)]
    at_risk = np.array(sizes)[:, None] * followed
    observed = np.where(at_risk * checks.kaplan_meier[:, apart] >= rule.smallest, checks.kaplan_meier[:, apart], np.nan)
    kept = rule.breaks(np.nan_to_num(-np.diff(observed) * at_risk[:, 1:]))
    observed, at = observed[:, kept], apart[kept]
    observed[:, 1:][rule.is_small(np.nan_to_num(-np.diff(observed) * at_risk[:, kept[1:]]))] = np.nan

    def merged(hazards: Floats) -> Floats:
        widths = np.diff(checks.cuts)
        means = [np.average(hazards[..., a:b], axis=-1, weights=widths[a:b]) for a, b in pairwise(at)]
        return rough(np.stack(means, axis=-1), 3)

    for title in ("Fitted survival against Kaplan–Meier", "Baseline hazard"):
        rule.notes[title] = f"Times are rounded, and intervals merged until each has {rule.smallest} deaths an arm."
    sampled = [min(size, PATIENTS_AN_ARM) for size in sizes]
    return Checks(
        cuts=cuts[at],
        hazard=merged(checks.hazard),
        empirical_hazard=merged(checks.empirical_hazard),
        survival=checks.survival[..., at].round(3),
        kaplan_meier=observed.round(3),
        cost=rule.percentiles(checks.cost, sampled),
        time=rule.percentiles(checks.time, sampled),
    )


def _overlap(overlap: Overlap, checks: Checks, sizes: list[int], rule: Rule) -> Overlap:
    """The curve of follow-up steps down only when k patients have been lost, about n·S·ΔG of them."""
    followed = []
    for size, curve, alive in zip(sizes, overlap.followed, np.median(checks.survival, axis=0), strict=True):
        lost = size * np.interp(overlap.times[1:], checks.cuts, alive) * -np.diff(curve)
        ends = rule.breaks(lost[None])[: 1 if rule.is_small(lost.sum()) else None]
        followed.append(curve[ends[np.searchsorted(ends, np.arange(len(curve)), side="right") - 1]].round(3))
    rule.notes["Overlap and censoring"] = f"Bins and steps of {rule.few} patients are merged. {rule.rounding}"
    return replace(
        overlap,
        shares=np.array([rule.histogram(own, size) for own, size in zip(overlap.shares, sizes, strict=True)]),
        poorly_matched=float(rule.shares(overlap.poorly_matched, sum(sizes))),
        followed=np.array(followed),
        censored=rule.shares(overlap.censored, sizes),
    )


def _costs(costs: CostBreakdown, rule: Rule) -> CostBreakdown:
    """Pooled categories get the sum of their standard errors, which cannot be too small."""
    ends, pool = rule.breaks(costs.payers), rule.pooled(costs.category_payers.T)
    if len(ends) < len(costs.times):
        rule.notes["Cumulative cost"] = f"Intervals in which {rule.few} of an arm's patients had costs are merged."
    if pool.any():
        rule.notes["Cost by category"] = f"A category used by {rule.few} of an arm is pooled with the next rarest."

    def pooled(values: Floats) -> Floats:
        return np.hstack([values[:, ~pool], values[:, pool].sum(axis=1, keepdims=True)]) if pool.any() else values

    names = [name for name, rare in zip(costs.categories, pool, strict=True) if not rare]
    names += ["All other categories"] * bool(pool.any())
    return CostBreakdown(
        times=rough(costs.times[ends], 3),
        cumulative=costs.cumulative[:, ends],
        cumulative_se=costs.cumulative_se[:, ends],
        categories=names,
        by_category=pooled(costs.by_category),
        by_category_se=pooled(costs.by_category_se),
        payers=np.full((2, len(ends) - 1), float(rule.smallest)),
        category_payers=np.full((2, len(names)), float(rule.smallest)),
    )


def _profile_cell(cell: str, size: int, rule: Rule) -> str:
    if cell == TOO_FEW or size < 2 * rule.smallest:
        return TOO_FEW
    if COUNT.fullmatch(cell):
        return f"{rule.shares(figure_in(cell.partition(' ')[0]) / size, size):.0%}"
    if cell.endswith("%"):
        return f"{rule.shares(figure_in(cell[:-1]) / 100, size):.0%}"
    if cell[-1].isalpha() or cell == "–":
        return cell
    mean, *sd = (number(figure_in(part.strip("()")), 2) for part in cell.split())
    return " ".join([mean, *(f"({each})" for each in sd)])


def _profiles(found: Subgroups, kept: list[int], sizes: list[int], rule: Rule) -> dict[str, list[str]]:
    """They are all rounded, or the baseline table less the other clusters would give a small one."""
    rare = [label.replace(": ", " ").casefold() for label in rule.rare_labels]
    profiles = {"Patients": [f"{size:,} ({size / sum(sizes):.0%})" for size in sizes]}
    for label, cells in found.profiles.items():
        if label == "What sets it apart":
            traits = [[own for own in cells[at].split("; ") if not own.casefold().endswith(tuple(rare))] for at in kept]
            profiles[label] = ["; ".join(own) or NOTHING_NOTABLE for own in traits]
        elif label not in (*profiles, *rule.rare_labels):
            profiles[label] = [_profile_cell(cells[at], found.clusters.sizes[at], rule) for at in kept]
    return profiles


def _bundled(found: Subgroups, home: list[int], wtp: float, rule: Rule) -> Subgroups:
    """The patients who are drawn become means of k alike. `home` is each cluster's place among those that are left."""
    each, cluster = -(-rule.smallest // found.shown_each), np.array(home)[found.shown_cluster]
    order, bundles = np.argsort(found.shown_effects.mean(axis=0) @ [wtp, -1.0], kind="stable"), []
    for index in range(max(home) + 1):
        members = order[cluster[order] == index]
        bundles += np.array_split(members, len(members) // each) if len(members) >= each else []
    weights = np.array([np.bincount(own, minlength=len(cluster)) / len(own) for own in bundles])
    weights = weights.reshape(len(bundles), len(cluster))
    together = weights @ found.shown_together @ weights.T
    np.fill_diagonal(together, 1.0)
    for title in ("Who is like whom?", "Net benefit, patient by patient"):
        rule.notes[title] = f"Each marker stands for the mean of at least {rule.smallest} similar patients."
    return replace(
        found,
        shown_cluster=np.array([cluster[own[0]] for own in bundles], np.int64),
        shown_effects=(weights @ found.shown_effects).astype(np.float32),
        shown_together=together.astype(np.float32),
        shown_each=each * found.shown_each,
    )


def _subgroups(found: Subgroups, result: Result, rule: Rule) -> Subgroups:
    sizes = np.array(found.clusters.sizes)
    pool, clusters = rule.pooled(sizes[:, None]), rule.groups(found.clusters)
    largest = int((sizes * pool).argmax())
    kept = [at for at in range(len(sizes)) if not pool[at] or at == largest]
    home = [kept.index(at if at in kept else largest) for at in range(len(sizes))]
    clusters = replace(clusters, names=[found.clusters.names[at] for at in kept])
    rule.notes["Hidden clusters"] = f"Clusters of {rule.few} are counted with the next smallest. {rule.rounding}"
    return replace(
        _bundled(found, home, result.analysis.decision.wtp, rule),
        sizes=found.sizes if min(found.sizes) >= rule.smallest else clusters.sizes,
        clusters=clusters,
        covariates=coarse_covariates(found.covariates, result, rule),
        second_covariates=coarse_covariates(found.second_covariates, result, rule),
        profiles=_profiles(found, kept, clusters.sizes, rule),
    )


def coarsen(result: Result, rule: Rule) -> Result:
    found, sizes = SurvivalFindings.of(result), arm_sizes(result)
    assert isinstance(result.analysis, SurvivalAnalysis)
    findings = replace(
        found,
        subgroups=_subgroups(found.subgroups, result, rule),
        checks=_checks(found.checks, found.overlap, result.analysis.model.horizon, sizes, rule),
        overlap=_overlap(found.overlap, found.checks, sizes, rule),
        costs=found.costs and _costs(found.costs, rule),
    )
    return replace(result, findings=findings)

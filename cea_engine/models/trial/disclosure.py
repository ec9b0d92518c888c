"""The disclosure rule, applied to a trial's findings."""

from dataclasses import replace

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.models.trial.corrected.weighting import Balance
from cea_engine.models.trial.exhibits.missing import pattern_exhibit
from cea_engine.models.trial.findings.fragility import Fragility
from cea_engine.models.trial.findings.missingness import Missingness
from cea_engine.models.trial.findings.record import TrialFindings
from cea_engine.results.disclosure.rule import Rule, rough
from cea_engine.results.disclosure.tables import arm_sizes, coarse_covariates
from cea_engine.results.result import DataSummary, Result


def _complete_cases(missing: Missingness | None, sizes: list[int]) -> list[int]:
    """By arm, or fewer if they are too rare to have a row."""
    if missing is None:
        return sizes
    return np.minimum(missing.patterns.all(axis=1) @ missing.pattern_counts[:-1], sizes).astype(int).tolist()


def _missing(missing: Missingness, sizes: list[int], rule: Rule) -> Missingness:
    counts, pool = missing.pattern_counts, rule.pooled(missing.pattern_counts)
    pool[-1] = True
    few_gaps = rule.is_small(np.subtract(sizes, _complete_cases(missing, sizes)))
    rule.notes["What is missing"] = f"Patterns with {rule.few} patients in an arm are pooled. {rule.rounding}"
    return replace(
        missing,
        shares=rule.shares(missing.shares, sizes),
        patterns=missing.patterns[~pool[:-1]],
        pattern_counts=np.vstack([counts[~pool], counts[pool].sum(axis=0)]),
        effect_exposure=np.where(few_gaps, rough(missing.effect_exposure, 1), missing.effect_exposure),
        cost_exposure=np.where(few_gaps, rough(missing.cost_exposure, 1), missing.cost_exposure),
    )


def _fragility(fragile: Fragility, result: Result, rule: Rule) -> Fragility:
    """How far the dearest patients move a mean would give their costs. Only whether they decide it is kept."""
    wtp = result.analysis.decision.wtp if fragile.judged_at is None else fragile.judged_at
    rule.notes["How fragile it is"] = "Whether the dearest patients decide it is known at one willingness to pay only."
    share = float(rule.shares(fragile.missing_share, result.patients or 1))
    return Fragility(share, np.zeros((0, 0, 0)), wtp, fragile.deciding_patients(result.draws, wtp))


def _balance(balance: Balance, sizes: list[int], rule: Rule) -> Balance:
    rare = {label.casefold().removesuffix(": 1") for label in rule.rare_labels}
    kept = [at for at, term in enumerate(balance.terms) if term.casefold().removesuffix(": 1") not in rare]
    rule.notes["Balance and overlap"] = f"Levels and bins of {rule.few} patients are left out or merged."
    return replace(
        balance,
        terms=[balance.terms[at] for at in kept],
        before=balance.before[kept],
        after=balance.after[kept],
        shares=np.array([rule.histogram(own, size) for own, size in zip(balance.shares, sizes, strict=True)]),
        poorly_matched=float(rule.shares(balance.poorly_matched, sum(sizes))),
    )


def _categories(found: TrialFindings, rule: Rule) -> dict[str, Floats]:
    if not (names := list(found.cost_categories)):
        return {}
    pool = rule.pooled([found.category_users[name] for name in names])
    kept = {name: found.cost_categories[name] for name, rare in zip(names, pool, strict=True) if not rare}
    if pool.any():
        rule.notes["Cost by category"] = f"A category used by {rule.few} of an arm is pooled with the next rarest."
        kept["All other categories"] = np.sum([found.cost_categories[name] for name in names if name not in kept], 0)
    return kept if len(kept) > 1 else {}


def coarsen(result: Result, rule: Rule) -> Result:
    found, sizes = TrialFindings.of(result), arm_sizes(result)
    complete, subgroups, categories = _complete_cases(found.missing, sizes), found.subgroups, _categories(found, rule)
    if subgroups:
        by_strategy = {name: coarse_covariates(own, result, rule) for name, own in subgroups.by_strategy.items()}
        subgroups = replace(subgroups, by_strategy=by_strategy) if all(by_strategy.values()) else None
    findings = replace(
        found,
        cost_check=rule.percentiles(found.cost_check, complete),
        effect_check=rule.percentiles(found.effect_check, complete),
        missing=found.missing and _missing(found.missing, sizes, rule),
        fragile=found.fragile and _fragility(found.fragile, result, rule),
        balance=found.balance and _balance(found.balance, sizes, rule),
        subgroups=subgroups,
        cost_categories=categories,
        category_users={name: [rule.smallest] * len(sizes) for name in categories},
    )
    summaries = list(result.data_summaries)
    if findings.missing:
        shown = pattern_exhibit(findings.missing, result.draws.strategies)
        summaries.append(DataSummary(shown.title, shown.caption, shown.tables))
    return replace(result, findings=findings, data_summaries=summaries)

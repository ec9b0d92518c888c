"""Subgroups in words, figures and tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cea_engine.decision.draws import Estimate
from cea_engine.decision.tables import with_intervals
from cea_engine.errors import listing
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.figures import subgroups as figures
from cea_engine.figures.decision import Viewpoint
from cea_engine.figures.distributions import outline_figure
from cea_engine.figures.rivals import rival_curves
from cea_engine.figures.theme import axis, plain
from cea_engine.formats import in_words, money, percent, readable, with_currency
from cea_engine.result import Result
from cea_engine.survival.profiles import TOO_FEW
from cea_engine.survival.subgroups import CROSSED, POOLED, Groups, Subgroups

NO_RULE = (
    "Clusters are found from outcomes, which nobody knows when a treatment is chosen. They suggest what to study next, "
    "and are no rule for whom to treat."
)


def _contrast(groups: Groups, pair: tuple[int, int], view: Viewpoint, prefix: str = "") -> str:
    means = groups.nmb(view.wtp).mean(axis=0)
    return " but ".join(
        f"{money(means[g], view.currency)} for {prefix}{groups.names[g]} ({groups.sizes[g]:,} patients)" for g in pair
    )


def verdict(subgroups: Subgroups, view: Viewpoint, converged: bool = True) -> str:
    at, margin = view.opening, subgroups.margin(view.wtp)
    if subgroups.crossed:
        return f"This fit cannot say whether patients differ. {CROSSED}"
    modifiers = subgroups.effect_modifiers(view.wtp)
    if pair := subgroups.clusters.widest_gap(view.wtp, margin):
        also = f" It also differs by {listing(map(in_words, modifiers))}." if modifiers else ""
        return (
            f"{at}, patients differ materially: net benefit is {_contrast(subgroups.clusters, pair, view)}, so the "
            f"average is a poor summary.{also}"
        )
    for name in modifiers:
        groups = subgroups.covariate(name)
        if pair := groups.widest_gap(view.wtp, margin):
            return (
                f"{at}, net benefit differs materially by {listing(map(in_words, modifiers))}: it is "
                f"{_contrast(groups, pair, view, f'{in_words(name)} ')}. "
                "No hidden subgroups were found beyond that."
            )
    if not converged:
        # Chains that disagree widen the clusters' intervals, which hides real subgroups.
        return f"{at}, no subgroup stands out, but the chains do not yet agree, so none can be ruled out."
    return (
        f"{at}, the average is a fair summary: the data show no group of patients whose net benefit differs "
        "materially from the rest."
    )


def subgroups_in_view(result: Result) -> tuple[Subgroups, Viewpoint]:
    """Subgroups keep the comparator that they were fitted with."""
    return Subgroups(**result.details["subgroups"]), replace(viewpoint(result), draws=result.draws)


def for_whom(result: Result) -> str:
    subgroups, view = subgroups_in_view(result)
    if subgroups.crossed or not (subgroups.material(view.wtp) or subgroups.effect_modifiers(view.wtp)):
        return ""
    return f"{verdict(subgroups, view)} These figures are {view.order[1]} minus {view.order[0]}."


def dsi_exhibit(subgroups: Subgroups, view: Viewpoint) -> Exhibit:
    dsi, edges = subgroups.dsi(view.wtp), np.linspace(0, 1, 26)
    summary = Estimate.of(dsi)
    caption = (
        "The differential subgroup index (DSI) is the share of the variation in patients' net benefit that lies "
        "between clusters. It can be high when there is little to explain, or when clusters cannot be told apart, so "
        "the verdict asks instead whether two sizeable clusters are surely more than "
        f"{money(subgroups.margin(view.wtp), view.currency)} apart."
    )
    table = pd.DataFrame({
        "DSI": [f"{summary.mean:.0%} ({summary.lower:.0%} to {summary.upper:.0%})"],
        "SD of net benefit between clusters": with_intervals(subgroups.between_sd(view.wtp)[:, None], view.currency),
        "Cluster sizes": [listing((f"{size:,}" for size in subgroups.sizes), limit=5)],
    })  # fmt: skip
    histogram = outline_figure(
        edges, [np.histogram(dsi, edges)[0] / len(dsi)], ["DSI"], axis("DSI", tickformat=".0%"), "Share of draws"
    )
    return Exhibit("How much do clusters explain?", caption, [histogram.update_layout(height=240)], [table])


def _sample_note(subgroups: Subgroups) -> str:
    shown, everyone = len(subgroups.shown_cluster), sum(subgroups.sizes)
    return (
        f" Shown: a random sample of {shown:,} of the {everyone:,} patients, stratified by cluster."
        if shown < everyone
        else ""
    )


def _hover(result: Result, subgroups: Subgroups, view: Viewpoint, nmb: np.ndarray) -> list[str]:
    patients, names, texts = result.details.get("patients"), subgroups.clusters.names, []
    for index, cluster in enumerate(subgroups.shown_cluster):
        lines = [names[cluster], f"Net benefit {money(nmb[index], view.currency)}"]
        if patients:
            patient = patients["shown"][index]
            lines.insert(
                0, f"Patient {patients['id'][patient]}" if patients["id"] else f"Row {patients['row'][patient]}"
            )
            lines += [f"{name}: {values[index]}" for name, values in list(patients["shown_details"].items())[:12]]
        texts.append("<br>".join(map(plain, lines)))
    return texts


def co_clustering_exhibit(result: Result, subgroups: Subgroups, view: Viewpoint, by_nmb: bool) -> Exhibit:
    nmb, names = subgroups.shown_effects.mean(axis=0) @ [view.wtp, -1.0], subgroups.clusters.names
    caption = (
        "Left: each marker is a patient, and patients lie close together when they often share a cluster. Right: the "
        "same probabilities for every pair. Islands and dark blocks are real clusters; one cloud means that there are "
        "none."
    )
    graph = figures.graph_figure(
        view,
        subgroups.shown_together,
        subgroups.shown_cluster,
        names,
        nmb,
        _hover(result, subgroups, view, nmb),
        by_nmb,
    )
    return Exhibit(
        "Who is like whom?",
        caption + _sample_note(subgroups),
        [graph, figures.heat_map_figure(subgroups.shown_together, subgroups.shown_cluster, names)],
    )


def individuals_exhibit(subgroups: Subgroups, view: Viewpoint) -> Exhibit:
    figure = figures.individuals_figure(
        view, subgroups.shown_effects @ [view.wtp, -1.0], subgroups.shown_cluster, subgroups.clusters.names
    )
    return Exhibit(
        "Net benefit, patient by patient",
        f"Expected net benefit with 95% credible intervals.{_sample_note(subgroups)}",
        [figure],
    )


def _effect_rows(groups: Groups, view: Viewpoint) -> dict[str, list[str]]:
    nmb = groups.nmb(view.wtp).T
    return {
        "Net benefit": with_intervals(nmb.T, view.currency),
        "Probability cost-effective": [percent(float((values > 0).mean())) for values in nmb],
        view.draws.gain_label: with_intervals(groups.effects[..., 0]),
        "Extra cost": with_intervals(groups.effects[..., 1], view.currency),
    }


def profile_exhibit(subgroups: Subgroups, view: Viewpoint) -> Exhibit:
    profile = dict(subgroups.profiles)
    profile["Observed cost, mean"] = [
        figure if figure == TOO_FEW else with_currency(figure, view.currency)
        for figure in profile["Observed cost, mean"]
    ]
    rows = {"Patients": profile.pop("Patients"), **_effect_rows(subgroups.clusters, view), **profile}
    table = pd.DataFrame([[label, *cells] for label, cells in rows.items()], columns=["", *subgroups.clusters.names])
    caption = "No cluster is large enough to describe on its own." if subgroups.clusters.names == [POOLED] else NO_RULE
    return Exhibit("The clusters", caption, tables=[table])


def covariate_exhibit(subgroups: Subgroups, view: Viewpoint, name: str) -> Exhibit:
    groups = subgroups.covariate(name)
    table = pd.DataFrame(
        {
            "Group": [f"{readable(name)}: {level}" for level in groups.names],
            "Patients": [f"{size:,}" for size in groups.sizes],
            **_effect_rows(groups, view),
        }
    )
    caption = (
        f"{readable(name)} is known before treatment, so a difference here could inform a decision. Differences are "
        "shrunk towards none unless the data support them, and the more covariates you look at, the likelier a chance "
        "finding."
    )
    return Exhibit(
        f"Net benefit by {in_words(name)}",
        caption,
        rival_curves(view, dict(zip(table["Group"], groups.effects.swapaxes(0, 1), strict=True)), 2),
        [table],
    )


def report_exhibits(result: Result) -> list[Exhibit]:
    """Without the figures that show single patients."""
    subgroups, view = subgroups_in_view(result)
    by_covariate = [covariate_exhibit(subgroups, view, name) for name in subgroups.effect_modifiers(view.wtp)[:3]]
    opening = (
        f"{verdict(subgroups, view, result.diagnostics.converged)} Net benefit here is {view.order[1]} minus "
        f"{view.order[0]}."
    )
    return [profile_exhibit(subgroups, view).led_by(opening), dsi_exhibit(subgroups, view), *by_covariate]


def patient_table(result: Result, wtp: float) -> pd.DataFrame:
    """Every patient's cluster in Binder's partition, and net benefit."""
    patients = result.details["patients"]
    nmb = np.float32(wtp) * patients["gain"] - patients["extra_cost"]
    lower, upper = np.quantile(nmb, [0.025, 0.975], axis=0)
    return pd.DataFrame({
        "row": patients["row"],
        **({"id": patients["id"]} if patients["id"] else {}),
        "cluster": patients["cluster"],
        "effect_gain": patients["gain"].mean(axis=0),
        "extra_cost": patients["extra_cost"].mean(axis=0),
        "wtp": wtp,
        "nmb": nmb.mean(axis=0),
        "nmb_lower": lower,
        "nmb_upper": upper,
        "p_cost_effective": (nmb > 0).mean(axis=0),
    })  # fmt: skip

"""Subgroups in figures and tables."""

import numpy as np
import pandas as pd

from cea_engine.core.errors import listing
from cea_engine.core.formats import money, with_currency
from cea_engine.decision.draws import Estimate
from cea_engine.decision.opinions import NAMES
from cea_engine.decision.tables import with_intervals
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures import subgroups as figures
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.distributions import outline_figure
from cea_engine.exhibits.figures.theme import axis, plain
from cea_engine.exhibits.groups import (
    ROWS_A_PLOT,
    ROWS_ON_PAPER,
    clearest_forest,
    covariate_exhibit,
    effect_columns,
    forest_exhibits,
)
from cea_engine.models.survival.findings.profiles import TOO_FEW
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.findings.subgroup_verdict import as_fitted, verdict
from cea_engine.models.survival.findings.subgroups import CROSSED, POOLED, Subgroups
from cea_engine.results.patient_level import PatientResults
from cea_engine.results.result import Result

FEWEST_MARKERS = 4
PROVISIONAL = "Provisional: the model's chains do not yet agree, so its clusters may change."
NO_RULE = (
    "Clusters are found from outcomes, which nobody knows when a treatment is chosen. They suggest what to study next, "
    "and are no rule for whom to treat."
)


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
    return Exhibit(
        "How much do clusters explain?", caption, [histogram.update_layout(height=240)] * bool(dsi.any()), [table]
    )


def _sample_note(subgroups: Subgroups) -> str:
    shown, everyone = len(subgroups.shown_cluster), sum(subgroups.sizes)
    if subgroups.shown_each > 1:
        return ""
    return (
        f" Shown: a random sample of {shown:,} of the {everyone:,} patients, stratified by cluster."
        if shown < everyone
        else ""
    )


def _hover(result: Result | None, subgroups: Subgroups, view: Viewpoint, nmb: np.ndarray) -> list[str]:
    if result is None:
        return [subgroups.clusters.names[cluster] for cluster in subgroups.shown_cluster]
    patients, names, texts = result.patient_level.results, subgroups.clusters.names, []
    for index, cluster in enumerate(subgroups.shown_cluster):
        lines = [names[cluster], f"Net benefit {money(nmb[index], view.currency)}"]
        if patients:
            lines.insert(0, patients.name(patients.shown[index]))
            lines += [f"{name}: {values[index]}" for name, values in list(patients.described.items())[:12]]
        texts.append("<br>".join(map(plain, lines)))
    return texts


def co_clustering_exhibit(result: Result | None, subgroups: Subgroups, view: Viewpoint, by_nmb: bool) -> Exhibit:
    """Without the result, nothing is said of any one patient."""
    if len(subgroups.shown_cluster) < FEWEST_MARKERS:
        return Exhibit("Who is like whom?", "There are too few patients to draw without the data.")
    nmb, names = subgroups.shown_effects.mean(axis=0) @ [view.wtp, -1.0], subgroups.clusters.names
    caption = (
        "First: patients lie close together when they often share a cluster. Second: the same probabilities for every "
        "pair. Islands and dark blocks are real clusters; one cloud means that there are none."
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
    if len(subgroups.shown_cluster) < FEWEST_MARKERS:
        return Exhibit("Net benefit, patient by patient", "There are too few patients to draw without the data.")
    figure = figures.individuals_figure(
        view, subgroups.shown_effects @ [view.wtp, -1.0], subgroups.shown_cluster, subgroups.clusters.names
    )
    return Exhibit(
        "Net benefit, patient by patient",
        f"Expected net benefit with 95% credible intervals.{_sample_note(subgroups)}",
        [figure],
    )


def profile_exhibit(subgroups: Subgroups, view: Viewpoint) -> Exhibit:
    profile = dict(subgroups.profiles)
    profile["Observed cost, mean"] = [
        figure if figure == TOO_FEW else with_currency(figure, view.currency)
        for figure in profile["Observed cost, mean"]
    ]
    rows = {"Patients": profile.pop("Patients"), **effect_columns(subgroups.clusters, view), **profile}
    table = pd.DataFrame([[label, *cells] for label, cells in rows.items()], columns=["", *subgroups.clusters.names])
    if subgroups.clusters.names == [POOLED]:
        caption = "No cluster is large enough to describe on its own."
    elif sum(subgroups.clusters.judged) == 1:
        caption = "The model finds no distinct hidden groups. Its own estimates are shown."
    else:
        caption = f"The model's own estimates of {view.order[1]} minus {view.order[0]}, with no correction. {NO_RULE}"
    warnings = [CROSSED] * subgroups.crossed + [PROVISIONAL] * (not subgroups.settled)
    return Exhibit("Hidden clusters", caption, tables=[table], warnings=warnings)


def baseline_exhibits(result: Result, subgroups: Subgroups, view: Viewpoint, rows: int = ROWS_A_PLOT) -> list[Exhibit]:
    """The forest plots, with the leading estimator's figures."""
    names = [NAMES[name] for name in result.opinions.in_order()] if result.opinions else [NAMES["model"]]
    return forest_exhibits(subgroups.covariates, subgroups.second_covariates, names, view, rows)


def report_exhibits(result: Result) -> list[Exhibit]:
    """Without single patients' results. The graph's markers say only which cluster they are in."""
    subgroups, view = SurvivalFindings.of(result).subgroups, as_fitted(result)
    modifiers = list(subgroups.effect_modifiers(view.wtp))[:3]
    opening = f"{verdict(subgroups, view)} Net benefit here is {view.order[1]} minus {view.order[0]}."
    return [
        Exhibit("For whom?", opening),
        *baseline_exhibits(result, subgroups, view, ROWS_ON_PAPER),
        *(covariate_exhibit(subgroups.covariates[name], view, name) for name in modifiers),
        profile_exhibit(subgroups, view),
        dsi_exhibit(subgroups, view),
        co_clustering_exhibit(None, subgroups, view, by_nmb=False),
    ]


def patient_table(patients: PatientResults, wtp: float) -> pd.DataFrame:
    """Every patient's cluster in the summary partition, and the model's net benefit."""
    nmb = np.float32(wtp) * patients.gain - patients.extra_cost
    lower, upper = np.quantile(nmb, [0.025, 0.975], axis=0)
    return pd.DataFrame({
        "row": patients.row,
        **({"id": patients.ids} if patients.ids else {}),
        "cluster": patients.cluster,
        "effect_gain": patients.gain.mean(axis=0),
        "extra_cost": patients.extra_cost.mean(axis=0),
        "wtp": wtp,
        "nmb": nmb.mean(axis=0),
        "nmb_lower": lower,
        "nmb_upper": upper,
        "p_cost_effective": (nmb > 0).mean(axis=0),
    })  # fmt: skip


def for_whom_exhibit(result: Result) -> Exhibit:
    subgroups, view = SurvivalFindings.of(result).subgroups, as_fitted(result)
    return Exhibit("For whom?", verdict(subgroups, view), clearest_forest(subgroups.covariates, view))

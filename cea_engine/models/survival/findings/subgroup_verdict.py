"""Whether patients differ, in words and in JSON."""

from dataclasses import replace
from typing import Any

from cea_engine.core.formats import money
from cea_engine.decision.draws import Estimate
from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.group_words import (
    contrast,
    covariate_summary,
    group_rows,
    how_groups_differ,
    where_the_decision_differs,
)
from cea_engine.models.survival.findings.subgroups import Subgroups
from cea_engine.results.result import Result


def as_fitted(result: Result) -> Viewpoint:
    """Subgroups keep the comparator that they were fitted with."""
    return replace(viewpoint(result), draws=result.draws)


def _finding(subgroups: Subgroups, view: Viewpoint) -> str:
    state = subgroups.verdict(view.wtp)
    margin, hidden = money(subgroups.margin(view.wtp), view.currency), subgroups.cluster_gap(view.wtp)
    clusters = contrast(subgroups.clusters, hidden, view) if hidden else ""
    if by_covariate := how_groups_differ(subgroups.covariates, subgroups.margin(view.wtp), view):
        return by_covariate + (f" Hidden clusters differ too: {clusters}." if hidden and subgroups.settled else "")
    if state == "differ":
        return f"groups differ, though no baseline covariate clearly tells them apart: net benefit is {clusters}."
    if state == "alike":
        return f"groups are shown to be alike: each one's net benefit is very likely within {margin} of the average."
    if hidden:
        return f"the data cannot yet tell whether groups differ. Provisionally, net benefit is {clusters}."
    if not subgroups.settled and subgroups.look_alike(view.wtp):
        return "the data cannot yet tell whether groups differ. None stands out, but hidden clusters are provisional."
    return (
        f"the data cannot tell whether groups differ. None stands out, but one may lie over {margin} from the average."
    )


def verdict(subgroups: Subgroups, view: Viewpoint) -> str:
    reversals = where_the_decision_differs(subgroups.covariates, subgroups.margin(view.wtp), view)
    return f"{view.opening}, {_finding(subgroups, view)}{reversals}"


def for_whom(subgroups: Subgroups, view: Viewpoint) -> str:
    if subgroups.verdict(view.wtp) != "differ":
        return ""
    return f"{verdict(subgroups, view)} These figures are {view.order[1]} minus {view.order[0]}."


def subgroup_summary(subgroups: Subgroups, view: Viewpoint) -> dict[str, Any]:
    wtp = view.wtp

    state = subgroups.verdict(wtp)
    return {
        "verdict": state,
        "statement": verdict(subgroups, view),
        "provisional": not subgroups.settled,
        "dsi": Estimate.of(subgroups.dsi(wtp)).as_dict(),
        "between_sd": Estimate.of(subgroups.between_sd(wtp)).as_dict(),
        "sizes": subgroups.sizes,
        "material": state == "differ",
        "reliable": not subgroups.crossed,
        "clusters": group_rows(subgroups.clusters, wtp),
        **covariate_summary(subgroups.covariates, subgroups.margin(wtp), view),
        "second_by_covariate": {name: group_rows(groups, wtp) for name, groups in subgroups.second_covariates.items()},
    }

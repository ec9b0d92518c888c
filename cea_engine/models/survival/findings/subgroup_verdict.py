"""Whether patients differ, in words and in JSON."""

from dataclasses import replace
from typing import Any

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words, money, percent
from cea_engine.decision.draws import Estimate
from cea_engine.decision.groups import Groups
from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.models.survival.findings.subgroups import Subgroups
from cea_engine.results.result import Result

MOST_NAMED = 3


def as_fitted(result: Result) -> Viewpoint:
    """Subgroups keep the comparator that they were fitted with."""
    return replace(viewpoint(result), draws=result.draws)


def _contrast(groups: Groups, pair: tuple[int, int], view: Viewpoint, prefix: str = "") -> str:
    means = groups.nmb(view.wtp).mean(axis=0)
    return " but ".join(f"{money(means[group], view.currency)} for {prefix}{groups.names[group]}" for group in pair)


def reversals(subgroups: Subgroups, wtp: float, pays_overall: bool) -> list[tuple[str, str, float]]:
    """(covariate, group, probability cost-effective) where the expected decision is not the overall one: those of
    covariates that matter first, and then the surest."""
    found, modifiers = [], subgroups.effect_modifiers(wtp)
    for name, groups in subgroups.covariates.items():
        for level, judged, nmb in zip(groups.names, groups.judged, groups.nmb(wtp).T, strict=True):
            if judged and (nmb.mean() > 0) != pays_overall:
                found.append((name, level, float((nmb > 0).mean())))
    return sorted(found, key=lambda entry: (entry[0] not in modifiers, entry[2] if pays_overall else -entry[2]))


def _where_the_decision_differs(subgroups: Subgroups, view: Viewpoint) -> str:
    if not any(any(groups.judged) for groups in subgroups.covariates.values()):
        return ""
    found = reversals(subgroups, view.wtp, view.draws.nmb(view.wtp)[:, 1].mean() > 0)
    if not found:
        return " The decision would be the same in every baseline group."
    modifiers = subgroups.effect_modifiers(view.wtp)
    real = [entry for entry in found if entry[0] in modifiers]
    named = listing(
        (f"{in_words(name)} = {level} ({percent(chance)})" for name, level, chance in real or found), MOST_NAMED
    )
    where = f"for {named}; those are the chances that {view.order[1]} is cost-effective there"
    if len(real or found) == 1:
        name, level, chance = (real or found)[0]
        where = (
            f"for {in_words(name)} = {level}, where {view.order[1]} is {percent(chance)} likely to be cost-effective"
        )
    return f" The decision would differ {where}." if real else f" Perhaps by chance, the decision would differ {where}."


def _finding(subgroups: Subgroups, view: Viewpoint) -> str:
    state, modifiers = subgroups.verdict(view.wtp), subgroups.effect_modifiers(view.wtp)
    margin, hidden = money(subgroups.margin(view.wtp), view.currency), subgroups.cluster_gap(view.wtp)
    clusters = _contrast(subgroups.clusters, hidden, view) if hidden else ""
    if modifiers:
        name, pair = next(iter(modifiers.items()))
        contrast = _contrast(subgroups.covariates[name], pair, view, f"{in_words(name)} = ")
        also = f" Hidden clusters differ too: {clusters}." if hidden and subgroups.settled else ""
        return f"groups differ by {listing(map(in_words, modifiers))}: net benefit is {contrast}.{also}"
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
    return f"{view.opening}, {_finding(subgroups, view)}{_where_the_decision_differs(subgroups, view)}"


def for_whom(subgroups: Subgroups, view: Viewpoint) -> str:
    if subgroups.verdict(view.wtp) != "differ":
        return ""
    return f"{verdict(subgroups, view)} These figures are {view.order[1]} minus {view.order[0]}."


def subgroup_summary(subgroups: Subgroups, view: Viewpoint) -> dict[str, Any]:
    wtp = view.wtp

    def by_group(groups: Groups) -> list[dict[str, Any]]:
        nmb = groups.nmb(wtp)
        return [
            {
                "name": name,
                "patients": groups.sizes[index],
                "judged": groups.judged[index],
                "effect": Estimate.of(groups.effects[:, index, 0]).as_dict(),
                "cost": Estimate.of(groups.effects[:, index, 1]).as_dict(),
                "nmb": Estimate.of(nmb[:, index]).as_dict(),
                "p_cost_effective": float((nmb[:, index] > 0).mean()),
            }
            for index, name in enumerate(groups.names)
        ]

    state, pays = subgroups.verdict(wtp), view.draws.nmb(wtp)[:, 1].mean() > 0
    return {
        "verdict": state,
        "statement": verdict(subgroups, view),
        "provisional": not subgroups.settled,
        "margin": subgroups.margin(wtp),
        "dsi": Estimate.of(subgroups.dsi(wtp)).as_dict(),
        "between_sd": Estimate.of(subgroups.between_sd(wtp)).as_dict(),
        "sizes": subgroups.sizes,
        "material": state == "differ",
        "reliable": not subgroups.crossed,
        "clusters": by_group(subgroups.clusters),
        "effect_modifiers": list(subgroups.effect_modifiers(wtp)),
        "decision_differs": [{"covariate": name, "group": level} for name, level, _ in reversals(subgroups, wtp, pays)],
        "by_covariate": {name: by_group(groups) for name, groups in subgroups.covariates.items()},
        "second_by_covariate": {name: by_group(groups) for name, groups in subgroups.second_covariates.items()},
    }

"""Net benefit by baseline covariate, in words and in JSON. A view here has the two strategies compared."""

from typing import Any

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words, money, percent
from cea_engine.decision.draws import Estimate
from cea_engine.decision.groups import Groups, effect_modifiers
from cea_engine.exhibits.figures.decision import Viewpoint

MOST_NAMED = 3


def contrast(groups: Groups, pair: tuple[int, int], view: Viewpoint, prefix: str = "") -> str:
    means = groups.nmb(view.wtp).mean(axis=0)
    return " but ".join(f"{money(means[group], view.currency)} for {prefix}{groups.names[group]}" for group in pair)


def _reversals(covariates: dict[str, Groups], margin: float, view: Viewpoint) -> list[tuple[str, str, float]]:
    """(covariate, group, probability cost-effective) where the expected decision is not the overall one: those of
    covariates that matter first, and then the surest."""
    wtp, pays_overall = view.wtp, view.draws.nmb(view.wtp)[:, 1].mean() > 0
    found, modifiers = [], effect_modifiers(covariates, wtp, margin)
    for name, groups in covariates.items():
        for level, judged, nmb in zip(groups.names, groups.judged, groups.nmb(wtp).T, strict=True):
            if judged and (nmb.mean() > 0) != pays_overall:
                found.append((name, level, float((nmb > 0).mean())))
    return sorted(found, key=lambda entry: (entry[0] not in modifiers, entry[2] if pays_overall else -entry[2]))


def where_the_decision_differs(covariates: dict[str, Groups], margin: float, view: Viewpoint) -> str:
    if not any(any(groups.judged) for groups in covariates.values()):
        return ""
    found = _reversals(covariates, margin, view)
    if not found:
        return " The decision would be the same in every baseline group."
    modifiers = effect_modifiers(covariates, view.wtp, margin)
    real = [entry for entry in found if entry[0] in modifiers]
    named = listing(
        (f"{in_words(name)} = {level} ({percent(chance)})" for name, level, chance in real or found), MOST_NAMED
    )
    where = f"for {named}; those are the chances that {view.draws.strategies[1]} is cost-effective there"
    if len(real or found) == 1:
        name, level, chance = (real or found)[0]
        where = (
            f"for {in_words(name)} = {level}, where {view.draws.strategies[1]} is {percent(chance)} likely to be "
            "cost-effective"
        )
    return f" The decision would differ {where}." if real else f" Perhaps by chance, the decision would differ {where}."


def how_groups_differ(covariates: dict[str, Groups], margin: float, view: Viewpoint) -> str:
    """Empty if no covariate's do."""
    modifiers = effect_modifiers(covariates, view.wtp, margin)
    if not modifiers:
        return ""
    name, pair = next(iter(modifiers.items()))
    gap = contrast(covariates[name], pair, view, f"{in_words(name)} = ")
    return f"groups differ by {listing(map(in_words, modifiers))}: net benefit is {gap}."


def group_rows(groups: Groups, wtp: float) -> list[dict[str, Any]]:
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


def covariate_summary(covariates: dict[str, Groups], margin: float, view: Viewpoint) -> dict[str, Any]:
    return {
        "margin": margin,
        "effect_modifiers": list(effect_modifiers(covariates, view.wtp, margin)),
        "decision_differs": [
            {"covariate": name, "group": level} for name, level, _ in _reversals(covariates, margin, view)
        ],
        "by_covariate": {name: group_rows(groups, view.wtp) for name, groups in covariates.items()},
    }

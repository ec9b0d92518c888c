"""Cost-effectiveness ratios, dominance and the efficiency frontier. All are ratios of means."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.decision.draws import Draws
from cea_engine.decision.net_benefit import TIE

Quadrant = Literal["more for more", "less for less", "dominant", "dominated", "the same"]
Status = Literal["frontier", "dominated", "extendedly dominated"]


@dataclass(frozen=True)
class Ratio:
    """In "less for less" (the south-west) the ICER is a saving per unit lost, so higher is better."""

    quadrant: Quadrant
    icer: float | None


@dataclass(frozen=True)
class Standing:
    """A strategy in the fully incremental analysis. On the frontier, `versus` is the step before it."""

    strategy: int
    status: Status
    versus: int | None = None
    icer: float | None = None


def _differences(values: Floats) -> Floats:
    """[a, b] is the mean of a minus that of b, or 0 where that is only rounding."""
    means = values.mean(axis=0)
    differences = means[:, None] - means
    return np.where(np.abs(differences) <= TIE * np.abs(means).max(), 0.0, differences)


def ratio(draws: Draws, strategy: int) -> Ratio:
    """The incremental cost-effectiveness ratio against the comparator, E[ΔC] / E[ΔE]."""
    cost, gain = _differences(draws.cost)[strategy, 0], _differences(draws.benefit)[strategy, 0]
    if cost * gain > 0:
        return Ratio("more for more" if gain > 0 else "less for less", float(cost / gain))
    return Ratio("the same" if cost == gain == 0 else "dominant" if gain > 0 or cost < 0 else "dominated", None)


def standings(draws: Draws) -> list[Standing]:
    """In order of cost. Identical strategies share a standing.

    A strategy is dominated if another costs no more and does no less good, and extendedly dominated if its ICER
    exceeds that of the next step up.
    """
    cost, gain = _differences(draws.cost), _differences(draws.benefit)
    order = np.lexsort((-draws.benefit.mean(axis=0), draws.cost.mean(axis=0))).tolist()
    dominated = [row.any() for row in (cost >= 0) & (gain <= 0) & ((cost > 0) | (gain < 0))]
    twin = {index: next(other for other in order if cost[index, other] == gain[index, other] == 0) for index in order}

    def step(later: int, earlier: int) -> float:
        return float(cost[later, earlier] / gain[later, earlier])

    frontier: list[int] = []
    for index in order:
        if not dominated[index] and twin[index] == index:
            while len(frontier) > 1 and step(frontier[-1], frontier[-2]) > step(index, frontier[-1]) * (1 + 1e-9):
                frontier.pop()
            frontier.append(index)

    def standing(index: int) -> Standing:
        if twin[index] not in frontier:
            return Standing(index, "dominated" if dominated[index] else "extendedly dominated")
        place = frontier.index(twin[index])
        return (
            Standing(index, "frontier", frontier[place - 1], step(index, frontier[place - 1]))
            if place
            else Standing(index, "frontier")
        )

    return [standing(index) for index in order]

"""The curves that a model uses: for each endpoint, one family or a mixture of them, with joint draws."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from cea_engine.core.arrays import Floats, Ints
from cea_engine.core.errors import InputError
from cea_engine.curves.candidates import Candidate, Fitted, fit_family, rises
from cea_engine.curves.fitting import Times, by_arm, draw_together
from cea_engine.curves.spec import AVERAGE, ENDPOINTS
from cea_engine.curves.splines import TITLES, cumulative_hazard, family_of
from cea_engine.curves.times import Evidence

GREATEST = 600.0  # a cumulative hazard beyond which nobody is left, and arithmetic fails
REMEMBERED_CELLS = 6_000_000
TOLERABLE_RISING = 0.05


class Curves(Protocol):
    def cumulative(self, endpoint: str, arm: int, years: Floats, batch: slice | None) -> Floats:
        """time × draw, at rising times. With no batch there is one draw, the base case."""


def hazard_between(cumulative: Floats) -> Floats:
    """From one time to the next, along the first axis."""
    return np.where(cumulative[1:] >= GREATEST, GREATEST, np.diff(cumulative, axis=0))


@dataclass(frozen=True)
class Member:
    """`used` are the draws that take this family, and `draws` their parameters, by arm."""

    candidate: Candidate
    used: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    draws: list[Floats] = field(default_factory=list)


@dataclass(frozen=True)
class CurvesInUse:
    arms: list[str]
    members: dict[str, list[Member]]  # by endpoint
    count: int = 0  # of draws

    @cached_property
    def _memory(self) -> dict[object, Floats]:
        return {}

    def _worked_out(self, endpoint: str, arm: int, years: Floats, batch: slice | None) -> Floats:
        members = self.members[endpoint]
        if batch is None:
            survival = sum(each.candidate.weight * each.candidate.survival(arm, years) for each in members)
            return -np.log(np.maximum(survival, 1e-300))[:, None]
        found = np.empty((batch.stop - batch.start, len(years)))
        for each in members:
            rows, family = (
                slice(*np.searchsorted(each.used, [batch.start, batch.stop])),
                family_of(each.candidate.family, each.candidate.knots[arm]),
            )
            found[each.used[rows] - batch.start] = cumulative_hazard(family, each.draws[arm][rows], years)
        return found.T

    def cumulative(self, endpoint: str, arm: int, years: Floats, batch: slice | None) -> Floats:
        """The base case is the weighted mean of the families' survival. A drawn curve that would rise is held level."""
        key = endpoint, arm, years.tobytes(), batch and (batch.start, batch.stop)
        if (found := self._memory.get(key)) is None:
            found = np.maximum.accumulate(
                np.nan_to_num(self._worked_out(endpoint, arm, years, batch), nan=GREATEST).clip(0, GREATEST)
            )
            if sum(each.size for each in list(self._memory.values())) + found.size > REMEMBERED_CELLS:
                self._memory.clear()
            self._memory[key] = found
        return found

    def summaries(self, horizon: float) -> dict[str, Floats]:
        """Each curve's mean years to the horizon, by draw: what a further study of it would learn."""
        years, everything = np.linspace(0, horizon, 41), slice(0, self.count)
        return {
            f"{ENDPOINTS[endpoint]}, {name}": np.trapezoid(
                np.exp(-self.cumulative(endpoint, arm, years, everything)), years, axis=0
            )
            for endpoint in self.members
            for arm, name in enumerate(self.arms)
        }

    def with_only(self, endpoint: str, candidate: Candidate) -> "CurvesInUse":
        return CurvesInUse(self.arms, self.members | {endpoint: [Member(replace(candidate, weight=1.0))]})

    def description(self, endpoint: str) -> str:
        titles = [TITLES[each.candidate.family] for each in self.members[endpoint]]
        return titles[0] if len(titles) == 1 else f"an average of {len(titles)} plausible curves"


def fitted(evidence: Evidence, endpoint: str, times: Times, names: tuple[str, ...], *, joint: bool) -> list[Fitted]:
    """Remembered with the evidence, since editing a cost changes no fit."""
    background = None if times.background is None else times.background.tobytes()
    for name in names:
        if (endpoint, name, joint, background) not in evidence.memo:
            evidence.memo[endpoint, name, joint, background] = fit_family(name, times, evidence.arms, joint=joint)
    return [evidence.memo[endpoint, name, joint, background] for name in names]


def chosen(fits: list[Fitted], endpoint: str, choice: str) -> list[Fitted]:
    """The family named, at full weight, or those of the average."""
    if choice == AVERAGE:
        if plausible := [each for each in fits if each.candidate.weight]:
            return plausible
        problem = (
            f"No curve could be fitted to {ENDPOINTS[endpoint].lower()}: "
            f"{fits[0].candidate.problem or fits[0].candidate.doubt}."
        )
        raise InputError(problem, "Check its columns, or fit the arms jointly.")
    named = next(each for each in fits if each.candidate.family == choice)
    if named.candidate.problem:
        working = {each.candidate.family: TITLES[each.candidate.family] for each in fits if each.candidate.weight}
        raise InputError(
            f"{TITLES[choice]} could not be fitted to {ENDPOINTS[endpoint].lower()}: {named.candidate.problem}.",
            setting=f"curves.{endpoint}",
            choices={AVERAGE: "The average of the plausible curves", **dict(list(working.items())[:5])},
        )
    return [replace(named, candidate=replace(named.candidate, weight=1.0))]


def at_estimates(arms: list[str], fits: dict[str, list[Fitted]]) -> CurvesInUse:
    return CurvesInUse(arms, {endpoint: [Member(each.candidate) for each in own] for endpoint, own in fits.items()})


def with_draws(
    arms: list[str],
    fits: dict[str, list[Fitted]],
    count: int,
    horizon: float,
    rng: np.random.Generator,
    warnings: list[str],
) -> CurvesInUse:
    """Each draw takes one family an endpoint, for all arms. Families are lined up by the weight of their tails, so a
    draw that is hopeful for one endpoint is hopeful for the others.
    """
    optima = [optimum for own in fits.values() for each in own for optimum in each.optima]
    drawn = iter(draw_together(optima, count, rng) if optima else [])
    hope, members = (rng.permutation(count) + 0.5) / count, dict[str, list[Member]]()
    for endpoint, own in fits.items():
        thetas = [[next(drawn) for _ in each.optima] for each in own]
        order = np.argsort([each.candidate.survival(0, np.linspace(0, horizon, 50)).sum() for each in own])
        family = order[np.searchsorted(np.cumsum([own[at].candidate.weight for at in order])[:-1], hope)]
        members[endpoint], rising = [], np.zeros(count, bool)
        for at, (each, theta) in enumerate(zip(own, thetas, strict=True)):
            used, candidate = np.flatnonzero(family == at), each.candidate
            by_each = [rows[used] for rows in (theta if len(theta) == len(arms) else by_arm(theta[0], len(arms)))]
            members[endpoint].append(Member(candidate, used, by_each))
            for knots, rows in zip(candidate.knots, by_each, strict=True):
                rising[used] |= rises(candidate.family, knots, rows)
        if rising.mean() > TOLERABLE_RISING:
            warnings.append(
                f"In {rising.mean():.0%} of draws a spline for {ENDPOINTS[endpoint].lower()} would rise, and was held "
                "level instead. Fewer knots would avoid that."
            )
    return CurvesInUse(arms, members, count)

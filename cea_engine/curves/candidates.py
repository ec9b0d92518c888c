"""Every family fitted to one endpoint, and which of them are plausible enough to average over."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import listing
from cea_engine.curves.fitting import Optimum, Times, by_arm, maximise
from cea_engine.curves.splines import ROYSTON_PARMAR, cumulative_hazard, family_of, log_knots

SUPPORTED = 10.0  # of AIC: beyond this, a model has essentially no support (Burnham and Anderson)
LARGEST_ERROR, VAGUE_ERROR, NOTICEABLE_PLATEAU = 50.0, 2.0, 0.01
CHECK_POINTS, STRAYS, FEWEST_AT_RISK = 200, 3.0, 10  # 3 SEs is about a simultaneous 95% band


@dataclass(frozen=True)
class Candidate:
    """One family, for every arm. `problem` says why it was not fitted, and `doubt` why the average omits it."""

    family: str
    knots: list[Floats] = field(default_factory=list)  # by arm
    estimates: list[Floats] = field(default_factory=list)  # by arm: curve × parameter, to be averaged if several
    log_likelihood: float = 0.0
    parameters: int = 0
    problem: str = ""
    doubt: str = ""
    weight: float = 0.0  # in the average

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    def bic(self, patients: int) -> float:
        return float(np.log(patients) * self.parameters - 2 * self.log_likelihood)

    def survival(self, arm: int, years: Floats) -> Floats:
        return np.exp(-cumulative_hazard(family_of(self.family, self.knots[arm]), self.estimates[arm], years)).mean(
            axis=0
        )

    def plateau(self, arm: int) -> float:
        return family_of(self.family, self.knots[arm]).plateau(self.estimates[arm][0])


@dataclass(frozen=True)
class Fitted:
    """A candidate with what drawing from it needs: an optimum for each arm, or one for all."""

    candidate: Candidate
    optima: list[Optimum] = field(default_factory=list)
    follows_the_end: bool = False


def rises(family: str, knots: Floats, thetas: Floats) -> Bools:
    """For each curve, whether it rises anywhere. Nothing keeps a Royston–Parmar hazard positive between events."""
    if family not in ROYSTON_PARMAR:
        return np.zeros(len(thetas), bool)
    years = np.exp(np.linspace(knots[0] - 0.1, knots[-1] + 0.1, CHECK_POINTS))
    return np.diff(cumulative_hazard(family_of(family, knots), thetas, years), axis=1).min(axis=1) < 0


def _fit_together(name: str, groups: list[Times]) -> tuple[Floats, Optimum] | str:
    """The knots and the optimum, or why there are none."""
    events = np.concatenate([times.years[times.event] for times in groups])
    if not all(times.event.any() for times in groups):
        return "there are no events"
    knots = log_knots(name, events)
    if (np.diff(knots) < 1e-6).any():
        return "tied times put two knots together"
    family = family_of(name, knots)
    if len(np.unique(events)) < len(family.starts(0.0)[0]):
        return "there are too few events"
    if (found := maximise(family, groups)) is None or (
        name not in ROYSTON_PARMAR and found.errors.max() > LARGEST_ERROR
    ):
        return "the data show no cured share" if family.shape == "cure" else "it did not converge"
    if rises(name, knots, by_arm(found.theta, len(groups))).any():
        return "its hazard is negative in places"
    return knots, found


def _follows_the_end(candidate: Candidate, arm: int, times: Times) -> bool:
    """Is it near the Nelson–Aalen curve, H = Σ d/n with variance Σ d/n², through the second half of follow-up?"""
    order = np.lexsort((~times.event, times.years))
    years, events, at_risk = times.years[order], times.event[order], np.arange(len(order), 0, -1)
    end = years[max(len(years) - FEWEST_AT_RISK, 0)]
    at = np.searchsorted(years, np.linspace(end / 2, end, 12), side="right").clip(1) - 1
    hazard = np.cumsum(events / at_risk)
    if times.background is not None:
        hazard -= np.cumsum(times.background[order] * np.diff(years, prepend=0))
    gaps = np.abs(-np.log(np.maximum(candidate.survival(arm, years[at]), 1e-300)) - hazard[at])
    return bool((gaps <= STRAYS * np.sqrt(np.cumsum(events / at_risk**2))[at]).all())


def fit_family(name: str, times: Times, arms: list[str], *, joint: bool) -> Fitted:
    groups = [times.keep(times.arm == index) for index in range(len(arms))]
    fits = [_fit_together(name, together) for together in ([groups] if joint else [[each] for each in groups])]
    if failed := {arm: fit for arm, fit in zip(arms, fits, strict=False) if isinstance(fit, str)}:
        where = "" if joint or len(arms) == 1 else f" in {listing(failed)}"
        return Fitted(Candidate(name, problem=f"{next(iter(failed.values()))}{where}"))
    knots, optima = map(list, zip(*(fit for fit in fits if not isinstance(fit, str)), strict=True))
    thetas = by_arm(optima[0].theta, len(arms)) if joint else [each.theta for each in optima]
    vague = name not in (*ROYSTON_PARMAR, "gompertz") and max(each.errors.max() for each in optima) > VAGUE_ERROR
    candidate = Candidate(
        name,
        knots * len(arms) if joint else knots,
        [theta[None] for theta in thetas],
        sum(each.log_likelihood for each in optima),
        sum(len(each.theta) for each in optima),
        doubt="the data barely settle it" * bool(vague),
    )
    return Fitted(candidate, optima, all(_follows_the_end(candidate, *each) for each in enumerate(groups)))


def weighed(fits: list[Fitted], *, plateaus_allowed: bool) -> list[Fitted]:
    """Fit says little about a curve's tail. So any curve is plausible that fits well or follows the later data, and
    each plausible shape gets the same weight, which its variants share.
    """
    candidates = [each.candidate for each in fits]

    def doubt(each: Candidate) -> str:
        forever = max(map(each.plateau, range(len(each.knots)))) > NOTICEABLE_PLATEAU
        return each.doubt or "some would live for ever" * (forever and not plateaus_allowed)

    doubts = {each.family: doubt(each) for each in candidates if not each.problem}
    best = min((each.aic for each in candidates if doubts.get(each.family) == ""), default=np.inf)
    for each, fit in zip(candidates, fits, strict=True):
        if doubts.get(each.family) == "" and each.aic > best + SUPPORTED and not fit.follows_the_end:
            doubts[each.family] = "it misses the later data"
    shapes = {
        each.family: family_of(each.family, each.knots[0]).shape or each.family
        for each in candidates
        if doubts.get(each.family) == ""
    }
    variants = Counter(shapes.values())
    weights = {name: 1 / (len(variants) * variants[shape]) for name, shape in shapes.items()}
    return [
        replace(fit, candidate=replace(each, doubt=doubts.get(each.family, ""), weight=weights.get(each.family, 0.0)))
        for each, fit in zip(candidates, fits, strict=True)
    ]

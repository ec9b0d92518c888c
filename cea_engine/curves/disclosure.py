"""The disclosure rule, applied to curves that were fitted to patients."""

from dataclasses import replace

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.curves.candidates import Candidate
from cea_engine.curves.in_use import CurvesInUse, Member
from cea_engine.curves.observed import Observed
from cea_engine.curves.splines import ROYSTON_PARMAR, natural_basis
from cea_engine.results.disclosure.rule import Rule, rough, round_step

FITTED_AT = 400


def _moved(knots: Floats) -> tuple[Floats, Floats]:
    """Rounded knots, and the matrix that takes a spline's coefficients to those of the nearest spline on them."""
    rounded = np.log(rough(np.exp(knots)))
    rounded = rounded if (np.diff(rounded) > 0).all() else np.log(rough(np.exp(knots), 3))
    x = np.linspace(knots[0] - 1, knots[-1] + 2, FITTED_AT)
    return rounded, np.linalg.lstsq(natural_basis(rounded, x).T, natural_basis(knots, x).T)[0].T


def on_round_knots(member: Member, rule: Rule) -> Member:
    """A Royston–Parmar spline's knots are times of death, the first and last among them."""
    candidate = member.candidate
    if candidate.family not in ROYSTON_PARMAR or not candidate.knots:
        return member
    knots, changes = zip(*map(_moved, candidate.knots), strict=True)
    rule.notes["Splines"] = "Their knots are rounded, which moves scenarios and break-even values very slightly."

    def moved(by_arm: list[Floats]) -> list[Floats]:
        return [own @ change for own, change in zip(by_arm, changes, strict=False)]

    return Member(
        replace(candidate, knots=list(knots), estimates=moved(candidate.estimates)), member.used, moved(member.draws)
    )


def coarse_candidate(candidate: Candidate, rule: Rule) -> Candidate:
    return on_round_knots(Member(candidate), rule).candidate


def coarse_curves(curves: CurvesInUse, rule: Rule) -> CurvesInUse:
    members = {name: [on_round_knots(each, rule) for each in own] for name, own in curves.members.items()}
    return replace(curves, members=members)


def coarse_observed(seen: Observed, rule: Rule) -> Observed:
    """The curve is read at round times, at least k events apart, for as long as k patients are at risk."""
    step = round_step(seen.years[-1])
    years = np.arange(0, seen.years[-1], step).round(10)
    at = np.searchsorted(seen.years, years * (1 + 1e-9), side="right") - 1
    at = at[(seen.at_risk[at] >= rule.smallest) | (at == 0)]
    kept = rule.breaks(np.diff(seen.events_by[at], append=seen.events)[None])[:-1]
    events_by, smoothed = seen.events_by[at[kept]], years[(years > 0) & (years < seen.hazard_years[-1])]
    return replace(
        seen,
        years=years[kept],
        survival=seen.survival[at[kept]].round(3),
        events_by=events_by,
        at_risk=np.full(len(kept), rule.smallest),
        hazard_years=smoothed,
        hazard=rough(np.interp(smoothed, seen.hazard_years, seen.hazard)),
    )

"""What the data show before any curve is fitted."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.ndimage import gaussian_filter1d

from cea_engine.core.arrays import Floats, Ints
from cea_engine.curves.fitting import Times
from cea_engine.curves.kaplan_meier import kaplan_meier, survival_at

GRID_POINTS, HAZARD_BINS, FEWEST_AT_RISK = 200, 60, 10


@dataclass(frozen=True)
class Observed:
    """One arm: its Kaplan–Meier curve on a grid, and its smoothed hazard."""

    years: Floats
    survival: Floats
    hazard_years: Floats
    hazard: Floats
    patients: int
    events: int
    events_by: Ints  # each time of the grid
    at_risk: Ints


def observe(times: Times) -> Observed:
    """The hazard is smoothed events over smoothed time at risk, for as long as ten are at risk."""
    grid = np.linspace(0, times.years.max(), GRID_POINTS + 1)
    edges = np.linspace(0, np.sort(times.years)[-min(FEWEST_AT_RISK, len(times.years))], HAZARD_BINS + 1)
    exposure = np.diff([np.minimum(times.years, edge).sum() for edge in edges])
    events, width = (
        np.histogram(times.years[times.event], edges)[0],
        0.25 * HAZARD_BINS * max(times.event.sum(), 1) ** -0.2,
    )
    hazard = np.divide(*(gaussian_filter1d(each.astype(float), width, mode="constant") for each in (events, exposure)))
    curve = survival_at(times.years, times.event, grid)
    events_by = np.searchsorted(np.sort(times.years[times.event]), grid, side="right")
    at_risk = len(times.years) - np.searchsorted(np.sort(times.years), grid, side="right")
    middles = (edges[1:] + edges[:-1]) / 2
    return Observed(grid, curve, middles, hazard, len(times.years), int(times.event.sum()), events_by, at_risk)


@dataclass(frozen=True)
class Proportionality:
    """An arm against the comparator: Cox's hazard ratio, its 95% interval, and the p-value of its being constant."""

    ratio: float
    lower: float
    upper: float
    p_value: float


def proportionality(times: Times, arm: int) -> Proportionality | None:
    """Cox's model with Breslow's ties, and Grambsch and Therneau's score test of a trend in 1 − Kaplan–Meier."""
    pair = times.keep((times.arm == 0) | (times.arm == arm))
    at, treated = np.unique(pair.years[pair.event]), pair.arm == arm
    at_risk = [len(own) - np.searchsorted(np.sort(own), at) for own in (pair.years[~treated], pair.years[treated])]
    place = np.searchsorted(at, pair.years[pair.event])
    events, treated_events = np.bincount(place), np.bincount(place, treated[pair.event])
    log_ratio = 0.0
    for _ in range(30):
        share = at_risk[1] * np.exp(log_ratio) / (at_risk[0] + at_risk[1] * np.exp(log_ratio))
        residual, information = treated_events - events * share, events * share * (1 - share)
        if information.sum() < 1e-3:
            return None
        log_ratio += np.clip(residual.sum() / information.sum(), -1, 1)
    steps, survival = kaplan_meier(pair.years, pair.event)
    trend = 1 - survival[np.searchsorted(steps, at) - 1]
    trend -= trend @ information / information.sum()
    if (variance := trend**2 @ information) <= 1e-12:
        return None
    lower, upper = np.exp(log_ratio + np.array([-1, 1]) * stats.norm.isf(0.025) / np.sqrt(information.sum()))
    return Proportionality(
        float(np.exp(log_ratio)),
        float(lower),
        float(upper),
        float(stats.chi2.sf((trend @ residual) ** 2 / variance, 1)),
    )

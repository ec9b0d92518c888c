"""The Kaplan–Meier estimate."""

import numpy as np

from cea_engine.core.arrays import Bools, Floats


def kaplan_meier(time: Floats, event: Bools) -> tuple[Floats, Floats]:
    """Each distinct time, after a leading 0, and the share still free of the event just after it.

    S(t) = ∏ (1 − dᵢ/nᵢ) over the times up to t, with dᵢ events among the nᵢ still at risk.
    """
    times, position, leaving = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    return np.append(0.0, times), np.append(1.0, np.cumprod(1 - np.bincount(position, event) / at_risk))


def survival_at(time: Floats, event: Bools, at: Floats) -> Floats:
    """NaN beyond the last follow-up, unless nobody was left by then."""
    times, survival = kaplan_meier(time, event)
    values = survival[np.searchsorted(times, at, side="right") - 1]
    return np.where((at > times[-1] * 1.001) & (values > 0), np.nan, values)

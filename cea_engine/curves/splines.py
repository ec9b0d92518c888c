"""Curves that are built on knots: Royston and Parmar's, and the M-spline hazard."""

from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import log_expit, log_ndtr

from cea_engine.core.arrays import Floats
from cea_engine.curves.families import CURE, HALF_LOG_TWO_PI, STANDARD, Family

# For the spline s: log S, and log(−dS/ds).
SCALES: dict[str, tuple[Any, Any]] = {
    "hazard": (lambda s: -np.exp(s), lambda s: s - np.exp(s)),
    "odds": (lambda s: log_expit(-s), lambda s: s + 2 * log_expit(-s)),
    "normal": (lambda s: log_ndtr(-s), lambda s: -(s**2) / 2 - HALF_LOG_TWO_PI),
}
ROYSTON_PARMAR = {f"spline_{scale}_{inner}": (scale, inner) for scale in SCALES for inner in (1, 2, 3)}
MSPLINE, DEGREE = "mspline", 3
BY_LIKELIHOOD = (*STANDARD, *ROYSTON_PARMAR, *CURE)
TITLES = {
    **{name: family.title for name, family in STANDARD.items()},
    **{
        name: f"Spline, {scale} scale, {inner} knot{'s' * (inner > 1)}"
        for name, (scale, inner) in ROYSTON_PARMAR.items()
    },
    **{name: family.title for name, family in CURE.items()},
    MSPLINE: "Bayesian M-spline",
}


def log_knots(name: str, event_times: Floats) -> Floats:
    """The extreme log event times, and equally spaced quantiles between. Other families have none."""
    if name not in ROYSTON_PARMAR:
        return np.zeros(0)
    return np.quantile(np.log(event_times), np.linspace(0, 1, ROYSTON_PARMAR[name][1] + 2))


def natural_basis(knots: Floats, x: Floats, *, slope: bool = False) -> Floats:
    """term × x: 1, x and (x − k)₊³ − λ(x − k₀)₊³ − (1 − λ)(x − kₙ)₊³ for each inner knot, or their slopes."""
    beyond = np.maximum(x - knots[:, None], 0)
    powers, share = 3 * beyond**2 if slope else beyond**3, ((knots[-1] - knots[1:-1]) / (knots[-1] - knots[0]))[:, None]
    line = [0 * x, 0 * x + 1] if slope else [0 * x + 1, x]
    return np.vstack([*line, powers[1:-1] - share * powers[0] - (1 - share) * powers[-1]])


def _combined(theta: Any, basis: Floats) -> Floats:
    return np.tensordot(theta[..., 0], basis, (0, 0))


def _royston_parmar(name: str, knots: Floats) -> Family:
    scale, inner = ROYSTON_PARMAR[name]
    log_survival, log_slope = SCALES[scale]

    def log_density(theta: Any, t: Floats) -> Floats:
        spline, slope = (_combined(theta, natural_basis(knots, np.log(t), slope=wanted)) for wanted in (False, True))
        return log_slope(spline) + np.log(slope / t)

    steepness = 0.7 if scale == "normal" else 1.0
    return Family(
        TITLES[name],
        log_density,
        lambda theta, t: log_survival(_combined(theta, natural_basis(knots, np.log(t)))),
        lambda rate: [[steepness * (rate + 0.4 * (scale != "hazard")), steepness, *[0.0] * inner]],
        f"spline on the {scale} scale",
    )


class MSplineBasis:
    """Cubic M-splines from 0 to the last knot, each with an area of 1. The last three are merged into one that levels
    off at 1, so that the hazard is smooth where it becomes constant.
    """

    def __init__(self, knots: Floats) -> None:
        self.end, padded = knots[-1], np.concatenate([[0.0] * (DEGREE + 1), knots, [knots[-1]] * DEGREE])
        areas = (padded[DEGREE + 1 :] - padded[: -DEGREE - 1]) / (DEGREE + 1)
        self.level = np.append(areas[:-DEGREE], 1.0)  # the coefficients of a hazard of 1
        terms = np.eye(len(self.level))[np.minimum(np.arange(len(areas)), len(self.level) - 1)] / self.level
        self._spline = BSpline(padded, terms, DEGREE)
        self._area = self._spline.antiderivative()

    def hazard(self, t: Floats) -> Floats:
        """term × time"""
        return self._spline(np.minimum(t, self.end)).T

    def cumulative(self, t: Floats) -> Floats:
        return self._area(np.minimum(t, self.end)).T + self.hazard(t) * np.maximum(t - self.end, 0)


def _mspline(knots: Floats) -> Family:
    """Its parameters are the logs of the terms' coefficients."""
    basis = MSplineBasis(knots)

    def log_survival(theta: Any, t: Floats) -> Floats:
        return -_combined(np.exp(theta), basis.cumulative(t))

    return Family(
        TITLES[MSPLINE],
        lambda theta, t: np.log(_combined(np.exp(theta), basis.hazard(t))) + log_survival(theta, t),
        log_survival,
        lambda rate: [(rate + np.log(basis.level)).tolist()],
    )


def family_of(name: str, knots: Floats) -> Family:
    if name == MSPLINE:
        return _mspline(knots)
    return _royston_parmar(name, knots) if name in ROYSTON_PARMAR else (STANDARD | CURE)[name]


def cumulative_hazard(family: Family, thetas: Floats, t: Floats) -> Floats:
    """curve × time, from curve × parameter. Times may be 0."""
    with np.errstate(all="ignore"):
        return np.where(t > 0, -family.log_survival(thetas.T[..., None], np.where(t > 0, t, 1.0)), 0.0)

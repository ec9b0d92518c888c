"""Parametric survival curves. Parameters are unconstrained, time is in years, and treatment shifts the first.

Each function takes parameters as parameter × … × 1 and times as a vector, and gives … × time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel, gammainc, gammaincc, gammaln, log_expit, log_ndtr, ndtr

from cea_engine.core.arrays import Floats

Curve = Callable[[Any, Floats], Floats]
HALF_LOG_TWO_PI, TINY = 0.5 * np.log(2 * np.pi), 1e-300
NEAR_LOGNORMAL = 1e-3


@dataclass(frozen=True)
class Family:
    """`starts` are first guesses from the log of a crude event rate. `shape` groups families that are much alike."""

    title: str
    log_density: Curve
    log_survival: Curve
    starts: Callable[[float], list[list[float]]]
    shape: str = ""
    plateau: Callable[[Floats], float] = lambda theta: 0.0  # the share that never has the event


def _weibull(theta: Any, t: Floats) -> Floats:
    """z, where H = eᶻ = (t/scale)^shape."""
    return np.exp(theta[1]) * (np.log(t) - theta[0])


def _gompertz_survival(theta: Any, t: Floats) -> Floats:
    """h = rate·e^(shape·t)."""
    return -np.exp(theta[0]) * t * exprel(theta[1] * t)


def _standardised(theta: Any, t: Floats) -> Floats:
    return (np.log(t) - theta[0]) / np.exp(theta[1])


def _gamma_density(theta: Any, t: Floats) -> Floats:
    shape = np.exp(theta[1])
    return shape * theta[0] + (shape - 1) * np.log(t) - np.exp(theta[0]) * t - gammaln(shape)


def _generalised_gamma_density(theta: Any, t: Floats) -> Floats:
    """With w = (log t − μ)/σ and k = Q⁻²: −log(σt√2π) − k(e^(Qw) − 1 − Qw), less the error of Stirling's formula at k.

    Near Q = 0, the log-normal, both terms cancel and their series are used.
    """
    w, near = _standardised(theta, t), np.abs(theta[2]) < NEAR_LOGNORMAL
    q, safe = theta[2], np.where(near, 1.0, theta[2])
    k = safe**-2
    stirling = np.where(
        np.abs(q) < 0.05, q**2 / 12 - q**6 / 360, gammaln(k) - (k - 0.5) * np.log(k) + k - HALF_LOG_TWO_PI
    )
    core = np.where(near, w**2 * (0.5 + q * w / 6 + (q * w) ** 2 / 24), k * (np.expm1(safe * w) - safe * w))
    return -HALF_LOG_TWO_PI - theta[1] - np.log(t) - stirling - core


def _generalised_gamma_survival(theta: Any, t: Floats) -> Floats:
    """The regularised incomplete gamma of (k, k·e^(Qw)): the upper for Q > 0, and the lower for Q < 0."""
    w = _standardised(theta, t)
    q, survival = np.broadcast_to(theta[2], w.shape), np.full(w.shape, np.nan)
    for rows, tail in ((q >= NEAR_LOGNORMAL, gammaincc), (q <= -NEAR_LOGNORMAL, gammainc)):
        k = q[rows] ** -2
        survival[rows] = tail(k, k * np.exp(q[rows] * w[rows]))
    near = np.abs(q) < NEAR_LOGNORMAL
    survival[near] = ndtr(-w[near]) - q[near] * (w[near] ** 2 + 2) * np.exp(-(w[near] ** 2) / 2 - HALF_LOG_TWO_PI) / 6
    return np.log(np.maximum(survival, TINY))


def _with_cure(uncured: Family) -> Family:
    """S = π + (1 − π) S₀, with logit π first."""
    return Family(
        f"Mixture cure, {uncured.title if uncured.title == 'Weibull' else uncured.title.lower()}",
        lambda theta, t: log_expit(-theta[0]) + uncured.log_density(theta[1:], t),
        lambda theta, t: np.logaddexp(log_expit(theta[0]), log_expit(-theta[0]) + uncured.log_survival(theta[1:], t)),
        lambda rate: [
            [cured, *start] for cured, faster in ((0.0, 1.0), (-2.0, 0.2)) for start in uncured.starts(rate + faster)
        ],
        "cure",
        lambda theta: float(np.exp(log_expit(theta[0]))),
    )


STANDARD = {
    "exponential": Family(
        "Exponential",
        lambda theta, t: theta[0] - np.exp(theta[0]) * t,
        lambda theta, t: -np.exp(theta[0]) * t,
        lambda rate: [[rate]],
    ),
    "weibull": Family(
        "Weibull",
        lambda theta, t: theta[1] - np.log(t) + (z := _weibull(theta, t)) - np.exp(z),
        lambda theta, t: -np.exp(_weibull(theta, t)),
        lambda rate: [[-rate, 0.0]],
    ),
    "gompertz": Family(
        "Gompertz",
        lambda theta, t: theta[0] + theta[1] * t + _gompertz_survival(theta, t),
        _gompertz_survival,
        lambda rate: [[rate, 0.0]],
        plateau=lambda theta: float(np.exp(np.exp(theta[0]) / theta[1])) if theta[1] < 0 else 0.0,
    ),
    "lognormal": Family(
        "Log-normal",
        lambda theta, t: -HALF_LOG_TWO_PI - theta[1] - np.log(t) - _standardised(theta, t) ** 2 / 2,
        lambda theta, t: log_ndtr(-_standardised(theta, t)),
        lambda rate: [[-rate - 0.4, 0.2]],
    ),
    "loglogistic": Family(
        "Log-logistic",
        lambda theta, t: theta[1] - np.log(t) + (z := _weibull(theta, t)) + 2 * log_expit(-z),
        lambda theta, t: log_expit(-_weibull(theta, t)),
        lambda rate: [[-rate - 0.4, 0.2]],
    ),
    "gamma": Family(
        "Gamma",
        _gamma_density,
        lambda theta, t: np.log(np.maximum(gammaincc(np.exp(theta[1]), np.exp(theta[0]) * t), TINY)),
        lambda rate: [[rate, 0.0]],
    ),
    "gengamma": Family(
        "Generalised gamma",
        _generalised_gamma_density,
        _generalised_gamma_survival,
        lambda rate: [[-rate - 0.2, 0.1, 0.4], [-rate - 0.8, 0.3, -0.7], [-rate, -0.3, 1.5]],
    ),
}
CURE = {f"cure_{name}": _with_cure(STANDARD[name]) for name in ("weibull", "lognormal", "loglogistic")}

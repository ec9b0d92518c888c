"""Information criteria, on the deviance scale. `log_density` is draw × patient."""

import numpy as np
from scipy.special import logsumexp

from cea_engine.core.arrays import Floats

UNRELIABLE_TAIL = 0.7


def waic(log_density: Floats) -> float:
    """−2 Σᵢ (log mean p(yᵢ|θ) − var log p(yᵢ|θ)): fit, less the effective number of parameters."""
    fitted = logsumexp(log_density, axis=0) - np.log(len(log_density))
    return float(-2 * np.sum(fitted - log_density.clip(-1e6).var(axis=0, ddof=1)))


def dic(log_density: Floats, at_posterior_mean: Floats) -> float:
    """2 mean D(θ) − D(mean θ), where the deviance D is −2 Σᵢ log p(yᵢ|θ)."""
    return float(-4 * log_density.sum(axis=1).mean() + 2 * at_posterior_mean.sum())


def leave_one_out(log_density: Floats) -> tuple[Floats, int]:
    """Each patient's −2 log Σ w p(yᵢ|θ), and for how many that is unreliable.

    The weights w ∝ 1 / p(yᵢ|θ) take the patient out of the posterior, and their tail is Pareto-smoothed.
    """
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        log_weights, tails = array_stats.psislw(log_density.T)
    return -2 * logsumexp(log_weights + log_density.T, axis=1), int(np.sum(tails > UNRELIABLE_TAIL))

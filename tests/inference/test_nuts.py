"""NUTS against distributions whose moments are known, and the special functions against scipy."""

import math

import numba
import numpy as np
from scipy import special, stats

from cea_engine.inference.kernels import step
from cea_engine.inference.kernels.nuts import DIVERGED, STEP_SIZE, make_sampler, new_nuts
from cea_engine.inference.kernels.special import log, log_gamma_and_digamma


@step
def gaussian_and_log_gamma(precision, position, gradient):
    """A correlated Gaussian, and in the last place the logarithm of a Gamma(0.7), which is very skewed."""
    height = 0.7 * position[-1] - math.exp(position[-1])
    gradient[-1] = 0.7 - math.exp(position[-1])
    for a in range(len(precision)):
        gradient[a] = 0.0
        for b in range(len(precision)):
            gradient[a] -= precision[a, b] * position[b]
        height += gradient[a] * position[a] / 2
    return height


sample_step = make_sampler(gaussian_and_log_gamma)


@numba.njit
def sample(rng, precision, nuts, out):
    return sample_step(rng, precision, nuts, out)


def test_draws_have_the_right_distribution_from_badly_guessed_scales():
    scales = np.array([0.01, 1.0, 30.0])
    covariance = np.array([[1, 0.95, -0.5], [0.95, 1, -0.4], [-0.5, -0.4, 1]]) * np.outer(scales, scales)
    nuts, out = new_nuts(np.ones(4), np.ones(4), warmup=500, target=0.9), np.empty((200_500, 4))
    assert sample(np.random.default_rng(1), np.linalg.inv(covariance), nuts, out)
    draws = out[500:]
    np.testing.assert_allclose(np.cov(draws[:, :3].T), covariance, rtol=0.025)
    assert np.abs(draws[:, :3].mean(axis=0) / scales).max() < 0.012
    assert stats.kstest(np.exp(draws[::10, 3]), stats.gamma(0.7).cdf).pvalue > 0.01
    assert nuts.tuning[STEP_SIZE] > 0.2
    assert nuts.tuning[DIVERGED] < 200


def test_an_impossible_start_is_reported():
    nuts = new_nuts(np.array([0.0, 1e9]), np.ones(2), warmup=10)
    assert not sample(np.random.default_rng(1), np.eye(1), nuts, np.empty((5, 2)))


@numba.njit
def special_values(x):
    out = np.empty((3, len(x)))
    for i in range(len(x)):
        out[0, i] = log(x[i])
        out[1, i], out[2, i] = log_gamma_and_digamma(x[i])
    return out


def test_special_functions_match_scipy():
    x = np.geomspace(1e-12, 1e9, 20_001)
    np.testing.assert_allclose(
        special_values(x), [np.log(x), special.gammaln(x), special.digamma(x)], rtol=1e-9, atol=1e-9
    )

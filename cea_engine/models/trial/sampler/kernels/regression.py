"""The log posterior of one regression in one arm, and its sampler.

Parameters are the coefficients and then, except for the Bernoulli, the log of the dispersion: the
normal's SD, the gamma's shape or the beta's precision. All have normal priors. With clusters there follow log σ and
a z for each, whose patients' predictor gains σz. σ has a standard half-normal prior, and z a standard normal.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from cea_engine.core.arrays import Floats, Ints
from cea_engine.inference.kernels import kernel, step
from cea_engine.inference.kernels.nuts import Nuts, make_sampler
from cea_engine.inference.kernels.special import log, log_gamma_and_digamma
from cea_engine.inference.kernels.vector_math import add_products, dot, exp, fill, predict, softplus

NORMAL, GAMMA_LOG, GAMMA_IDENTITY, BETA, BERNOULLI = range(5)


class Regression(NamedTuple):
    family: int
    x: Floats  # variable × patient
    y: Floats
    log_y: Floats  # gamma and beta
    log_rest: Floats  # beta: log(1 − y)
    prior_mean: Floats
    prior_sd: Floats
    eta: Floats  # working memory
    cluster: Ints  # by patient; empty if there are none, and past the last for a patient in none


# Each returns the log likelihood and its derivative in the log dispersion, and overwrites the linear
# predictor with the derivative in it.


@step
def _normal(y: Floats, eta: Floats, log_sd: float) -> tuple[float, float]:
    """−n log σ − Σ(y − η)²/2σ²"""
    precision, squares = exp(-2 * log_sd), 0.0
    for i in range(len(y)):
        squares += (y[i] - eta[i]) ** 2
        eta[i] = (y[i] - eta[i]) * precision
    return -len(y) * log_sd - squares * precision / 2, squares * precision - len(y)


@step
def _gamma(y: Floats, log_y: Floats, eta: Floats, log_shape: float, identity: bool) -> tuple[float, float]:
    """n (a log a − log Γ(a)) − a Σ (log μ + y/μ − log y), with shape a and mean μ = η or e^η."""
    shape, misfit, impossible = exp(log_shape), 0.0, 0
    if identity:
        for i in range(len(y)):
            impossible += eta[i] <= 0
            inverse = 1 / eta[i]
            misfit += log(eta[i]) + y[i] * inverse - log_y[i]
            eta[i] = shape * (y[i] * inverse - 1) * inverse
    else:
        for i in range(len(y)):
            ratio = y[i] * exp(-eta[i])
            misfit += eta[i] + ratio - log_y[i]
            eta[i] = shape * (ratio - 1)
    log_gamma, digamma = log_gamma_and_digamma(shape)
    height = len(y) * (shape * log_shape - log_gamma) - shape * misfit
    return -math.inf if impossible else height, shape * (len(y) * (log_shape + 1 - digamma) - misfit)


@step
def _beta(log_y: Floats, log_rest: Floats, eta: Floats, log_precision: float) -> tuple[float, float]:
    """Σ (a log y + b log(1 − y) − log B(a, b)), with a = φμ, b = φ(1 − μ) and μ = 1/(1 + e^−η)."""
    precision = exp(log_precision)
    log_gamma, digamma = log_gamma_and_digamma(precision)
    height, slope = len(eta) * log_gamma, len(eta) * digamma * precision
    for i in range(len(eta)):
        odds = exp(eta[i])
        b = precision / (1 + odds)
        a = b * odds
        log_gamma_a, digamma_a = log_gamma_and_digamma(a)
        log_gamma_b, digamma_b = log_gamma_and_digamma(b)
        height += a * log_y[i] + b * log_rest[i] - log_gamma_a - log_gamma_b
        slope += a * (log_y[i] - digamma_a) + b * (log_rest[i] - digamma_b)
        eta[i] = a * b / precision * (log_y[i] - digamma_a - log_rest[i] + digamma_b)
    return height, slope


@step
def _bernoulli(y: Floats, eta: Floats) -> tuple[float, float]:
    """Σ (yη − log(1 + e^η))"""
    height = 0.0
    for i in range(len(y)):
        height += y[i] * eta[i] - softplus(eta[i])
        eta[i] = y[i] - 1 / (1 + exp(-eta[i]))
    return height, 0.0


@kernel
def log_posterior(model: Regression, position: Floats, gradient: Floats) -> float:
    """Up to a constant."""
    width, fixed, eta = len(model.x), len(model.prior_mean), model.eta
    dispersion, effects = position[fixed - 1], position[fixed + 1 :]
    predict(model.x, 0, len(eta), position[:width], eta)
    spread = exp(position[fixed]) if len(effects) else 0.0
    for i in range(len(model.cluster)):
        if model.cluster[i] < len(effects):
            eta[i] += spread * effects[model.cluster[i]]
    if model.family == NORMAL:
        height, slope = _normal(model.y, eta, dispersion)
    elif model.family == BETA:
        height, slope = _beta(model.log_y, model.log_rest, eta, dispersion)
    elif model.family == BERNOULLI:
        height, slope = _bernoulli(model.y, eta)
    else:
        height, slope = _gamma(model.y, model.log_y, eta, dispersion, model.family == GAMMA_IDENTITY)
    for a in range(fixed):
        z = (position[a] - model.prior_mean[a]) / model.prior_sd[a]
        height -= z * z / 2
        gradient[a] = -z / model.prior_sd[a]
    gradient[fixed - 1] += slope
    add_products(model.x, 0, len(eta), eta, gradient[:width])
    if len(effects):
        on_effects = gradient[fixed + 1 :]
        fill(on_effects, 0.0)
        for i in range(len(model.cluster)):
            if model.cluster[i] < len(effects):
                on_effects[model.cluster[i]] += spread * eta[i]
        height += position[fixed] - spread**2 / 2 - dot(effects, effects) / 2
        gradient[fixed] = 1 - spread**2 + dot(effects, on_effects)
        for g in range(len(effects)):
            on_effects[g] -= effects[g]
    return height


_sample = make_sampler(log_posterior)


@kernel
def sample_regression(rng: Generator, model: Regression, nuts: Nuts, out: Floats) -> bool:
    return _sample(rng, model, nuts, out)

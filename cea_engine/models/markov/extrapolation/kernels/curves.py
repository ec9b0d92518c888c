"""The log posterior of a logistic curve, and its sampler. Patients with the same predictors are pooled.

    LINEAR      logit p = x·β                           β ~ Normal(0, 2.5)
    SMOOTH      logit p = β₀ + α x·z                    z ~ Normal(0, 1), α ~ Exponential(1)
    MONOTONIC   logit p = β₀ + α x·softmax(0, γ)        γ ~ Logistic(0, 0.5), α ~ Normal(0, 3)

β₀ ~ Normal(0, 3). A spline's position is β₀, then α (its log where it has one sign), then the rest.
"""

from typing import NamedTuple

from numpy.random import Generator

from cea_engine.core.arrays import Floats
from cea_engine.inference.kernels import kernel, step
from cea_engine.inference.kernels.nuts import Nuts, make_sampler
from cea_engine.inference.kernels.vector_math import add_products, copy, dot, exp, fill, predict, softplus

LINEAR, SMOOTH, MONOTONIC = range(3)
LINEAR_SD, SPLINE_SD, LOGISTIC_SCALE = 2.5, 3.0, 0.5


class Curve(NamedTuple):
    form: int
    sign: float  # of α: 1 or −1, or 0 if it may have either
    x: Floats  # term × group of patients
    patients: Floats
    events: Floats
    eta: Floats  # working memory, as is the next
    by_term: Floats


@step
def _likelihood(model: Curve, intercept: float, scale: float, coef: Floats, gradient: Floats) -> tuple[float, float]:
    """With its derivative in the intercept. `gradient` gets X'(events − expected)."""
    eta, height, slope = model.eta, 0.0, 0.0
    predict(model.x, 0, len(eta), coef, eta)
    for i in range(len(eta)):
        odds = intercept + scale * eta[i]
        height += model.events[i] * odds - model.patients[i] * softplus(odds)
        eta[i] = model.events[i] - model.patients[i] / (1 + exp(-odds))
        slope += eta[i]
    fill(gradient, 0.0)
    add_products(model.x, 0, len(eta), eta, gradient)
    return height, slope


@kernel
def log_posterior(model: Curve, position: Floats, gradient: Floats) -> float:
    if model.form == LINEAR:
        height = _likelihood(model, 0.0, 1.0, position, gradient)[0]
        for a in range(len(position)):
            gradient[a] -= position[a] / LINEAR_SD**2
        return height - dot(position, position) / (2 * LINEAR_SD**2)

    coef, pull, rest = model.by_term[0], model.by_term[1], position[2:]
    if model.form == SMOOTH:
        copy(rest, coef)
    else:
        coef[0], total = 1.0, 1.0
        for a in range(len(rest)):
            coef[a + 1] = exp(rest[a])
            total += coef[a + 1]
        for a in range(len(coef)):
            coef[a] /= total
    alpha = model.sign * exp(position[1]) if model.sign else position[1]
    height, slope = _likelihood(model, position[0], alpha, coef, pull)
    height -= position[0] ** 2 / (2 * SPLINE_SD**2)
    gradient[0], along = slope - position[0] / SPLINE_SD**2, dot(pull, coef)
    if model.form == SMOOTH:
        height -= alpha + dot(rest, rest) / 2
        gradient[1] = along - 1
        for a in range(len(rest)):
            gradient[2 + a] = alpha * pull[a] - rest[a]
    else:
        height -= alpha**2 / (2 * SPLINE_SD**2)
        gradient[1] = along - alpha / SPLINE_SD**2
        for a in range(len(rest)):
            z = rest[a] / LOGISTIC_SCALE
            height -= z + 2 * softplus(-z)
            gradient[2 + a] = alpha * coef[a + 1] * (pull[a + 1] - along) - (2 / (1 + exp(-z)) - 1) / LOGISTIC_SCALE
    if model.sign:
        height += position[1]
        gradient[1] = gradient[1] * alpha + 1
    return height


_sample = make_sampler(log_posterior)


@kernel
def sample_curve(rng: Generator, model: Curve, nuts: Nuts, out: Floats) -> bool:
    return _sample(rng, model, nuts, out)

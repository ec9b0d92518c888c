"""The log posterior of an M-spline hazard (Jackson, 2023), and its sampler.

    h(t) = h*(t) + e^β η Σ pᵢ bᵢ(t)        log(pᵢ/p₁) = μᵢ + σ εᵢ
    log η ~ Normal        σ ~ Gamma(2, rate)        εᵢ ~ Logistic(0, 1)        β ~ Normal(0, 2.5)

μ gives a constant hazard, and h* is the population's, if it is added. A count from outside the trial is
Binomial(n, S(stop)/S(start)). The position is log η, log σ, ε, then β for each arm after the first.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from cea_engine.core.arrays import Floats, Ints
from cea_engine.inference.kernels import kernel
from cea_engine.inference.kernels.nuts import Nuts, make_sampler
from cea_engine.inference.kernels.vector_math import dot, fill, softplus

EFFECT_SD = 2.5
COEFFICIENT, SLOPE = 0, 1  # the rows of `scratch`


class Spline(NamedTuple):
    at_events: Floats  # distinct event time × term
    events: Floats  # how many there were then
    event_arm: Ints
    event_background: Floats
    exposure: Floats  # arm × term: each term's integral, summed over the patients
    spans: Floats  # outside count × term: its integral over the count's years
    span_arm: Ints
    span_background: Floats
    survivors: Floats
    deaths: Floats
    centre: Floats  # μ
    scale_mean: float
    scale_sd: float
    smoothness: float
    scratch: Floats


@kernel
def log_posterior(model: Spline, position: Floats, gradient: Floats) -> float:
    terms, coef, slope = len(model.centre), model.scratch[COEFFICIENT], model.scratch[SLOPE]
    sigma, scale, total, height = math.exp(position[1]), math.exp(position[0]), 0.0, 0.0
    for i in range(terms):
        coef[i] = math.exp(model.centre[i] + sigma * position[1 + i]) if i else 1.0
        total += coef[i]
    for i in range(terms):
        coef[i] *= scale / total
    fill(slope, 0.0)
    fill(gradient, 0.0)

    for arm in range(len(model.exposure)):
        ratio = math.exp(position[terms + arm]) if arm else 1.0
        in_ratio = -ratio * dot(coef, model.exposure[arm])
        height += in_ratio
        for i in range(terms):
            slope[i] -= ratio * model.exposure[arm, i]
        for row in range(len(model.events)):
            if model.event_arm[row] == arm:
                excess = ratio * dot(coef, model.at_events[row])
                pull = model.events[row] / (excess + model.event_background[row])
                height += model.events[row] * math.log(excess + model.event_background[row])
                in_ratio += pull * excess
                for i in range(terms):
                    slope[i] += pull * ratio * model.at_events[row, i]
        for row in range(len(model.survivors)):
            if model.span_arm[row] == arm:
                excess = ratio * dot(coef, model.spans[row])
                hazard = excess + model.span_background[row]
                height += model.deaths[row] * math.log(-math.expm1(-hazard)) - model.survivors[row] * hazard
                pull = model.deaths[row] / math.expm1(hazard) - model.survivors[row]
                in_ratio += pull * excess
                for i in range(terms):
                    slope[i] += pull * ratio * model.spans[row, i]
        if arm:
            height -= position[terms + arm] ** 2 / (2 * EFFECT_SD**2)
            gradient[terms + arm] = in_ratio - position[terms + arm] / EFFECT_SD**2

    in_scale, offset = dot(coef, slope), (position[0] - model.scale_mean) / model.scale_sd
    height += 2 * position[1] - model.smoothness * sigma - offset**2 / 2
    gradient[0], gradient[1] = in_scale - offset / model.scale_sd, 2 - model.smoothness * sigma
    for i in range(1, terms):
        noise, in_log_share = position[1 + i], coef[i] * (slope[i] - in_scale / scale)
        height -= noise + 2 * softplus(-noise)
        gradient[1] += in_log_share * sigma * noise
        gradient[1 + i] = in_log_share * sigma - math.tanh(noise / 2)
    return height if math.isfinite(height) else -math.inf


_sample = make_sampler(log_posterior)


@kernel
def sample_spline(rng: Generator, model: Spline, nuts: Nuts, out: Floats) -> bool:
    return _sample(rng, model, nuts, out)

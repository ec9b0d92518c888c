"""The piecewise-constant baseline hazard under the dependent gamma process.

    λ₁ ~ Gamma(b, b)    uᵥ ~ Poisson(cᵥλᵥ)    λᵥ₊₁ ~ Gamma(b + uᵥ, b + cᵥ)    cᵥ ~ Exponential(mean ξ)

Time is scaled so that the prior mean hazard λ* is 1.
"""

import math

import numpy as np
from numpy.random import Generator

from cea_engine.inference.kernels import step
from cea_engine.inference.kernels.vector_math import exp, fill, predict
from cea_engine.models.survival.sampler.kernels.state import (
    HAZARD,
    START,
    STOP,
    Clusters,
    Data,
    Prior,
    Scratch,
    Shared,
    Sorted,
)

NEGLIGIBLE = 1e-15
SMALLEST_HAZARD = 1e-200


@step
def update_exposure(data: Data, shared: Shared, scratch: Scratch) -> None:
    """Λ0(T) for every patient."""
    hazard, before = shared.baseline_hazard, scratch.by_interval[0]
    before[0] = 0.0
    for v in range(len(hazard)):
        before[v + 1] = before[v] + hazard[v] * data.widths[v]
    for patient in range(len(data.died)):
        v = data.interval[patient]
        scratch.exposure[patient] = before[v] + hazard[v] * data.remainder[patient]


@step
def _draw_link_count(rng: Generator, shape: float, z: float) -> float:
    """From p(u) ∝ zᵘ / (u! Γ(shape + u)), summing outward from the mode."""
    mode = max(0.0, np.floor((math.sqrt((shape - 1) ** 2 + 4 * z) - (shape - 1)) / 2))
    lowest, first, total = mode, 1.0, 1.0
    while lowest > 0 and first > NEGLIGIBLE:
        first *= lowest * (shape + lowest - 1) / z
        lowest -= 1
        total += first
    highest, mass = mode, 1.0
    while mass > NEGLIGIBLE:
        mass *= z / ((highest + 1) * (shape + highest))
        highest += 1
        total += mass
    count, mass = lowest, first
    remaining = rng.random() * total - mass
    while remaining > 0 and count < highest:
        mass *= z / ((count + 1) * (shape + count))
        count += 1
        remaining -= mass
    return float(count)


@step
def _update_links(rng: Generator, prior: Prior, shared: Shared) -> None:
    """u by a Gibbs draw, and c by a random walk on its logarithm."""
    hazard, b = shared.baseline_hazard, prior.hazard_weight
    for v in range(len(hazard) - 1):
        c, rate = shared.link_strength[v], hazard[v] + hazard[v + 1] + 1 / prior.hazard_smoothing
        u = shared.link_count[v] = _draw_link_count(rng, b, c * (b + c) * hazard[v] * hazard[v + 1])
        jump = 2.0 * rng.standard_normal() / math.sqrt(1 + 2 * u)
        proposed = c * math.exp(jump)
        log_ratio = (u + 1) * jump - rate * (proposed - c) + (b + u) * math.log((b + proposed) / (b + c))
        if math.log(rng.random()) < log_ratio:
            shared.link_strength[v] = proposed


@step
def update_baseline_hazard(
    rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters, by_cluster: Sorted, scratch: Scratch
) -> None:
    """u and c, then λᵥ ~ Gamma(b + deaths + uᵥ₋₁ + uᵥ, b + risk-weighted time at risk + cᵥ₋₁ + cᵥ)."""
    deaths, leaving, partial = scratch.by_interval[0], scratch.by_interval[1], scratch.by_interval[2]
    fill(deaths, 0.0)
    fill(leaving, 0.0)
    fill(partial, 0.0)
    risk = scratch.by_patient[0]
    for slot in range(len(clusters.parent)):
        if clusters.subcluster_size[slot] > 0:
            start, stop = by_cluster.subcluster_span[slot, START], by_cluster.subcluster_span[slot, STOP]
            coef = clusters.coef[slot, HAZARD, : data.width[HAZARD]]
            predict(by_cluster.columns, start, stop, coef, risk[start:stop])
    for i in range(len(risk)):
        risk[i] = exp(risk[i])
    for i in range(len(risk)):
        patient = by_cluster.patient[i]
        v = data.interval[patient]
        deaths[v] += data.died[patient]
        leaving[v] += risk[i]
        partial[v] += risk[i] * data.remainder[patient]

    _update_links(rng, prior, shared)
    hazard, staying = shared.baseline_hazard, 0.0
    for v in range(len(hazard) - 1, -1, -1):
        shape = prior.hazard_weight + deaths[v]
        rate = prior.hazard_weight + partial[v] + staying * data.widths[v]
        for link in range(max(v - 1, 0), min(v + 1, len(hazard) - 1)):
            shape += shared.link_count[link]
            rate += shared.link_strength[link]
        hazard[v] = max(rng.standard_gamma(shape) / rate, SMALLEST_HAZARD)
        staying += leaving[v]


@step
def trade_hazard_level(rng: Generator, prior: Prior, shared: Shared, clusters: Clusters) -> None:
    """Multiply λ by eˢ, divide c by it, and take s from every subcluster's intercept.

    The likelihood cannot tell these apart, so the other steps only creep along this ridge.
    """
    hazard, b = shared.baseline_hazard, prior.hazard_weight
    shift = 0.3 * rng.standard_normal()
    factor, log_ratio = math.exp(shift), 0.0
    for v in range(len(hazard)):
        log_ratio += b * shift - b * hazard[v] * (factor - 1)
    for v in range(len(hazard) - 1):
        u, c = shared.link_count[v], shared.link_strength[v]
        log_ratio += (u - 1) * shift + (b + u) * math.log((b + c / factor) / (b + c))
        log_ratio -= c * (1 / factor - 1) / prior.hazard_smoothing
    for slot in range(len(clusters.parent)):
        if clusters.subcluster_size[slot] > 0:
            offset = clusters.coef[slot, HAZARD, 0] - shared.coef_mean[HAZARD, 0]
            log_ratio -= 0.5 * ((offset - shift) ** 2 - offset**2) / shared.coef_sd[HAZARD, 0] ** 2
    if math.log(rng.random()) < log_ratio:
        for v in range(len(hazard)):
            hazard[v] *= factor
        for v in range(len(hazard) - 1):
            shared.link_strength[v] /= factor
        for slot in range(len(clusters.parent)):
            clusters.coef[slot, HAZARD, 0] -= shift

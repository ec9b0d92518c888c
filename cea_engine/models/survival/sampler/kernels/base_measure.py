"""Draws from the base measure G0, and the updates of its variance scales and concentrations."""

import math

from numpy.random import Generator

from cea_engine.core.arrays import Floats, Ints
from cea_engine.inference.kernels import in_order, step
from cea_engine.models.survival.sampler.kernels.partition import occupied
from cea_engine.models.survival.sampler.kernels.state import (
    COST,
    INNER,
    MARKER,
    OUTER,
    ZERO,
    Clusters,
    Data,
    Prior,
    Scratch,
    Shared,
)


@step
def draw_from_prior(
    rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters, slot: int, part: int
) -> None:
    """β ~ Normal(mean, SD²), and φ ~ inverse gamma below its limit."""
    if data.width[part] == 0:
        return
    for a in range(data.width[part]):
        clusters.coef[slot, part, a] = shared.coef_mean[part, a] + shared.coef_sd[part, a] * rng.standard_normal()
        if part == MARKER and rng.random() >= prior.marker_chance:
            clusters.coef[slot, part, a] = 0.0
    for fate in range(data.dead_variance + 1 if COST <= part < ZERO else 0):
        variance = math.inf
        while variance > prior.variance_limit[part]:
            variance = shared.variance_scale[part, fate] / rng.standard_gamma(float(prior.variance_shape))
        clusters.variance[slot, part, fate] = variance


@step
def choose(rng: Generator, weights: Floats) -> int:
    """An index drawn in proportion to the weights."""
    remaining = 0.0
    for weight in weights:
        remaining += weight
    remaining *= rng.random()
    chosen = 0
    for index in range(len(weights)):
        if weights[index] > 0:
            chosen = index
            remaining -= weights[index]
            if remaining < 0:
                break
    return chosen


@step
def log_share_within(shape: int, scale: float, limit: float) -> float:
    """log P(φ ≤ limit) for an inverse gamma of whole shape, which is a Poisson probability."""
    term = total = 1.0
    for count in range(1, shape):
        term *= scale / limit / count
        total += term
    return math.log(total) - scale / limit


@in_order
def update_variance_scales(rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters) -> None:
    """The scale of the variances' prior, itself log-uniform. The conjugate draw is corrected for the cut-off."""
    size, shape = clusters.cost_cluster_size, prior.variance_shape
    count = occupied(size)
    for part in range(COST, ZERO):
        for fate in range(data.dead_variance + 1 if data.width[part] > 0 else 0):
            precision, limit = 0.0, prior.variance_limit[part]
            for slot in range(len(size)):
                if size[slot] > 0:
                    precision += 1 / clusters.variance[slot, part, fate]
            drawn = rng.standard_gamma(float(count * shape)) / precision
            if not prior.typical_variance[0] <= drawn / shape <= min(prior.typical_variance[1], limit):
                continue
            before = log_share_within(shape, shared.variance_scale[part, fate], limit)
            if math.log(rng.random()) < count * (before - log_share_within(shape, drawn, limit)):
                shared.variance_scale[part, fate] = drawn


@step
def _draw_concentration(rng: Generator, current: float, tables: int, group_sizes: Ints) -> float:
    """α | partition under a Gamma(1, 1) prior, by the auxiliary variables of Escobar and West.

    With wⱼ ~ Beta(α + 1, nⱼ) and sⱼ ~ Bernoulli(nⱼ/(nⱼ + α)), α ~ Gamma(1 + tables − Σs, 1 − Σ log w).
    """
    shape, rate = 1.0 + tables, 1.0
    for size in group_sizes:
        if size > 0:
            share = rng.standard_gamma(current + 1.0)
            rate -= math.log(share / (share + rng.standard_gamma(float(size))))
            shape -= rng.random() * (size + current) < size
    return rng.standard_gamma(shape) / rate


@step
def update_concentrations(rng: Generator, shared: Shared, clusters: Clusters, scratch: Scratch) -> None:
    everyone = scratch.slots[0, :1]
    everyone[0] = len(clusters.subcluster)
    alpha = shared.concentration
    alpha[OUTER] = _draw_concentration(rng, alpha[OUTER], occupied(clusters.cost_cluster_size), everyone)
    alpha[INNER] = _draw_concentration(
        rng, alpha[INNER], occupied(clusters.subcluster_size), clusters.cost_cluster_size
    )

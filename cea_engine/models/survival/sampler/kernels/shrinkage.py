"""The learned prior means and SDs of the treatment's terms, each shared by all clusters.

An SD is its ceiling halved 0 to 5 times, each equally likely a priori, and a mean is normal around the pooled fit.
Moves that hold the coefficients alternate with moves that carry them along, because each is stuck where the other
is quick.
"""

import math

import numpy as np
from numpy.random import Generator

from cea_engine.core.arrays import Floats
from cea_engine.inference.kernels import in_order, step
from cea_engine.inference.kernels.vector_math import exp, predict, softplus
from cea_engine.models.survival.sampler.kernels.base_measure import choose
from cea_engine.models.survival.sampler.kernels.partition import occupied
from cea_engine.models.survival.sampler.kernels.state import (
    ARM,
    HAZARD,
    LIVING,
    REGRESSIONS,
    START,
    STOP,
    ZERO,
    Clusters,
    Data,
    Prior,
    Scratch,
    Shared,
    Sorted,
)

LEVELS = 6
STRETCHES = 2
SHIFT = 5.0  # over √patients: a standard error or two of the arm's coefficient


@in_order
def draw_scales(rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters, scratch: Scratch) -> None:
    """Gibbs draw of each SD τ, with weight τ⁻ᴷ exp(−Σ(β − μ)²/2τ²) over the K clusters."""
    weights = scratch.by_block[0, :LEVELS]
    for part in range(REGRESSIONS):
        size = clusters.subcluster_size if part == HAZARD else clusters.cost_cluster_size
        count = occupied(size)
        for a in range(data.width[part]):
            if not prior.shrunk[part, a]:
                continue
            squares = 0.0
            for slot in range(len(size)):
                if size[slot] > 0:
                    squares += ((clusters.coef[slot, part, a] - shared.coef_mean[part, a]) / prior.sd[part, a]) ** 2
            highest = -math.inf
            for level in range(LEVELS):
                weights[level] = count * level * math.log(2.0) - 0.5 * squares * (1 << 2 * level)
                highest = max(highest, weights[level])
            for level in range(LEVELS):
                weights[level] = math.exp(weights[level] - highest)
            shared.coef_sd[part, a] = prior.sd[part, a] / (1 << choose(rng, weights))


@step
def _gain_in_fit(
    data: Data, by_cluster: Sorted, subcluster: int, part: int, term: int, change: float, variance: Floats, eta: Floats
) -> float:
    """The rise in one subcluster's log likelihood if a coefficient changed by so much."""
    total = 0.0
    for alive in range(2):
        start, stop = by_cluster.subcluster_span[subcluster, alive], by_cluster.subcluster_span[subcluster, alive + 1]
        x, y = by_cluster.columns[term, start:stop], by_cluster.columns[data.response[part], start:stop]
        now = eta[start:stop]
        if part == HAZARD:
            exposure = by_cluster.exposure[start:stop]
            for i in range(len(x)):
                total += (1 - alive) * change * x[i] - exposure[i] * (exp(now[i] + change * x[i]) - exp(now[i]))
        elif part == ZERO:
            for i in range(len(x)):
                total += y[i] * change * x[i] - softplus(now[i] + change * x[i]) + softplus(now[i])
        else:
            informs = by_cluster.columns[data.informs[part], start:stop]
            step_size = change / variance[LIVING if alive else data.dead_variance]
            for i in range(len(x)):
                total += informs[i] * step_size * x[i] * (y[i] - now[i] - change * x[i] / 2)
    return total


@in_order
def draw_means(rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters) -> None:
    """Gibbs draw of each mean: with K clusters of SD τ, its precision is K/τ² + 1/s² for the prior Normal(m, s²)."""
    for part in range(REGRESSIONS):
        size = clusters.subcluster_size if part == HAZARD else clusters.cost_cluster_size
        for a in range(data.width[part]):
            if not prior.pooled[part, a]:
                continue
            precision, each = 1 / prior.sd[part, a] ** 2, 1 / shared.coef_sd[part, a] ** 2
            total = prior.mean[part, a] * precision
            for slot in range(len(size)):
                if size[slot] > 0:
                    precision += each
                    total += each * clusters.coef[slot, part, a]
            shared.coef_mean[part, a] = total / precision + rng.standard_normal() / math.sqrt(precision)


@step
def _try_together(
    rng: Generator,
    data: Data,
    shared: Shared,
    clusters: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    part: int,
    term: int,
    shift: float,
    factor: float,
    log_ratio: float,
) -> None:
    """Propose β → μ + shift + factor (β − μ) in every cluster, with the mean μ and the SD following."""
    eta, mean = scratch.by_patient[0], shared.coef_mean[part, term]
    for subcluster in range(len(clusters.parent)):
        if clusters.subcluster_size[subcluster] > 0:
            slot = subcluster if part == HAZARD else clusters.parent[subcluster]
            start, stop = by_cluster.subcluster_span[subcluster, START], by_cluster.subcluster_span[subcluster, STOP]
            coef = clusters.coef[slot, part, : data.width[part]]
            predict(by_cluster.columns, start, stop, coef, eta[start:stop])
            change = shift + (factor - 1) * (coef[term] - mean)
            log_ratio += _gain_in_fit(
                data, by_cluster, subcluster, part, term, change, clusters.variance[slot, part], eta
            )
    if math.log(rng.random()) < log_ratio:
        shared.coef_mean[part, term] += shift
        shared.coef_sd[part, term] *= factor
        for slot in range(len(clusters.parent)):
            clusters.coef[slot, part, term] = mean + shift + factor * (clusters.coef[slot, part, term] - mean)


@step
def stretch_scales(
    rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters, by_cluster: Sorted, scratch: Scratch
) -> None:
    """Double or halve an SD, and shift the arm's mean, together with their coefficients in every cluster."""
    for attempt in range(REGRESSIONS * STRETCHES):
        part = attempt % REGRESSIONS
        term, factor = int(rng.random() * data.width[part]), 2.0 if rng.random() < 0.5 else 0.5
        relative = factor * shared.coef_sd[part, term] / prior.sd[part, term]
        if data.width[part] > 0 and prior.shrunk[part, term] and 1.5 / (1 << LEVELS) < relative < 1.5:
            _try_together(rng, data, shared, clusters, by_cluster, scratch, part, term, 0.0, factor, 0.0)
    for part in range(REGRESSIONS):
        if data.width[part] > 0 and prior.pooled[part, ARM]:
            shift = rng.standard_normal() * SHIFT * (0.2 + rng.random()) / math.sqrt(len(data.died))
            offset = shared.coef_mean[part, ARM] - prior.mean[part, ARM]
            log_prior_ratio = -shift * (offset + shift / 2) / prior.sd[part, ARM] ** 2
            arm = int(np.int64(ARM))  # or numba would compile the step again for this constant
            _try_together(rng, data, shared, clusters, by_cluster, scratch, part, arm, shift, 1.0, log_prior_ratio)

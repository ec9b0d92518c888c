"""The learned prior SDs of the interaction terms, each shared by all clusters.

An SD is its ceiling halved 0 to 5 times, each equally likely a priori. Two moves alternate: one holds
the coefficients and one holds their z-scores, because each is stuck where the other is quick.
"""

import math

from numpy.random import Generator

from cea_engine.arrays import Floats
from cea_engine.inference.kernels import step
from cea_engine.inference.kernels.vector_math import exp, predict, softplus
from cea_engine.survival.kernels.base_measure import choose
from cea_engine.survival.kernels.partition import occupied
from cea_engine.survival.kernels.state import HAZARD, REGRESSIONS, ZERO, Clusters, Data, Prior, Scratch, Shared, Sorted

LEVELS = 6
STRETCHES = 2


@step
def draw_scales(rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters, scratch: Scratch) -> None:
    """Gibbs draw of each SD, given its coefficient in every cluster."""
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
                    squares += ((clusters.coef[slot, part, a] - prior.mean[part, a]) / prior.sd[part, a]) ** 2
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
            step_size = change / variance[0 if alive else data.dead_variance]
            for i in range(len(x)):
                total += informs[i] * step_size * x[i] * (y[i] - now[i] - change * x[i] / 2)
    return total


@step
def stretch_scales(
    rng: Generator, data: Data, prior: Prior, shared: Shared, clusters: Clusters, by_cluster: Sorted, scratch: Scratch
) -> None:
    """Double or halve an SD together with its coefficient in every cluster, judged by the likelihood alone."""
    eta, slots = scratch.by_patient[0], len(clusters.parent)
    for attempt in range(REGRESSIONS * STRETCHES):
        part = attempt % REGRESSIONS
        term, factor = int(rng.random() * data.width[part]), 2.0 if rng.random() < 0.5 else 0.5
        relative = factor * shared.coef_sd[part, term] / prior.sd[part, term]
        if data.width[part] == 0 or not prior.shrunk[part, term] or not 1.5 / (1 << LEVELS) < relative < 1.5:
            continue
        log_ratio, mean = 0.0, prior.mean[part, term]
        for subcluster in range(slots):
            if clusters.subcluster_size[subcluster] > 0:
                slot = subcluster if part == HAZARD else clusters.parent[subcluster]
                start, stop = by_cluster.subcluster_span[subcluster, 0], by_cluster.subcluster_span[subcluster, 2]
                coef = clusters.coef[slot, part, : data.width[part]]
                predict(by_cluster.columns, start, stop, coef, eta[start:stop])
                change = (factor - 1) * (coef[term] - mean)
                log_ratio += _gain_in_fit(
                    data, by_cluster, subcluster, part, term, change, clusters.variance[slot, part], eta
                )
        if math.log(rng.random()) < log_ratio:
            shared.coef_sd[part, term] *= factor
            for slot in range(slots):
                clusters.coef[slot, part, term] = mean + factor * (clusters.coef[slot, part, term] - mean)

"""How covariates mark a cost cluster.

A patient's marker scores z are Normal(μ, I) in a cluster of mean μ, so the odds of belonging to it are multiplied
by exp(μ·z − |μ|²/2): a multinomial logit. Each element of μ is 0 or, with `marker_chance`, Normal(0, τ²).
"""

import math

from numpy.random import Generator

from cea_engine.inference.kernels import step
from cea_engine.models.survival.sampler.kernels.state import MARKER, START, STOP, Clusters, Data, Prior, Sorted


@step
def weigh_markers(
    rng: Generator, data: Data, prior: Prior, clusters: Clusters, by_cluster: Sorted, slot: int, redraw: bool
) -> float:
    """log p(z) of the cluster's members with μ integrated out, against μ = 0. If asked, μ gets a Gibbs draw.

    With S = Σz over n members and v = 1/(n + τ⁻²), the Bayes factor of one element is √v/τ · exp(vS²/2).
    """
    start, stop, total = by_cluster.cost_cluster_span[slot, START], by_cluster.cost_cluster_span[slot, STOP], 0.0
    for a in range(data.width[MARKER]):
        scores, summed = by_cluster.columns[data.response[MARKER] + a, start:stop], 0.0
        for i in range(len(scores)):
            summed += scores[i]
        variance = 1 / (stop - start + 1 / prior.sd[MARKER, a] ** 2)
        marked = math.log(prior.marker_chance * math.sqrt(variance) / prior.sd[MARKER, a]) + variance * summed**2 / 2
        unmarked = math.log(1 - prior.marker_chance)
        either = max(marked, unmarked) + math.log(1 + math.exp(-abs(marked - unmarked)))
        total += either
        if redraw:
            drawn = variance * summed + math.sqrt(variance) * rng.standard_normal()
            clusters.coef[slot, MARKER, a] = drawn if math.log(rng.random()) < marked - either else 0.0
    return total

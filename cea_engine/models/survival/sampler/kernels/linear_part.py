"""A cluster's normal regression (cost or QALY rate): coefficients β and residual variances φ.

The living and the dead each have a variance, because end-of-life care makes cost far less predictable.
All of it works from sufficient statistics: for each, the Gram matrix of regressors and response.
"""

import math

from numpy.random import Generator

from cea_engine.core.arrays import Floats
from cea_engine.inference.kernels import inlined, step
from cea_engine.inference.kernels.vector_math import add_gram, cholesky, clear, dot, solve_lower, solve_upper
from cea_engine.models.survival.sampler.kernels.base_measure import log_share_within
from cea_engine.models.survival.sampler.kernels.state import (
    DEAD,
    LIVING,
    Clusters,
    Data,
    Prior,
    Scratch,
    Shared,
    Sorted,
)

# Where clusters overlap, labels and coefficients hold each other back. Drawing β on the far side of
# its conditional mean (Adler's over-relaxation) nearly doubles their pace.
OVER_RELAXATION = -0.8


@inlined
def _count(scratch: Scratch, fate: int) -> float:
    """Of the patients who inform this part: the constant's product with itself."""
    return scratch.gram[fate, 0, 0]


@step
def _summarise(data: Data, clusters: Clusters, by_cluster: Sorted, scratch: Scratch, slot: int, part: int) -> None:
    """Fill scratch.gram with [X y]'[X y], for the living and the dead."""
    informs = by_cluster.columns[data.informs[part]]
    clear(scratch.gram[LIVING])
    clear(scratch.gram[DEAD])
    for subcluster in range(len(clusters.parent)):
        if clusters.parent[subcluster] == slot and clusters.subcluster_size[subcluster] > 0:
            span = by_cluster.subcluster_span[subcluster]
            for alive in range(2):
                start, stop, sums = span[alive], span[alive + 1], scratch.gram[LIVING if alive else data.dead_variance]
                add_gram(by_cluster.columns, start, stop, data.width[part] + 1, informs[start:stop], sums)


@step
def _condition(mean: Floats, sd: Floats, variance: Floats, scratch: Scratch, whitened: Floats) -> float:
    """log p(y | φ) with β ~ Normal(m, S) integrated out. With P = S⁻¹ + X'X/φ and b = S⁻¹m + X'y/φ, it is

        −½ (log|S| + log|P| + n log φ + y'y/φ + m'S⁻¹m − b'P⁻¹b)

    Leaves the Cholesky factor L of β's posterior precision in scratch.factor, and L'·E[β] in `whitened`.
    """
    width, factor, log_marginal = len(whitened), scratch.factor, 0.0
    clear(factor)
    for a in range(width):
        factor[a, a] = 1 / sd[a] ** 2
        whitened[a] = mean[a] / sd[a] ** 2
        log_marginal -= math.log(sd[a]) + 0.5 * (mean[a] / sd[a]) ** 2
    for fate in range(len(variance)):
        sums, precision = scratch.gram[fate], 1 / variance[fate]
        log_marginal += 0.5 * (sums[0, 0] * math.log(precision) - sums[width, width] * precision)
        for a in range(width):
            whitened[a] += sums[width, a] * precision
            for b in range(a + 1):
                factor[a, b] += sums[a, b] * precision
    log_marginal -= cholesky(factor, width)
    solve_lower(factor, whitened)
    return log_marginal + 0.5 * dot(whitened, whitened)


@step
def _residual_squares(sums: Floats, coef: Floats) -> float:
    """|y − Xβ|² = y'y − 2β'X'y + β'X'Xβ"""
    width = len(coef)
    total = sums[width, width]
    for a in range(width):
        total += coef[a] * (coef[a] * sums[a, a] + 2 * dot(sums[a, :a], coef) - 2 * sums[width, a])
    return max(total, 0.0)


@step
def _draw_coef(rng: Generator, factor: Floats, whitened: Floats, coef: Floats, correlation: float) -> None:
    """From β's conditional Normal(m, P⁻¹), with correlation ρ to its present value: m + ρ(β − m) + √(1 − ρ²) L'⁻¹ε."""
    for a in range(len(coef)):
        offset = -whitened[a]
        for b in range(a, len(coef)):
            offset += factor[b, a] * coef[b]
        coef[a] = whitened[a] + correlation * offset + math.sqrt(1 - correlation**2) * rng.standard_normal()
    solve_upper(factor, coef)


@step
def update_linear_part(
    rng: Generator,
    data: Data,
    prior: Prior,
    shared: Shared,
    clusters: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    slot: int,
    part: int,
) -> None:
    """β | φ, then φ ~ inverse gamma(a + n/2, b + |y − Xβ|²/2). One beyond the prior's limit is rejected."""
    _summarise(data, clusters, by_cluster, scratch, slot, part)
    coef, whitened = clusters.coef[slot, part, : data.width[part]], scratch.by_coef[0, : data.width[part]]
    variance = clusters.variance[slot, part, : data.dead_variance + 1]
    _condition(shared.coef_mean[part], shared.coef_sd[part], variance, scratch, whitened)
    _draw_coef(rng, scratch.factor, whitened, coef, OVER_RELAXATION)
    for fate in range(len(variance)):
        scale = shared.variance_scale[part, fate] + _residual_squares(scratch.gram[fate], coef) / 2
        drawn = scale / rng.standard_gamma(prior.variance_shape + _count(scratch, fate) / 2)
        if drawn <= prior.variance_limit[part]:
            variance[fate] = drawn


@step
def _log_inverse_gamma(variance: float, shape: float, scale: float) -> float:
    return shape * math.log(scale / variance) - math.lgamma(shape) - scale / variance - math.log(variance)


@step
def weigh_linear_part(
    rng: Generator,
    data: Data,
    prior: Prior,
    shared: Shared,
    clusters: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    slot: int,
    part: int,
    redraw: bool,
) -> float:
    """log(prior × likelihood / proposal) of the cluster's parameters, proposing them first if asked.

    The proposal depends on the members alone: inverse gammas for φ, then β's exact conditional.
    """
    _summarise(data, clusters, by_cluster, scratch, slot, part)
    width, fates = data.width[part], data.dead_variance + 1
    mean, sd, whitened = shared.coef_mean[part], shared.coef_sd[part], scratch.by_coef[0, :width]
    shape, typical = scratch.by_coef[1, :fates], scratch.by_coef[2, :fates]
    prior_shape, prior_scale = prior.variance_shape, shared.variance_scale[part]
    members = _count(scratch, LIVING) + _count(scratch, DEAD)
    for fate in range(fates):
        shape[fate] = prior_shape + 0.5 * _count(scratch, fate) * members / (members + width)
        typical[fate] = prior_scale[fate] / prior_shape
    for _ in range(2):
        _condition(mean, sd, typical, scratch, whitened)
        solve_upper(scratch.factor, whitened)
        for fate in range(fates):
            typical[fate] = (prior_scale[fate] + _residual_squares(scratch.gram[fate], whitened) / 2) / shape[fate]

    variance, weight = clusters.variance[slot, part, :fates], 0.0
    for fate in range(fates):
        scale = typical[fate] * shape[fate]
        if redraw:
            variance[fate] = scale / rng.standard_gamma(shape[fate])
        phi = variance[fate]
        if phi > prior.variance_limit[part]:
            return -math.inf
        weight += _log_inverse_gamma(phi, float(prior_shape), prior_scale[fate]) - _log_inverse_gamma(
            phi, shape[fate], scale
        )
        weight -= log_share_within(prior_shape, prior_scale[fate], prior.variance_limit[part])
    weight += _condition(mean, sd, variance, scratch, whitened)
    if redraw:
        _draw_coef(rng, scratch.factor, whitened, clusters.coef[slot, part, :width], 0.0)
    return weight

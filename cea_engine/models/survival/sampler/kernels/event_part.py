"""A cluster's regression of an event: proportional hazards for death, logistic for a zero cost."""

import math

from numpy.random import Generator

from cea_engine.core.arrays import Floats
from cea_engine.inference.kernels import step
from cea_engine.inference.kernels.vector_math import (
    add_gram,
    add_products,
    cholesky,
    clear,
    copy,
    dot,
    exp,
    fill,
    predict,
    softplus,
    solve_lower,
    solve_upper,
)
from cea_engine.models.survival.sampler.kernels.state import (
    BLOCK,
    DEATHS_END,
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

LEAPFROG_STEPS = 3
NEWTON_STEPS = 25
CURVATURE, WEIGHTS = 0, 1  # rows of scratch.by_patient


@step
def _span(by_cluster: Sorted, slot: int, part: int) -> tuple[int, int]:
    if part == HAZARD:
        return by_cluster.subcluster_span[slot, START], by_cluster.subcluster_span[slot, STOP]
    return by_cluster.cost_cluster_span[slot, START], by_cluster.cost_cluster_span[slot, STOP]


@step
def _log_posterior(
    data: Data,
    prior: Prior,
    shared: Shared,
    by_cluster: Sorted,
    scratch: Scratch,
    slot: int,
    part: int,
    coef: Floats,
    gradient: Floats,
) -> float:
    """Σ (dη − Λ₀(T) e^η) for the hazard, or Σ (yη − log(1 + e^η)) for a zero cost, plus the log prior.

    Also fills `gradient`, and the row CURVATURE with each member's share of that.
    """
    start, stop = _span(by_cluster, slot, part)
    total = 0.0
    for a in range(len(coef)):
        sd = shared.coef_sd[part, a]
        z = (coef[a] - shared.coef_mean[part, a]) / sd
        total -= 0.5 * z * z
        gradient[a] = -z / sd
    eta = scratch.by_block[0]
    for first in range(start, stop, BLOCK):
        last = min(first + BLOCK, stop)
        predict(by_cluster.columns, first, last, coef, eta)
        y, curvature = by_cluster.columns[data.response[part], first:last], scratch.by_patient[CURVATURE, first:last]
        exposure = by_cluster.exposure[first:last]
        if part == HAZARD:
            for i in range(len(y)):
                event, expected = 1.0 if y[i] > 0 else 0.0, exposure[i] * exp(eta[i])
                total += event * eta[i] - expected
                curvature[i], eta[i] = expected, event - expected
        else:
            for i in range(len(y)):
                event, expected = 1.0 if y[i] > 0 else 0.0, 1 / (1 + exp(-eta[i]))
                total += event * eta[i] - softplus(eta[i])
                curvature[i], eta[i] = expected * (1 - expected), event - expected
        add_products(by_cluster.columns, first, last, eta, gradient)
    return total


@step
def _factor_precision(
    by_cluster: Sorted, scratch: Scratch, start: int, stop: int, weights: Floats, sd: Floats
) -> float:
    clear(scratch.factor)
    add_gram(by_cluster.columns, start, stop, len(sd), weights, scratch.factor)
    for a in range(len(sd)):
        scratch.factor[a, a] += 1 / sd[a] ** 2
    return cholesky(scratch.factor, len(sd))


@step
def update_event_part(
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
    """One Hamiltonian step. Its metric estimates the Fisher information from the events alone, so
    it needs no tuning and does not depend on the coefficients."""
    width, weights = data.width[part], scratch.by_patient[WEIGHTS]
    start, stop = _span(by_cluster, slot, part)
    if part == HAZARD:
        stop = by_cluster.subcluster_span[slot, DEATHS_END]
        fill(weights[: stop - start], 1.0)
    else:
        zeros = by_cluster.columns[data.response[part], start:stop]
        share = (dot(zeros, zeros) + 0.5) / (stop - start + 1)
        fill(weights[: stop - start], share * (1 - share))
    _factor_precision(by_cluster, scratch, start, stop, weights, shared.coef_sd[part, :width])

    coef, position = clusters.coef[slot, part, :width], scratch.by_coef[0, :width]
    momentum, force, velocity = scratch.by_coef[1, :width], scratch.by_coef[2, :width], scratch.by_coef[3, :width]
    copy(coef, position)
    for a in range(width):
        momentum[a] = rng.standard_normal()
    step_size = 0.15 + 0.55 * rng.random()
    log_ratio = 0.5 * dot(momentum, momentum)
    for leap in range(LEAPFROG_STEPS + 1):
        if leap > 0:
            copy(momentum, velocity)
            solve_upper(scratch.factor, velocity)
            for a in range(width):
                position[a] += step_size * velocity[a]
        height = _log_posterior(data, prior, shared, by_cluster, scratch, slot, part, position, force)
        solve_lower(scratch.factor, force)
        kick = step_size if 0 < leap < LEAPFROG_STEPS else step_size / 2
        for a in range(width):
            momentum[a] += kick * force[a]
        if leap == 0:
            log_ratio -= height
        elif leap == LEAPFROG_STEPS:
            log_ratio += height - 0.5 * dot(momentum, momentum)
    if math.log(rng.random()) < log_ratio:
        copy(position, coef)


@step
def weigh_event_part(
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
    """log(prior × likelihood / proposal) of the cluster's coefficients, proposing them first if asked.

    The proposal is the Laplace approximation, found from the prior mean so that it depends on the
    members alone.
    """
    width = data.width[part]
    start, stop = _span(by_cluster, slot, part)
    mode, trial, gradient = scratch.by_coef[0, :width], scratch.by_coef[1, :width], scratch.by_coef[2, :width]
    move, sd = scratch.by_coef[3, :width], shared.coef_sd[part, :width]
    copy(shared.coef_mean[part, :width], trial)
    copy(trial, mode)
    best, log_determinant = -math.inf, 0.0
    for _ in range(NEWTON_STEPS):
        height = _log_posterior(data, prior, shared, by_cluster, scratch, slot, part, trial, gradient)
        if not height > best:
            for a in range(width):
                trial[a] = (trial[a] + mode[a]) / 2
            continue
        best = height
        copy(trial, mode)
        log_determinant = _factor_precision(
            by_cluster, scratch, start, stop, scratch.by_patient[CURVATURE, start:stop], sd
        )
        copy(gradient, move)
        solve_lower(scratch.factor, move)
        decrement = dot(move, move)
        solve_upper(scratch.factor, move)
        for a in range(width):
            trial[a] = mode[a] + move[a]
        if decrement < 0.5:
            copy(trial, mode)
            break

    coef = clusters.coef[slot, part, :width]
    if redraw:
        for a in range(width):
            move[a] = rng.standard_normal()
        solve_upper(scratch.factor, move)
        for a in range(width):
            coef[a] = mode[a] + move[a]
    weight = _log_posterior(data, prior, shared, by_cluster, scratch, slot, part, coef, gradient) - log_determinant
    for a in range(width):
        z = 0.0
        for b in range(a, width):
            z += scratch.factor[b, a] * (coef[b] - mode[b])
        weight += 0.5 * z * z - math.log(sd[a])
    return weight

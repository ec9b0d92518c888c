"""Reassign each patient in turn: Neal's algorithm 8 for nested clusters.

One spare cost cluster and one spare subcluster are drawn from the prior and kept from patient to
patient until they are taken (Favaro and Teh's reuse), so that the likelihoods of a whole block of
patients can be computed ahead, in vectorised loops.
"""

import math

import numpy as np
from numpy.random import Generator

from cea_engine.core.arrays import Floats, Ints
from cea_engine.inference.kernels import inlined, step
from cea_engine.inference.kernels.vector_math import exp, fill, predict, softplus
from cea_engine.models.survival.sampler.kernels.base_measure import draw_from_prior
from cea_engine.models.survival.sampler.kernels.partition import free_slot
from cea_engine.models.survival.sampler.kernels.state import (
    ARM,
    BLOCK,
    COST,
    HAZARD,
    INNER,
    LIVING,
    MARKER,
    NO_SLOT,
    OUTER,
    PARTS,
    REGRESSIONS,
    ZERO,
    Clusters,
    Data,
    Prior,
    Scratch,
    Shared,
)

OWN = 1  # the row of scratch.by_block with each patient's log likelihood in their own cost cluster


@inlined
def _survival_likelihoods(data: Data, clusters: Clusters, scratch: Scratch, slot: int, start: int, stop: int) -> None:
    """e^(dη) exp(−Λ₀(T) e^η) for each patient of the block in one subcluster. The baseline hazard cancels."""
    out, exposure = scratch.likelihood[INNER, slot, : stop - start], scratch.exposure[start:stop]
    died, eta = data.columns[data.response[HAZARD], start:stop], scratch.by_block[0]
    predict(data.columns, start, stop, clusters.coef[slot, HAZARD, : data.width[HAZARD]], eta)
    for i in range(len(out)):
        eta[i] = exp(eta[i])
    for i in range(len(out)):
        out[i] = (eta[i] if died[i] > 0 else 1.0) * exp(-exposure[i] * eta[i])


@step
def _cost_log_likelihoods(data: Data, clusters: Clusters, scratch: Scratch, slot: int, start: int, stop: int) -> None:
    """Of each patient of the block in one cost cluster, up to a constant.

    It sums μ·z − |μ|²/2 for the markers, yη − log(1 + e^η) for a zero cost, and −(log φ + (y − η)²/φ)/2 for
    cost and QALYs.
    """
    out, eta = scratch.likelihood[OUTER, slot, : stop - start], scratch.by_block[0]
    died = data.columns[data.response[HAZARD], start:stop]
    fill(out, 0.0)
    for a in range(data.width[MARKER]):
        mean, score = clusters.coef[slot, MARKER, a], data.columns[data.response[MARKER] + a, start:stop]
        if mean != 0:
            for i in range(len(out)):
                out[i] += mean * (score[i] - mean / 2)
    for part in range(COST, REGRESSIONS):
        if data.width[part] == 0:
            continue
        y, coef = data.columns[data.response[part], start:stop], clusters.coef[slot, part, : data.width[part]]
        if part == ZERO and len(coef) == 2:
            # Only the arm matters, and its variable takes two values a unit apart.
            arm = data.columns[ARM, start:stop]
            control = coef[0] + coef[1] * (arm[0] - (arm[0] > 0))
            if_control, if_treated = softplus(control), softplus(control + coef[1])
            for i in range(len(out)):
                out[i] += y[i] * (coef[0] + coef[1] * arm[i]) - (if_treated if arm[i] > 0 else if_control)
            continue
        predict(data.columns, start, stop, coef, eta)
        if part == ZERO:
            for i in range(len(out)):
                out[i] += (eta[i] if y[i] > 0 else 0.0) - softplus(eta[i])
            continue
        informs = data.columns[data.informs[part], start:stop]
        living, dead = 1 / clusters.variance[slot, part, LIVING], 1 / clusters.variance[slot, part, data.dead_variance]
        log_living, log_dead = math.log(living), math.log(dead)
        for i in range(len(out)):
            square = (y[i] - eta[i]) ** 2
            out[i] += 0.5 * informs[i] * (log_dead - square * dead if died[i] > 0 else log_living - square * living)


@step
def _relative(log_likelihood: Floats, reference: Floats) -> None:
    for i in range(len(reference)):
        log_likelihood[i] = exp(log_likelihood[i] - reference[i])


@step
def _new_spare(
    rng: Generator,
    data: Data,
    prior: Prior,
    shared: Shared,
    clusters: Clusters,
    scratch: Scratch,
    level: int,
    start: int,
    stop: int,
) -> int:
    slot = free_slot(clusters.cost_cluster_size if level == OUTER else clusters.subcluster_size)
    if slot == NO_SLOT:
        return slot
    for part in range(PARTS):
        if (part == HAZARD) == (level == INNER):
            draw_from_prior(rng, data, prior, shared, clusters, slot, part)
    if level == INNER:
        _survival_likelihoods(data, clusters, scratch, slot, start, stop)
    else:
        _cost_log_likelihoods(data, clusters, scratch, slot, start, stop)
        _relative(scratch.likelihood[OUTER, slot], scratch.by_block[OWN, : stop - start])
    return slot


@step
def _list_occupied(size: Ints, out: Ints) -> int:
    """Largest first, where the search for a patient's choice usually ends."""
    count = 0
    for slot in range(len(size)):
        if size[slot] > 0:
            place = count
            while place > 0 and size[out[place - 1]] < size[slot]:
                out[place] = out[place - 1]
                place -= 1
            out[place] = slot
            count += 1
    return count


@step
def _prepare_block(data: Data, clusters: Clusters, scratch: Scratch, start: int, stop: int) -> None:
    """Likelihoods in the occupied clusters. Cost's are relative to the patient's own, lest an outlier's underflow."""
    slots, own = len(clusters.parent), scratch.by_block[OWN, : stop - start]
    for slot in range(slots):
        if clusters.subcluster_size[slot] > 0:
            _survival_likelihoods(data, clusters, scratch, slot, start, stop)
    for slot in range(slots):
        if clusters.cost_cluster_size[slot] > 0:
            _cost_log_likelihoods(data, clusters, scratch, slot, start, stop)
    for i in range(stop - start):
        own[i] = scratch.likelihood[OUTER, clusters.parent[clusters.subcluster[start + i]], i]
    for slot in range(slots):
        if clusters.cost_cluster_size[slot] > 0:
            _relative(scratch.likelihood[OUTER, slot], own)


@step
def allocate_patients(
    rng: Generator,
    data: Data,
    prior: Prior,
    shared: Shared,
    clusters: Clusters,
    scratch: Scratch,
    log_predictive: Floats,
) -> bool:
    """One sweep; False if it ran out of slots.

    Unless it is empty, `log_predictive` receives each patient's density given all the others.
    Subcluster k of cost cluster j has the weight nⱼ nⱼₖ / (nⱼ + α_θ) × likelihood. A new subcluster has α_θ for
    nⱼₖ, and a new cost cluster α_ω for the whole fraction.
    """
    patients = len(data.died)
    outer_alpha, inner_alpha = shared.concentration[OUTER], shared.concentration[INNER]
    outer_size, inner_size, parent = clusters.cost_cluster_size, clusters.subcluster_size, clusters.parent
    outer_fit, inner_fit = scratch.likelihood[OUTER], scratch.likelihood[INNER]
    outers, inners = scratch.slots[OUTER], scratch.slots[INNER]
    pull, outer_weight, weight = scratch.by_slot[0], scratch.by_slot[1], scratch.by_slot[2]
    for slot in range(len(parent)):
        pull[slot] = outer_size[slot] / (outer_size[slot] + inner_alpha)
    outer_count, inner_count = _list_occupied(outer_size, outers), _list_occupied(inner_size, inners)

    for start in range(0, patients, BLOCK):
        stop = min(start + BLOCK, patients)
        _prepare_block(data, clusters, scratch, start, stop)
        spare = scratch.slots[2, :2]
        spare[OUTER] = spare[INNER] = NO_SLOT
        for i in range(stop - start):
            for level in range(2):
                if spare[level] == NO_SLOT:
                    spare[level] = _new_spare(rng, data, prior, shared, clusters, scratch, level, start, stop)
                    if spare[level] == NO_SLOT:
                        return False

            inner = clusters.subcluster[start + i]
            outer = parent[inner]
            inner_size[inner] -= 1
            outer_size[outer] -= 1
            pull[outer] = outer_size[outer] / (outer_size[outer] + inner_alpha)
            if inner_size[inner] == 0:
                spare[INNER], inner_count = inner, _list_occupied(inner_size, inners)
                if outer_size[outer] == 0:
                    spare[OUTER], outer_count = outer, _list_occupied(outer_size, outers)

            # The choices, in order: each subcluster, a new one in each cost cluster, both new.
            for index in range(outer_count):
                j = np.uint64(outers[index])
                outer_weight[j] = pull[j] * outer_fit[j, i]
            for index in range(inner_count):
                k = np.uint64(inners[index])
                weight[index] = outer_weight[np.uint64(parent[k])] * inner_size[k] * inner_fit[k, i]
            spare_fit = inner_fit[spare[INNER], i]
            for index in range(outer_count):
                weight[inner_count + index] = outer_weight[np.uint64(outers[index])] * inner_alpha * spare_fit
            total = outer_alpha * outer_fit[spare[OUTER], i] * spare_fit
            for index in range(inner_count + outer_count):
                total += weight[index]
            if len(log_predictive):
                log_predictive[start + i] = scratch.by_block[OWN, i] + math.log(total / (patients - 1 + outer_alpha))

            remaining, choice = rng.random() * total - weight[0], 0
            while remaining >= 0 and choice < inner_count + outer_count:
                choice += 1
                remaining -= weight[choice]
            if choice < inner_count:
                inner = inners[choice]
            else:
                inner, spare[INNER] = spare[INNER], NO_SLOT
                if choice < inner_count + outer_count:
                    parent[inner] = outers[choice - inner_count]
                else:
                    parent[inner], spare[OUTER] = spare[OUTER], NO_SLOT
            outer = parent[inner]
            clusters.subcluster[start + i] = inner
            inner_size[inner] += 1
            outer_size[outer] += 1
            pull[outer] = outer_size[outer] / (outer_size[outer] + inner_alpha)
            if inner_size[inner] == 1:
                outer_count, inner_count = _list_occupied(outer_size, outers), _list_occupied(inner_size, inners)
    return True

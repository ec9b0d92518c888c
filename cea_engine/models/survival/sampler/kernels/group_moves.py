"""Metropolis–Hastings moves of many patients at once: split or merge, regroup, exchange an arm.

Every cluster whose members change gets new parameters from an approximation to its posterior, so
each move is judged by the same ratio.
"""

import math

from numpy.random import Generator

from cea_engine.inference.kernels import step
from cea_engine.models.survival.sampler.kernels.base_measure import choose
from cea_engine.models.survival.sampler.kernels.event_part import weigh_event_part
from cea_engine.models.survival.sampler.kernels.linear_part import weigh_linear_part
from cea_engine.models.survival.sampler.kernels.membership import weigh_markers
from cea_engine.models.survival.sampler.kernels.partition import (
    copy_clusters,
    free_slot,
    log_partition_prior,
    recount,
    sort_patients,
)
from cea_engine.models.survival.sampler.kernels.proposals import BLIND, divide, propose_exchange, propose_regrouping
from cea_engine.models.survival.sampler.kernels.state import (
    COST,
    HAZARD,
    INNER,
    MARKER,
    NO_SLOT,
    OUTER,
    PARTS,
    QALY,
    ZERO,
    Clusters,
    Data,
    Prior,
    Scratch,
    Shared,
    Sorted,
)

SPLIT_MERGE, REGROUP, EXCHANGE = range(3)


@step
def _weigh(
    rng: Generator,
    data: Data,
    prior: Prior,
    shared: Shared,
    clusters: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    redraw: bool,
) -> float:
    """log(posterior / proposal of the parameters), over the clusters that change."""
    wanted, slots = scratch.to_sort, len(clusters.parent)
    for slot in range(slots):
        wanted[slot] = scratch.changed[OUTER, slot]
    for slot in range(slots):
        if scratch.changed[INNER, slot] and clusters.subcluster_size[slot] > 0:
            wanted[clusters.parent[slot]] = True
    sort_patients(data, clusters, wanted, scratch.exposure, by_cluster)

    total = log_partition_prior(clusters, shared.concentration)
    for part in range(PARTS):
        level = INNER if part == HAZARD else OUTER
        size = clusters.subcluster_size if part == HAZARD else clusters.cost_cluster_size
        for slot in range(slots):
            if data.width[part] == 0 or size[slot] == 0 or not scratch.changed[level, slot]:
                continue
            if part == MARKER:
                total += weigh_markers(rng, data, prior, clusters, by_cluster, slot, redraw)
            elif part in (HAZARD, ZERO):
                total += weigh_event_part(rng, data, prior, shared, clusters, by_cluster, scratch, slot, part, redraw)
            else:
                total += weigh_linear_part(rng, data, prior, shared, clusters, by_cluster, scratch, slot, part, redraw)
    return total


@step
def _choose_guide(rng: Generator, data: Data, across_cost_clusters: bool) -> int:
    draw = rng.random()
    if draw < 0.4:
        return BLIND
    if not across_cost_clusters:
        return HAZARD
    return QALY if draw > 0.75 and data.width[QALY] > 0 else COST


@step
def move_group(
    rng: Generator,
    data: Data,
    prior: Prior,
    shared: Shared,
    clusters: Clusters,
    proposal: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    move: int,
) -> bool:
    """Try one move; False if there was no free slot to try it with."""
    free_outer, free_inner = free_slot(clusters.cost_cluster_size), free_slot(clusters.subcluster_size)
    if NO_SLOT in (free_outer, free_inner):
        return False
    patients = len(data.died)
    first = int(rng.random() * patients)
    second = (first + 1 + int(rng.random() * (patients - 1))) % patients
    anchor, other = clusters.subcluster[first], clusters.subcluster[second]
    left, right = clusters.parent[anchor], clusters.parent[other]
    if move == REGROUP and anchor == other:
        return True
    swapped = data.swappable[choose(rng, data.swap_odds)]
    if move == EXCHANGE:
        while swapped[first]:
            first = int(rng.random() * patients)
        while swapped[second]:
            second = int(rng.random() * patients)
        left, right = clusters.parent[clusters.subcluster[first]], clusters.parent[clusters.subcluster[second]]
        if left == right:
            return True
    alone = clusters.subcluster_size[other] == clusters.cost_cluster_size[right]
    if move == SPLIT_MERGE and left != right and not alone:
        return True  # no split leaves a subcluster in a cost cluster that existed before

    copy_clusters(clusters, proposal)
    for slot in range(len(clusters.parent)):
        scratch.changed[OUTER, slot] = scratch.changed[INNER, slot] = False
    guide, log_ratio = BLIND, 0.0
    if move == REGROUP:
        log_ratio = propose_regrouping(rng, proposal, scratch, first, second, free_outer)
    elif move == EXCHANGE:
        log_ratio = propose_exchange(rng, swapped, proposal, scratch, left, right)
    else:
        # A split puts its new subcluster beside the old one or in a new cost cluster, at even odds.
        if anchor == other:
            other, right = free_inner, free_outer if rng.random() < 0.5 else left
            proposal.subcluster[second], proposal.parent[other] = other, right
        else:
            for patient in range(patients):
                if clusters.subcluster[patient] == other:
                    proposal.subcluster[patient] = anchor
        scratch.changed[INNER, anchor] = scratch.changed[INNER, other] = True
        scratch.changed[OUTER, left] = scratch.changed[OUTER, right] = left != right
        guide = _choose_guide(rng, data, left != right)
    splitting = move == SPLIT_MERGE and other == free_inner
    if splitting:
        log_ratio = math.log(2.0) - divide(
            rng, data, clusters, proposal.subcluster, scratch, first, second, guide, splitting
        )

    recount(proposal)
    for redraw in (True, False):
        weight = _weigh(rng, data, prior, shared, proposal if redraw else clusters, by_cluster, scratch, redraw)
        log_ratio += weight if redraw else -weight
    threshold = math.log(rng.random())
    if move == SPLIT_MERGE and not splitting and threshold < log_ratio:
        log_ratio += divide(
            rng, data, proposal, clusters.subcluster, scratch, first, second, guide, splitting
        ) - math.log(2.0)
    if threshold < log_ratio:
        copy_clusters(proposal, clusters)
    return True

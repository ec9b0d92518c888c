"""Book-keeping of the nested partition, and its prior probability."""

import math

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.inference.kernels import step
from cea_engine.inference.kernels.vector_math import copy
from cea_engine.models.survival.sampler.kernels.state import (
    DEATHS_END,
    INNER,
    NO_SLOT,
    OUTER,
    PARTS,
    START,
    STOP,
    Clusters,
    Data,
    Sorted,
)


@step
def free_slot(size: Ints) -> int:
    """The lowest free slot, so that draws do not depend on how many slots there are."""
    for slot in range(len(size)):
        if size[slot] == 0:
            return slot
    return NO_SLOT


@step
def occupied(size: Ints) -> int:
    count = 0
    for slot in range(len(size)):
        count += size[slot] > 0
    return count


@step
def recount(clusters: Clusters) -> None:
    for slot in range(len(clusters.parent)):
        clusters.subcluster_size[slot] = clusters.cost_cluster_size[slot] = 0
    for subcluster in clusters.subcluster:
        clusters.subcluster_size[subcluster] += 1
    for slot in range(len(clusters.parent)):
        clusters.cost_cluster_size[clusters.parent[slot]] += clusters.subcluster_size[slot]


@step
def copy_clusters(source: Clusters, target: Clusters) -> None:
    for patient in range(len(source.subcluster)):
        target.subcluster[patient] = source.subcluster[patient]
    for slot in range(len(source.parent)):
        target.parent[slot] = source.parent[slot]
        target.subcluster_size[slot] = source.subcluster_size[slot]
        target.cost_cluster_size[slot] = source.cost_cluster_size[slot]
        for part in range(PARTS):
            copy(source.coef[slot, part], target.coef[slot, part])
            copy(source.variance[slot, part], target.variance[slot, part])


@step
def log_partition_prior(clusters: Clusters, concentration: Floats) -> float:
    """log of ∏ⱼ α_ω Γ(nⱼ) Γ(α_θ) / Γ(nⱼ + α_θ) ∏ₖ α_θ Γ(nⱼₖ)."""
    outer, inner = concentration[OUTER], concentration[INNER]
    total = 0.0
    for size in clusters.cost_cluster_size:
        if size > 0:
            total += math.log(outer) + math.lgamma(size) + math.lgamma(inner) - math.lgamma(size + inner)
    for size in clusters.subcluster_size:
        if size > 0:
            total += math.log(inner) + math.lgamma(size)
    return total


@step
def sort_patients(data: Data, clusters: Clusters, wanted: Bools, exposure: Floats, by_cluster: Sorted) -> None:
    """Fill `by_cluster` with the patients of the wanted cost clusters."""
    slots, cursor = len(clusters.parent), by_cluster.cursor
    for slot in range(slots):
        cursor[slot, 0] = 0
    for patient in range(len(data.died)):
        cursor[clusters.subcluster[patient], 0] += data.died[patient]

    filled = 0
    for cost_cluster in range(slots):
        if not wanted[cost_cluster] or clusters.cost_cluster_size[cost_cluster] == 0:
            continue
        by_cluster.cost_cluster_span[cost_cluster, START] = filled
        for slot in range(slots):
            if clusters.parent[slot] == cost_cluster:
                span = by_cluster.subcluster_span[slot]
                span[START], span[DEATHS_END] = filled, filled + cursor[slot, 0]
                filled += clusters.subcluster_size[slot]
                span[STOP] = filled
                cursor[slot, 0], cursor[slot, 1] = span[START], span[DEATHS_END]
        by_cluster.cost_cluster_span[cost_cluster, STOP] = filled

    for patient in range(len(data.died)):
        slot, alive = clusters.subcluster[patient], 1 - data.died[patient]
        if wanted[clusters.parent[slot]]:
            by_cluster.patient[cursor[slot, alive]] = patient
            cursor[slot, alive] += 1
    order = by_cluster.patient[:filled]
    for variable in range(len(data.columns)):
        _gather(data.columns[variable], order, by_cluster.columns[variable])
    _gather(exposure, order, by_cluster.exposure)


@step
def _gather(source: Floats, order: Ints, target: Floats) -> None:
    for i in range(len(order)):
        target[i] = source[np.uint64(order[i])]  # unsigned, to skip the test for a negative index

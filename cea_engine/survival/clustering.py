"""Summaries of the posterior over partitions. `labels` is draw × patient."""

import numpy as np

from cea_engine.arrays import Bools, Floats, Ints, evenly
from cea_engine.survival.kernels.binder import Labels, cross_tabulate, improve_partition

CANDIDATES, REFERENCE_DRAWS, SWEEPS = 40, 200, 4
CROSSED_SDS = 1.0


def _tables(labels: Labels, partition: Labels) -> Ints:
    tables = np.zeros((len(labels), labels.max() + 1, partition.max() + 1), np.int64)
    cross_tabulate(labels, partition, tables)
    return tables


def binder_loss(labels: Labels, partition: Labels) -> float:
    """The expected number of pairs of patients that the partition wrongly joins or separates."""
    tables = _tables(labels, partition)
    margins = (tables.sum(axis=1) ** 2).sum() + (tables.sum(axis=2) ** 2).sum()
    return float(margins - 2 * (tables**2).sum()) / (2 * len(labels))


def binder_partition(labels: Labels) -> Ints:
    """The best of the draws, improved patient by patient. Clusters are numbered from the largest."""
    labels = labels[evenly(len(labels), REFERENCE_DRAWS)]
    partition = min(labels[evenly(len(labels), CANDIDATES)], key=lambda draw: binder_loss(labels, draw)).copy()
    tables, size = _tables(labels, partition), np.bincount(partition)
    for _ in range(SWEEPS):
        if not improve_partition(labels, partition, tables, size, np.zeros_like(size)):
            break
    return np.argsort(np.argsort(-size, kind="stable"))[partition]


def co_clustering(labels: Labels) -> Floats:
    """The share of draws in which each pair of these (few) patients is together."""
    together = np.zeros((labels.shape[1],) * 2, np.int32)
    for draw in labels:
        together += draw[:, None] == draw
    return together / len(labels)


def crossed_at_death(cluster: Ints, died: Bools, cost: Floats) -> bool:
    """Do the dead cost much more than the living in one cluster, and much less in another?

    Membership is modelled as independent of covariates. When one marks a hidden group, the model can fit better by
    pairing that group's dead with the other's living, because each cluster's hazard then uses the covariate.
    """
    gaps = [
        (cost[members & died].mean() - cost[members & ~died].mean()) / cost.std()
        for members in cluster == np.unique(cluster)[:, None]
        if min((members & died).sum(), (members & ~died).sum()) >= max(20, 0.03 * len(cost))
    ]
    return bool(gaps) and max(gaps) > CROSSED_SDS and min(gaps) < -CROSSED_SDS / 2


def scatter_matrices(labels: Labels, gain: Floats, extra_cost: Floats) -> Floats:
    """draw × (between clusters, total) × 2 × 2: covariances of patients' (gain, extra cost).

    Net benefit is linear in the pair, so these give DSI at any κ. Both weigh patients equally, which
    keeps it within [0, 1].
    """
    scatter = np.empty((len(labels), 2, 2, 2))
    for draw, cluster in enumerate(labels):
        effects = np.array([gain[draw], extra_cost[draw]], float)
        effects -= effects.mean(axis=1, keepdims=True)
        sums = np.array([np.bincount(cluster, effect) for effect in effects])
        scatter[draw] = sums / np.maximum(np.bincount(cluster), 1) @ sums.T, effects @ effects.T
    return scatter / labels.shape[1]


def arm_imbalance(labels: Labels, treated: Bools) -> float:
    """The share of one arm that would have to change cluster to match the other, beyond chance."""
    counts = _tables(labels, treated.astype(np.int16))
    arms, shares = counts[0].sum(axis=0), counts.sum(axis=2) / len(treated)
    by_chance = np.sqrt(2 / np.pi * shares * (1 - shares) * (1 / arms).sum())
    return float((np.abs(counts[..., 1] / arms[1] - counts[..., 0] / arms[0]) - by_chance).sum(axis=1).mean() / 2)

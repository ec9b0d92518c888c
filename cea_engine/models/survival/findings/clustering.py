"""Summaries of the posterior over partitions. `labels` is draw × patient."""

from itertools import combinations
from typing import Literal

import numpy as np
from scipy.special import xlogy

from cea_engine.core.arrays import Bools, Floats, Ints, evenly
from cea_engine.models.survival.sampler.kernels.partition_loss import Labels, cross_tabulate, improve_partition

Loss = Literal["information", "binder"]
CANDIDATES, REFERENCE_DRAWS, REFERENCE_CELLS, SWEEPS = 16, 200, 8_000_000, 4
SMALLEST_SHARE, SMALLEST_SIZE, MOST_CLUSTERS = 0.05, 20, 7
STRAGGLERS = 0.01
CROSSED_SDS = 1.0


def _tables(labels: Labels, partition: Labels) -> Ints:
    tables = np.zeros((len(labels), labels.max() + 1, partition.max() + 1), np.int64)
    cross_tabulate(labels, partition, tables)
    return tables


def _f(counts: Ints, loss: Loss) -> Floats:
    return counts**2 / 2 if loss == "binder" else xlogy(counts, counts)


def _mean_loss(tables: Ints, loss: Loss) -> float:
    """Σ f(row totals) + Σ f(column totals) − 2 Σ f(cells), averaged over the draws' tables."""
    margins = _f(tables.sum(axis=1), loss).sum() + _f(tables.sum(axis=2), loss).sum()
    return float(margins - 2 * _f(tables, loss).sum()) / len(tables)


def expected_loss(labels: Labels, partition: Labels, loss: Loss) -> float:
    """Binder's number of pairs wrongly joined or separated, or the variation of information times the patients."""
    return _mean_loss(_tables(labels, partition), loss)


def agreement(labels: Labels, partition: Ints) -> float:
    """The share of patients in a draw's cluster who belong to the partition's commonest cluster there."""
    return float(_tables(labels, partition.astype(np.int16)).max(axis=2).sum() / labels.size)


def _merge(partition: Labels, tables: Ints, size: Ints, loss: Loss) -> bool:
    """Join the two clusters whose joining lowers the loss most, if any does."""

    def own_part(cells: Ints) -> float:
        return float(_f(cells[0].sum(), loss) - 2 * _f(cells, loss).sum() / len(cells))

    alone = {cluster: own_part(tables[..., cluster]) for cluster in np.flatnonzero(size).tolist()}
    change = {
        (a, b): own_part(tables[..., a] + tables[..., b]) - alone[a] - alone[b] for a, b in combinations(alone, 2)
    }
    if not change or min(change.values()) >= 0:
        return False
    kept, moved = min(change, key=change.__getitem__)
    partition[partition == moved] = kept
    for counts in (tables, size):
        counts[..., kept] += counts[..., moved]
        counts[..., moved] = 0
    return True


def summary_partition(labels: Labels, loss: Loss = "information", hint: Ints | None = None) -> Ints:
    """The best of some draws and the hint, improved patient by patient and by joining clusters, unless one cluster
    is better still. Clusters are numbered from the largest."""
    patients = labels.shape[1]
    labels = labels[evenly(len(labels), int(np.clip(REFERENCE_CELLS // patients, 32, REFERENCE_DRAWS)))]
    starts = [*labels[evenly(len(labels), CANDIDATES)], *([] if hint is None else [hint.astype(np.int16)])]
    partition = min(starts, key=lambda start: expected_loss(labels, start, loss)).copy()
    tables, size = _tables(labels, partition), np.bincount(partition)
    rise = np.diff(_f(np.arange(patients + 2), loss))
    for _ in range(SWEEPS):
        moved = improve_partition(labels, partition, tables, size, rise, np.zeros(len(size)))
        while _merge(partition, tables, size, loss):
            moved += 1
        if not moved:
            break
    # A few outliers beside everyone else are no structure either.
    stragglers = loss == "information" and patients - size.max() < max(SMALLEST_SIZE, STRAGGLERS * patients)
    if stragglers or _mean_loss(tables.sum(axis=2, keepdims=True), loss) <= _mean_loss(tables, loss):
        return np.zeros(patients, np.int64)
    return np.argsort(np.argsort(-size, kind="stable"))[partition]


def sizeable_clusters(partition: Ints) -> tuple[Ints, int]:
    """The partition with its small clusters pooled as the last, and how many are not small."""
    sizes = np.bincount(partition)
    count = min(int((sizes >= max(SMALLEST_SIZE, SMALLEST_SHARE * len(partition))).sum()), MOST_CLUSTERS)
    return np.minimum(partition, count), count


def co_clustering(labels: Labels) -> Floats:
    """The share of draws in which each pair of these (few) patients is together."""
    together = np.zeros((labels.shape[1],) * 2, np.int32)
    for draw in labels:
        together += draw[:, None] == draw
    return together / len(labels)


def crossed_at_death(cluster: Ints, died: Bools, cost: Floats) -> bool:
    """Do the dead cost much more than the living in one cluster, and much less in another?

    That is the sign of a chain that has paired one hidden group's dead with the other's living.
    """
    gaps = [
        (cost[members & died].mean() - cost[members & ~died].mean()) / cost.std()
        for members in cluster == np.unique(cluster)[:, None]
        if min((members & died).sum(), (members & ~died).sum()) >= max(20, 0.03 * len(cost))
    ]
    return bool(gaps) and max(gaps) > CROSSED_SDS and min(gaps) < -CROSSED_SDS / 2


def scatter_matrices(labels: Labels, gain: Floats, extra_cost: Floats) -> tuple[Floats, Floats]:
    """Covariances of patients' y = (gain, extra cost), each draw × 2 × 2: between clusters, Σₖ nₖ ȳₖȳₖ' / n, and in
    total, Σᵢ yᵢyᵢ' / n, with y centred.

    Net benefit is linear in the pair, so these give DSI at any κ. Both weigh patients equally, which
    keeps it within [0, 1].
    """
    between, total = np.empty((2, len(labels), 2, 2))
    for draw, cluster in enumerate(labels):
        effects = np.array([gain[draw], extra_cost[draw]], float)
        effects -= effects.mean(axis=1, keepdims=True)
        sums = np.array([np.bincount(cluster, effect) for effect in effects])
        between[draw], total[draw] = sums / np.maximum(np.bincount(cluster), 1) @ sums.T, effects @ effects.T
    return between / labels.shape[1], total / labels.shape[1]


def arm_imbalance(labels: Labels, treated: Bools, weights: Floats) -> float:
    """The share of one arm that would have to change cluster to match the other, beyond chance.

    `weights` make the arms alike in their covariates, on which membership may rightly depend.
    It is ½ Σₖ (|p₁ₖ − p₀ₖ| − √(2vₖ/π)), with vₖ the variance of that difference in shares.
    """
    signed = np.where(treated, weights / weights[treated].sum(), -weights / weights[~treated].sum())
    beyond_chance = []
    for draw in labels[evenly(len(labels), REFERENCE_DRAWS)]:
        shares = np.bincount(draw) / len(draw)
        by_chance = np.sqrt(2 / np.pi * shares * (1 - shares) * (signed @ signed))
        beyond_chance.append((np.abs(np.bincount(draw, signed)) - by_chance).sum() / 2)
    return float(np.mean(beyond_chance))

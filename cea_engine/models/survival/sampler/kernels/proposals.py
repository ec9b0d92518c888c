"""Proposals that move many patients at once. Each edits the labels of a copy of the clusters.

Each is anchored on two patients drawn at random, who stay apart or together in the reverse move, so
the chance of choosing them cancels. Each marks the clusters whose members change.
"""

import math

from numpy.random import Generator

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.inference.kernels import step
from cea_engine.inference.kernels.vector_math import fill, predict
from cea_engine.models.survival.sampler.kernels.base_measure import choose
from cea_engine.models.survival.sampler.kernels.state import HAZARD, INNER, OUTER, Clusters, Data, Scratch

BLIND = -1  # a split guided by no part's residuals


@step
def _residuals(data: Data, merged: Clusters, scratch: Scratch, subcluster: int, part: int, out: Floats) -> None:
    """Of every patient, as if in the given subcluster, in units of about one SD."""
    slot = subcluster if part == HAZARD else merged.parent[subcluster]
    predict(data.columns, 0, len(out), merged.coef[slot, part, : data.width[part]], out)
    if part == HAZARD:
        for i in range(len(out)):
            out[i] += math.log(scratch.exposure[i] + 1e-6)
    else:
        y, informs = data.columns[data.response[part]], data.columns[data.informs[part]]
        variance = merged.variance[slot, part]
        for i in range(len(out)):
            out[i] = informs[i] * (y[i] - out[i]) / math.sqrt(variance[data.dead_variance * data.died[i]])


@step
def divide(
    rng: Generator,
    data: Data,
    merged: Clusters,
    labels: Ints,
    scratch: Scratch,
    first: int,
    second: int,
    guide: int,
    draw: bool,
) -> float:
    """Deal a subcluster's members between its two anchors, and return the log probability of the deal.

    Members come in random order and prefer the larger side and, unless the split is BLIND, the side
    with residuals like theirs. A blind split is the reverse of merging twins. Without `draw`, the
    deal is read from `labels`.
    """
    whole, members, count = merged.subcluster[first], scratch.members, 0
    for patient in range(len(labels)):
        if merged.subcluster[patient] == whole and patient != first and patient != second:
            place = int(rng.random() * (count + 1))
            members[count] = members[place]
            members[place] = patient
            count += 1
    residual = scratch.by_patient[2]
    if guide == BLIND:
        fill(residual, 0.0)
    else:
        _residuals(data, merged, scratch, whole, guide, residual)

    size, mean, squares = scratch.by_slot[0, :2], scratch.by_slot[1, :2], scratch.by_slot[2, :2]
    size[0] = size[1] = 1.0
    mean[0], mean[1] = residual[first], residual[second]
    squares[0] = squares[1] = 0.5
    log_probability = 0.0
    for patient in members[:count]:
        x, odds = residual[patient], size[1] / size[0]
        if guide != BLIND:
            first_precision, second_precision = size[0] / squares[0], size[1] / squares[1]
            gap = first_precision * (x - mean[0]) ** 2 - second_precision * (x - mean[1]) ** 2
            odds *= math.sqrt(second_precision / first_precision) * math.exp(max(-30.0, min(30.0, gap / 2)))
        if draw:
            labels[patient] = labels[second] if rng.random() * (1 + odds) < odds else labels[first]
        side = 1 if labels[patient] == labels[second] else 0
        log_probability += math.log((odds if side else 1.0) / (1 + odds))
        size[side] += 1
        deviation = x - mean[side]
        mean[side] += deviation / size[side]
        squares[side] += deviation * (x - mean[side])
    return log_probability


@step
def propose_regrouping(
    rng: Generator, proposal: Clusters, scratch: Scratch, first: int, second: int, free: int
) -> float:
    """Split a cost cluster or merge two, moving whole subclusters. Returns log q(back) / q(forth)."""
    anchor, other = proposal.subcluster[first], proposal.subcluster[second]
    kept, moved = proposal.parent[anchor], proposal.parent[other]
    splitting = kept == moved
    scratch.changed[OUTER, kept] = scratch.changed[OUTER, free if splitting else moved] = True
    coins = 0
    for slot in range(len(proposal.parent)):
        if proposal.subcluster_size[slot] == 0 or proposal.parent[slot] not in (kept, moved):
            continue
        tossed = slot != anchor and slot != other
        coins += tossed
        leaves = splitting and (slot == other or (tossed and rng.random() < 0.5))
        proposal.parent[slot] = free if leaves else kept
    return (coins if splitting else -coins) * math.log(2.0)


@step
def propose_exchange(
    rng: Generator, swapped: Bools, proposal: Clusters, scratch: Scratch, left: int, right: int
) -> float:
    """Swap a set of patients, such as the treated, between two cost clusters. Returns log q(back) / q(forth).

    This undoes the pairing of one group's controls with another group's treated, which no move of a
    single patient can. A subcluster wholly in the set moves whole. The set's other patients join a
    subcluster across the way in proportion to its size so far.
    """
    slots, labels, parent = len(proposal.parent), proposal.subcluster, proposal.parent
    forth, back, weights = scratch.by_slot[0, :slots], scratch.by_slot[1, :slots], scratch.by_slot[2, :slots]
    fill(forth, 0.0)
    for patient in range(len(labels)):
        forth[labels[patient]] += not swapped[patient]
    hosts, host_count = scratch.slots[:2], scratch.slots[2, :2]
    host_count[0] = host_count[1] = 0
    scratch.changed[OUTER, left] = scratch.changed[OUTER, right] = True
    for slot in range(slots):
        back[slot] = forth[slot]
        if proposal.subcluster_size[slot] > 0 and parent[slot] in (left, right):
            side = 1 if parent[slot] == right else 0
            if forth[slot] == 0:
                parent[slot] = left if side else right
            else:
                scratch.changed[INNER, slot] = True
                hosts[side, host_count[side]] = slot
                host_count[side] += 1

    log_ratio = 0.0
    for patient in range(len(labels)):
        source = labels[patient]
        if not (swapped[patient] and scratch.changed[INNER, source]):
            continue
        side = 1 if parent[source] == right else 0
        forth_total = back_total = 0.0
        for slot in hosts[side, : host_count[side]]:
            back_total += back[slot]
        for index in range(host_count[1 - side]):
            weights[index] = forth[hosts[1 - side, index]]
            forth_total += weights[index]
        target = labels[patient] = hosts[1 - side, choose(rng, weights[: host_count[1 - side]])]
        log_ratio += math.log(back[source] * forth_total / (back_total * forth[target]))
        forth[target] += 1
        back[source] += 1
    return log_ratio

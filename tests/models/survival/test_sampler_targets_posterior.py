"""Every move leaves the posterior as it is, and together they reach it."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest

from cea_engine.api import load_and_prepare
from cea_engine.models.survival.sampler.chain import (
    EVERY_ITERATION,
    State,
    SurvivalChain,
    clusters_from_labels,
    with_slots,
)
from cea_engine.models.survival.sampler.design import build_design
from cea_engine.models.survival.sampler.kernels import iteration as steps
from cea_engine.models.survival.sampler.kernels.state import COST, HAZARD, MARKER, QALY, ZERO
from cea_engine.models.survival.sampler.priors import build_prior
from tests.models.survival import toy_model as toy
from tests.support import SURVIVAL, patients

REPLICATES, PATIENTS = 4000, 7
GROUP_MOVES = steps.SPLIT_MERGE | steps.REGROUP | steps.EXCHANGE
MOVES = [
    "SPLIT_MERGE",
    "REGROUP",
    "EXCHANGE",
    "ALLOCATE",
    "PARAMETERS",
    "STRETCH",
    "BASELINE",
    "HAZARD_LEVEL",
    "SCALES",
    "CONCENTRATIONS",
]


def statistics(state, data):
    """Of the state alone, and of the state with the data."""
    shared, clusters = state
    inner, outer = clusters.subcluster, clusters.parent[clusters.subcluster]
    survival, cost = toy.log_likelihoods(data, shared, clusters.coef, clusters.variance)
    everyone = np.arange(len(inner))
    own = np.concatenate([clusters.coef[inner, HAZARD][:, None], clusters.coef[outer, 1:]], axis=1)
    z = (own - shared.coef_mean) / shared.coef_sd * (np.arange(8) < data.width[:, None])
    scores = data.columns[data.response[MARKER] :].T
    variances, counts = (
        np.log(clusters.variance[outer][:, [COST, QALY]]).mean(axis=0),
        (len(set(outer)), len(set(inner))),
    )
    return np.concatenate(
        [
            counts,
            np.log(shared.concentration),
            np.log(shared.concentration) * counts,
            [
                outer[0] == outer[1],
                outer[1] == outer[3],
                inner[0] == inner[1],
                inner[0] == inner[2],
                np.bincount(inner).max(),
            ],
            [survival[inner, everyone].sum(), cost[outer, everyone].sum(), cost[outer, everyone][1::2].sum()],
            [(z[:, part, :width] ** 2).mean() for part, width in enumerate(data.width)],
            [(own[:, MARKER, :2] == 0).mean(), (own[:, MARKER, :2] * scores).sum()],
            z[:, :, [0, 1, 3]].mean(axis=0).ravel(),
            z[:, [HAZARD, COST, ZERO], 3].var(axis=0),
            variances.ravel(),
            np.log(shared.variance_scale[[COST, QALY]]).ravel(),
            np.log(shared.coef_sd[:, [1, 3]]).ravel(),
            shared.coef_mean[:, 1],
            (shared.coef_mean - toy.MEAN)[:, 1] ** 2,
            np.log(shared.baseline_hazard),
            shared.link_count,
            np.log(shared.link_strength),
            [np.log(shared.baseline_hazard[:2]).prod()],
        ]
    )


@cache
def joint_draws(rare_zeros):
    rng, draws = np.random.default_rng(1), []
    for _ in range(REPLICATES):
        state = toy.draw_state(rng, PATIENTS)
        data = toy.draw_data(rng, state, toy.RARE_ZEROS_WIDTH if rare_zeros else toy.WIDTH)
        draws.append((state, data, statistics(state, data)))
    return draws


def drift(moves, prior=toy.PRIOR, rare_zeros=False):
    """A state drawn with its data is a posterior draw, and stays one under a correct move (Geweke, 2004).

    Returns the z-score of each statistic's change, for those that the move changes.
    """
    rng, changes = np.random.default_rng(2), []
    for state, data, before in joint_draws(rare_zeros):
        chain = toy.chain_at(state, data, rng)
        chain.prior = prior
        chain.run(np.full(20, moves))
        changes.append(statistics(chain.state, data) - before)
    changes = np.array(changes)
    changes = changes[:, (np.abs(changes) > 1e-9).mean(axis=0) > 0.02]
    return changes.mean(axis=0) / changes.std(axis=0) * math.sqrt(REPLICATES)


@pytest.mark.parametrize("name", [*MOVES, "all"])
def test_a_move_keeps_the_joint_distribution(name):
    z = drift(getattr(steps, name, EVERY_ITERATION | GROUP_MOVES))
    assert len(z) >= 4
    assert np.abs(z).max() < 4


def test_the_moves_keep_it_too_where_zero_costs_depend_only_on_the_arm():
    assert np.abs(drift(EVERY_ITERATION | GROUP_MOVES, rare_zeros=True)).max() < 4


@pytest.mark.parametrize("wrong", [{"hazard_smoothing": 1.25 * toy.XI}, {"marker_chance": 0.9 * toy.MARKER_CHANCE}])
def test_the_joint_test_notices_a_slightly_wrong_prior(wrong):
    assert np.abs(drift(EVERY_ITERATION, toy.PRIOR._replace(**wrong))).max() > 4


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [items[:1], *rest]
        for index, block in enumerate(rest):
            yield [*rest[:index], items[:1] + block, *rest[index + 1 :]]


def nested_partitions(patients):
    for subclusters in partitions(tuple(range(patients))):
        for grouping in partitions(tuple(subclusters)):
            yield frozenset(map(frozenset, grouping))


@cache
def four_patients():
    """Exact probabilities of all 60 nested partitions, with parameters integrated out by a million prior draws."""
    rng = np.random.default_rng(5)
    state = toy.draw_state(rng, 4)
    state.shared.concentration[:] = outer_alpha, inner_alpha = 0.9, 1.3
    data = toy.draw_data(rng, state)
    survival, cost = toy.log_likelihoods(data, state.shared, *toy.draw_parameters(rng, state.shared, 1_000_000))

    @cache
    def marginal(members, of_cost):
        return np.exp((cost if of_cost else survival)[:, members].sum(axis=1)).mean()

    weights = {}
    for partition in nested_partitions(4):
        weights[partition] = 1.0
        for cluster in partition:
            members = tuple(sorted(sum(cluster, ())))
            weights[partition] *= outer_alpha * math.gamma(len(members)) * marginal(members, True)
            weights[partition] *= math.gamma(inner_alpha) / math.gamma(inner_alpha + len(members))
            for subcluster in cluster:
                weights[partition] *= inner_alpha * math.gamma(len(subcluster)) * marginal(subcluster, False)
    return state, data, {partition: weight / sum(weights.values()) for partition, weight in weights.items()}


def as_sets(subcluster, parent):
    blocks = {k: tuple(np.flatnonzero(np.array(subcluster) == k).tolist()) for k in subcluster}
    outer = dict(zip(subcluster, parent, strict=True))
    return frozenset(frozenset(blocks[k] for k in blocks if outer[k] == j) for j in parent)


@pytest.mark.parametrize("moves", [steps.ALLOCATE, steps.SPLIT_MERGE | steps.REGROUP, steps.ALLOCATE | GROUP_MOVES])
def test_partitions_of_four_patients_have_their_exact_probabilities(moves):
    state, data, exact = four_patients()
    assert len(exact) == 60
    chain, seen, draws = toy.chain_at(state, data, np.random.default_rng(3)), Counter(), 20_000
    for _ in range(draws):
        chain.run(np.full(12, moves | steps.PARAMETERS))
        clusters = chain.state.clusters
        seen[tuple(clusters.subcluster.tolist()), tuple(clusters.parent[clusters.subcluster].tolist())] += 1
    shares = Counter()
    for labels, count in seen.items():
        shares[as_sets(*labels)] += count / draws
    assert sum(abs(shares[partition] - probability) for partition, probability in exact.items()) / 2 < 0.03


def test_running_out_of_slots_changes_no_draw():
    state, data, _ = joint_draws(False)[0]
    _, _, _, _, coef, variance = state.clusters
    together = np.zeros(PATIENTS, np.int64)
    traces = []
    for slots in (1, toy.SLOTS):
        clusters = clusters_from_labels(together, np.zeros(slots, np.int64), coef[:slots], variance[:slots])
        chain = toy.chain_at(State(state.shared, clusters), data, np.random.default_rng(4))
        traces.append((chain.run(np.full(200, EVERY_ITERATION | GROUP_MOVES)), chain.state.shared.baseline_hazard))
    assert traces[0][0][:, -1].max() > 2
    np.testing.assert_equal(*traces)


def test_spare_slots_change_no_rounding_however_many_clusters_there_are():
    prepared = load_and_prepare(SURVIVAL, patients())
    design, traces = build_design(prepared.inputs, prepared.analysis, "normal", 5), []
    for slots in (20, 23, 70):
        chain = SurvivalChain(design, build_prior(design, prepared.analysis.priors), np.random.default_rng(1), 1)
        chain.state = State(chain.state.shared, with_slots(chain.state.clusters, slots))
        traces.append(chain.advance(300))
    np.testing.assert_array_equal(traces[1:], [traces[0]] * 2)

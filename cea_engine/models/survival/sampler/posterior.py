"""Each patient's clusters and treatment effects, in the snapshots that the chains kept after warm-up."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.inference.chains import Sample
from cea_engine.inference.monitor import Monitor
from cea_engine.models.survival.findings.clustering import summary_partition
from cea_engine.models.survival.sampler.chain import State, SurvivalChain
from cea_engine.models.survival.sampler.kernels.g_computation import COST_OUTCOME
from cea_engine.models.survival.sampler.kernels.partition_loss import Labels
from cea_engine.models.survival.sampler.kernels.state import Estimand

PATIENTS_AT_ONCE = 4096


class Effects(NamedTuple):
    """Treatment minus comparator, draw × patient, in single precision."""

    gain: Floats
    extra_cost: Floats


@dataclass(frozen=True)
class Individuals:
    """Arrays are draw × patient, but for the partition."""

    states: list[State]
    subcluster: Labels
    cost_cluster: Labels
    cost_partition: Ints  # one summary of `cost_cluster`
    effects: Effects
    beyond_reach: Effects | None  # the part of them that falls after follow-up gives out
    weights: Floats  # of the Bayesian bootstrap

    def group_means(self, members: Bools, *, beyond_reach: bool = False) -> Floats:
        """Σ wᵢyᵢ / Σ wᵢ in each group, as draw × group × (gain, extra cost), from group × patient."""
        sums = np.zeros((3, len(self.weights), len(members)))
        for start in range(0, members.shape[1], PATIENTS_AT_ONCE):
            part = np.s_[:, start : start + PATIENTS_AT_ONCE]
            gain, extra_cost = (beyond_reach and self.beyond_reach) or self.effects
            weights, marks = self.weights[part], members[part].T.astype(np.float32)
            sums += [weights * gain[part] @ marks, weights * extra_cost[part] @ marks, weights @ marks]
        return np.stack([sums[0] / sums[2], sums[1] / sums[2]], axis=2)


def _effects(chain: SurvivalChain, states: list[State], estimand: Estimand, effect: int, monitor: Monitor) -> Effects:
    gain, extra_cost = np.empty((2, len(states), len(chain.design.data.died)), np.float32)
    for index, state in enumerate(states):
        monitor.check()
        control, treated = chain.individual_outcomes(state, estimand)
        gain[index] = (treated[effect] - control[effect]) * chain.design.years
        extra_cost[index] = treated[COST_OUTCOME] - control[COST_OUTCOME]
    return Effects(gain, extra_cost)


def individuals(sample: Sample[SurvivalChain], effect: int, monitor: Monitor) -> Individuals:
    states = []
    for chain in sample.chains:
        states += [state for at, state in chain.snapshots.items() if at > sample.warmup] or [chain.state]
    chain, design = sample.chains[0], sample.chains[0].design
    effects, beyond_reach = _effects(chain, states, design.estimand, effect, monitor), None
    if design.within_reach.cuts[-1] < design.estimand.cuts[-1]:
        within = _effects(chain, states, design.within_reach, effect, monitor)
        beyond_reach = Effects(effects.gain - within.gain, effects.extra_cost - within.extra_cost)
    subcluster = np.array([state.clusters.subcluster for state in states], np.int16)
    cost_cluster = np.array([state.clusters.parent.astype(np.int16)[state.clusters.subcluster] for state in states])
    weights = np.random.default_rng(len(states)).standard_exponential(subcluster.shape, np.float32) + np.float32(1e-20)
    return Individuals(
        states, subcluster, cost_cluster, summary_partition(cost_cluster), effects, beyond_reach, weights
    )

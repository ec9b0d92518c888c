"""Each patient's clusters and treatment effects, in the snapshots that the chains kept after warm-up."""

from dataclasses import dataclass

import numpy as np

from cea_engine.arrays import Floats
from cea_engine.inference.chains import Sample
from cea_engine.inference.monitor import Monitor
from cea_engine.survival.chain import State, SurvivalChain
from cea_engine.survival.kernels.binder import Labels
from cea_engine.survival.kernels.g_computation import COST_OUTCOME


@dataclass(frozen=True)
class Individuals:
    """Arrays are draw × patient; the effects are treatment minus comparator, in single precision."""

    states: list[State]
    subcluster: Labels
    cost_cluster: Labels
    gain: Floats
    extra_cost: Floats


def individuals(sample: Sample[SurvivalChain], effect_outcome: int, monitor: Monitor) -> Individuals:
    states = []
    for chain in sample.chains:
        states += [state for at, state in chain.snapshots.items() if at > sample.warmup] or [chain.state]
    chain = sample.chains[0]
    gain, extra_cost = np.empty((2, len(states), len(chain.design.data.died)), np.float32)
    for index, state in enumerate(states):
        monitor.check()
        control, treated = chain.individual_outcomes(state)
        gain[index] = (treated[effect_outcome] - control[effect_outcome]) * chain.design.years
        extra_cost[index] = treated[COST_OUTCOME] - control[COST_OUTCOME]
    subcluster = np.array([state.clusters.subcluster for state in states], np.int16)
    cost_cluster = np.array([state.clusters.parent.astype(np.int16)[state.clusters.subcluster] for state in states])
    return Individuals(states, subcluster, cost_cluster, gain, extra_cost)

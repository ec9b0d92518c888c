"""Runs the cohorts through the cycles, for a batch of draws at a time."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from cea_engine.cohort.evaluation import Evaluator
from cea_engine.cohort.structure import ONE_OFF_COSTS, Structure
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import quoted
from cea_engine.formulas.model import COST, EFFECT
from cea_engine.inference.monitor import Monitor

ONE_OFF = -1  # the place of one-off amounts, after the states


@dataclass
class Accrued:
    """One strategy's run. The last two axes of every array are cohort and draw."""

    by_part: Floats  # (cost, effect) × (each state or node, then one-off amounts)
    categories: dict[str, Floats] = field(default_factory=lambda: defaultdict(float))  # type: ignore[arg-type]
    trace: Floats | None = None  # time × state. This and the rest are kept only if asked for.
    flows: Floats | None = None  # cycle × move
    chances: Floats | None = None  # of a tree's links
    reach: Floats | None = None  # of its nodes

    def add(self, kind: int, part: int, category: str, amount: Floats) -> None:
        self.by_part[kind, part] += amount
        if kind == COST:
            self.categories[category] = self.categories[category] + amount


def _over_stages(values: Floats) -> Floats:
    return values[0] if len(values) == 1 else values.sum(axis=0)


def run_cohorts(structure: Structure, cells: Evaluator, start: Floats, monitor: Monitor, detailed: bool) -> Accrued:
    """With nₜ₊₁ = nₜPₜ the occupancies, r the yearly rewards and dₜ = (1 + rate)^(−tΔ), a cycle of Δ years adds

        Δ (a dₜ nₜ + (1 − a) dₜ₊₁ nₜ₊₁)·rₜ

    where a is the counting rule's share. `start` is state × cohort × draw. Staying in a tunnel state moves on to its
    next stage, and entering one begins at its first.
    """
    timing, spans = cells.grid.timing, structure.spans
    moves = []
    for source, row in structure.transitions.items():
        shares = cells.shares(row, f"The transitions from {quoted(structure.states[source])}")
        moves += [(source, target, shares[target]) for target in row]
    rewards = [(reward, cells.amount(reward.entry)) for reward in structure.rewards]
    on_moving = {key: cells.amount(entry) for key, entry in structure.on_moving.items()}
    now: Floats = np.zeros((spans[-1].stop, *start.shape[1:]))
    firsts = [span.start for span in spans]
    now[firsts] = start
    found = Accrued(np.zeros((2, len(spans) + 1, *start.shape[1:])))
    for kind, entry in structure.at_start.items():
        found.add(kind, ONE_OFF, ONE_OFF_COSTS, cells.amount(entry).at(0)[0] * start.sum(axis=0))

    weights, ageing = timing.weights(), cells.grid.people.ageing(timing.years + cells.grid.begins)
    factors = np.stack([np.ones_like(ageing), ageing])[..., None]  # (cost, effect) × time × cohort × 1
    early, late = weights.early[..., None, None] * factors[:, :-1], weights.late[..., None, None] * factors[:, 1:]
    # An unchanging reward can wait until the end, when the time spent in its state is known.
    changing = [(reward, amount) for reward, amount in rewards if not amount.steady]
    by_time = np.concatenate([early[:, :1], early[:, 1:] + late[:, :-1], late[:, -1:]], axis=1)[:, :, None]
    by_time = by_time[:1] if np.array_equal(by_time[COST], by_time[EFFECT]) else by_time
    years_in = by_time[:, 0] * now
    if detailed:
        found.trace, found.flows = (
            np.zeros((timing.cycles + 1, *start.shape)),
            np.zeros((timing.cycles, len(moves), *start.shape[1:])),
        )
        found.trace[0] = start
    for cycle in range(timing.cycles):
        if cycle % 50 == 0:
            monitor.check()
        after = np.zeros_like(now)
        for move, (source, target, share) in enumerate(moves):
            span = spans[source]
            flow = now[span] * share.at(cycle)
            if source == target and len(flow) > 1:
                after[span.start + 1 : span.stop] += flow[:-1]
                after[span.stop - 1] += flow[-1]
            else:
                after[firsts[target]] += _over_stages(flow)
            if found.flows is not None:
                found.flows[cycle, move] = _over_stages(flow)
            for kind in (COST, EFFECT) if on_moving else ():
                if each := on_moving.get((kind, source, target)):
                    found.add(
                        kind, ONE_OFF, ONE_OFF_COSTS, _over_stages(flow * each.at(cycle)) * weights.moving[kind, cycle]
                    )
        for reward, amount in changing:
            kind, span = reward.kind, spans[reward.state]
            years = early[kind, cycle] * now[span] + late[kind, cycle] * after[span]
            found.add(kind, reward.state, reward.category, _over_stages(amount.at(cycle) * years))
        years_in += by_time[:, cycle + 1] * after
        now = after
        if found.trace is not None:
            found.trace[cycle + 1] = np.add.reduceat(now, firsts)
    for reward, amount in rewards:
        if amount.steady:
            years = years_in[reward.kind % len(years_in), spans[reward.state]]
            found.add(reward.kind, reward.state, reward.category, _over_stages(amount.at(0) * years))
    return found

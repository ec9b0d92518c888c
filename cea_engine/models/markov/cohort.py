"""Runs the cohorts through the cycles, for a batch of draws at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import quoted
from cea_engine.core.spec import Discount
from cea_engine.formulas.expressions import FUNCTIONS
from cea_engine.inference.monitor import Monitor
from cea_engine.models.markov.evaluation import Evaluator, Functions, time_points
from cea_engine.models.markov.inputs import Cohorts, Mortality
from cea_engine.models.markov.parameters import Strategy
from cea_engine.models.markov.spec import CohortModel
from cea_engine.models.markov.structure import Structure

# The shares of a cycle's reward that go to those in a state at its start, and at its end.
COUNTING = {"start": (1.0, 0.0), "end": (0.0, 1.0), "trapezoid": (0.5, 0.5)}
ONE_OFF = -1  # the place of one-off amounts, after the states
BATCH_OCCUPANCIES, BATCH_CELLS = 40_000, 20_000_000
# Given the modifier's values, whether treated, and a batch of draws: the risks, value × draw.
Risk = Callable[[Floats, Floats, slice], Floats]


@dataclass(frozen=True)
class Totals:
    """One strategy's costs and effects: (cost, effect) × state, then one-off amounts × cohort × draw."""

    by_state: Floats
    trace: list[Floats]  # at each time from 0: compartment × cohort × draw. Kept only if asked for.


@dataclass(frozen=True)
class CohortRunner:
    model: CohortModel
    structure: Structure
    cohorts: Cohorts
    mortality: Mortality | None = None
    points: dict[Any, Any] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", time_points(self.model, self.cohorts))

    def means(self) -> dict[str, Floats]:
        return {name: np.array([shape.marginal.mean()]) for name, shape in self.structure.distributions.items()}

    def functions(self, risk: Risk | None, batch: slice) -> Functions:
        years = self.model.cycle_years
        return {
            **FUNCTIONS,
            "rate_to_prob": lambda rate: -np.expm1(-rate * years),
            "prob_to_rate": lambda probability, over=years: -np.log1p(-probability) / over,
            **({"mortality": self.mortality} if self.mortality else {}),
            **({"trial_risk": lambda value, treated: risk(value, treated, batch)} if risk else {}),
        }

    def totals(
        self, cells: Evaluator, draws: int, discount: Discount, keep_trace: bool = False, monitor: Monitor | None = None
    ) -> Totals:
        """With nₜ₊₁ = nₜPₜ the occupancies, r the yearly rewards and dₜ = (1 + rate)^(−tΔ), a cycle of Δ years adds

            Δ (a dₜ nₜ + b dₜ₊₁ nₜ₊₁)·rₜ

        where (a, b) is the counting rule. An amount on moving is discounted at the cycle's end.
        """
        model, structure = self.model, self.structure
        moves = [
            (source, target, share)
            for source, row in structure.transitions.items()
            for target, share in cells.shares(
                row, f"The transitions from {quoted(structure.states[structure.state_of[source]])}"
            ).items()
        ]
        rewards = [(kind, at, cells.amount(entry)) for (kind, at), entry in structure.rewards.items()]
        on_moving = {key: cells.amount(entry) for key, entry in structure.on_moving.items()}
        now: Floats = np.zeros((len(structure.state_of), len(self.cohorts.ages), draws))
        for at, share in cells.shares(structure.start, "The starting shares").items():
            now[at] = share.at(0)
        by_state, trace = np.zeros((2, len(structure.states) + 1, *now.shape[1:])), [now] * keep_trace
        for kind, entry in structure.at_start.items():
            by_state[kind, ONE_OFF] = cells.amount(entry).at(0)

        worth = (1 + np.array([[discount.cost], [discount.effect]])) ** -(
            model.cycle_years * np.arange(model.cycles + 1)
        )
        early, late = (share * model.cycle_years * worth for share in COUNTING[model.counting])
        # An unchanging reward can wait until the end, when the time spent in its state is known.
        changing = [reward for reward in rewards if len(reward[2].values) > 1]
        early[:, -1] = late[:, 0] = 0
        weights = (early + late)[: 1 if discount.cost == discount.effect else 2, :, None, None, None]
        years_in = weights[:, 0] * now
        for cycle in range(model.cycles):
            if monitor and cycle % 50 == 0:
                monitor.check()
            after = np.zeros_like(now)
            for source, target, share in moves:
                flow = now[source] * share.at(cycle)
                after[target] += flow
                for kind in range(2) if on_moving else ():
                    if amount := on_moving.get((kind, source, target)):
                        by_state[kind, ONE_OFF] += flow * amount.at(cycle) * worth[kind, cycle + 1]
            for kind, at, reward in changing:
                by_state[kind, structure.state_of[at]] += reward.at(cycle) * (
                    early[kind, cycle] * now[at] + late[kind, cycle + 1] * after[at]
                )
            years_in += weights[:, cycle + 1] * after
            now = after
            trace += [now] * keep_trace
        for kind, at, reward in rewards:
            if len(reward.values) == 1:
                by_state[kind, structure.state_of[at]] += reward.values * years_in[kind % len(years_in), at]
        return Totals(by_state, trace)

    def evaluator(
        self,
        strategy: Strategy,
        given: dict[str, Floats],
        risk: Risk | None,
        batch: slice = slice(None),
        numbered: bool = False,
    ) -> Evaluator:
        values = {name: row[batch] if len(row) > 1 else row for name, row in given.items()}
        return Evaluator(
            strategy, self.model, self.points, values, self.functions(risk, batch), batch.start if numbered else None
        )

    def batch_size(self) -> int:
        """Small enough for the occupancies to stay in cache, and for the cells to fit in memory."""
        structure, cells = self.structure, 0
        strategy = structure.strategies[0]
        for needed in (
            *strategy.needs.values(),
            *(strategy.needed_by(entry.formula) for entry in structure.entries() if entry.formula),
        ):
            cells += len(self.points["age" in needed, "cycle" in needed].age)
        return max(
            1,
            min(max(64, BATCH_OCCUPANCIES // (len(structure.state_of) * len(self.cohorts.ages))), BATCH_CELLS // cells),
        )

    def simulate(
        self, given: dict[str, Floats], draws: int, risk: Risk | None, monitor: Monitor, numbered: bool = True
    ) -> Floats:
        """strategy × (cost, effect) × cohort × draw"""
        out, size = np.empty((len(self.structure.strategies), 2, len(self.cohorts.ages), draws)), self.batch_size()
        for start in range(0, draws, size):
            batch = slice(start, min(start + size, draws))
            for index, strategy in enumerate(self.structure.strategies):
                cells = self.evaluator(strategy, given, risk, batch, numbered)
                out[index, ..., batch] = self.totals(
                    cells, batch.stop - start, self.model.discount, monitor=monitor
                ).by_state.sum(axis=1)
            monitor.fraction(batch.stop / draws)
        return out

    def pooled(self, by_cohort: Floats) -> Floats:
        """Averaged over the population, whose cohorts are the last axis but one."""
        return self.cohorts.weights @ by_cohort

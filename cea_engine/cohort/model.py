"""What cohort models, trees and partitioned models share: people, time, and running in batches."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from cea_engine.cohort.evaluation import Entry, Evaluator, Grid, Supply, no_evidence
from cea_engine.cohort.people import People, vocabulary
from cea_engine.cohort.runner import Accrued
from cea_engine.cohort.spec import TimedAnalysis
from cea_engine.cohort.structure import ONE_OFF_COSTS, OTHER_COSTS
from cea_engine.cohort.timing import Timing
from cea_engine.core import limits
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError
from cea_engine.decision.draws import Amounts
from cea_engine.formulas.expressions import Formula
from cea_engine.formulas.model import Branching, Course, Mode, Model, Unit, Values
from cea_engine.formulas.parameters import Parameters, Strategy
from cea_engine.formulas.spec import Position
from cea_engine.inference.monitor import Monitor

BATCH_OCCUPANCIES, BATCH_CELLS = 40_000, 20_000_000


class TimedModel(Model):
    """`supply` gives the functions that rest on fitted evidence, and `supplied` names them."""

    analysis: TimedAnalysis
    states: list[str]
    moves: list[list[int]]
    compartments = 1
    begins = 0.0  # years before the cohort's first cycle

    def __init__(
        self,
        analysis: TimedAnalysis,
        people: People,
        supply: Supply = no_evidence,
        supplied: frozenset[str] = frozenset(),
    ) -> None:
        self.analysis, self.people, self.supply, self.timing = analysis, people, supply, Timing.of(analysis.model)
        self.unit = Unit(analysis.model.effect_unit, analysis.model.higher_is_better)
        tunnels = hasattr(analysis.model, "tunnels")
        self.parameters = Parameters(analysis, vocabulary(analysis, people, tunnels=tunnels, functions=supplied))

    @abstractmethod
    def entries(self) -> list[Entry]: ...

    @abstractmethod
    def accrue(self, cells: Evaluator, monitor: Monitor, detailed: bool) -> Accrued:
        """One strategy, for one batch of draws."""

    def supplied_by(self, supply: Supply) -> Self:
        """The same model on other evidence."""
        other = copy.copy(self)
        other.supply = supply
        return other

    def branching(self, runs: list[Accrued], pooled: Callable[[list[Floats | None]], Floats]) -> Branching | None:
        return None

    @property
    def cohort_names(self) -> list[str]:
        return self.people.cohorts.names

    def formulas(self) -> list[Formula]:
        return [entry.formula for entry in self.entries() if entry.formula]

    def settings(self) -> Position:
        return self.timing.settings()

    def grid(self, settings: Position | None = None, cohort: int | None = None) -> Grid:
        return Grid(self.timing.changed(settings or {}), self.people.only(cohort), self.begins)

    def cells(
        self, strategy: Strategy, grid: Grid, values: Values, batch: slice = slice(0, 1), mode: Mode = "base"
    ) -> Evaluator:
        return Evaluator(self.parameters, strategy, grid, values, batch, mode, self.supply)

    def check_size(self, draws: int) -> None:
        cycles, cohorts, entries = self.timing.cycles, len(self.cohort_names), self.entries()
        steps = len(self.strategies) * cycles * len(entries)
        work = len(self.strategies) * cycles * sum(entry.stages or 1 for entry in entries) * cohorts * draws
        if (
            steps > limits.COHORT_STEPS
            or work > limits.COHORT_WORK
            or cycles * cohorts * max(len(self.states), len(self.moves) / 4) > limits.TRACE_CELLS
        ):
            raise InputError(
                "The model is too large to run in reasonable time.", "Use fewer cycles, cohorts, strategies or draws."
            )

    def batch_size(self, grid: Grid) -> int:
        """Small enough for the occupancies to stay in cache, and for the cells to fit in memory."""
        strategy, entries = self.parameters.strategies[0], self.entries()
        stages = max((entry.stages or 1 for entry in entries), default=1)
        needs = [*strategy.needs.values(), *(strategy.needed_by(entry.formula) for entry in entries if entry.formula)]
        cells = sum(
            len(grid.points(grid.clocks(own)).cycle) * (stages if "time_in_state" in own else 1) for own in needs
        )
        return max(
            1, min(max(64, BATCH_OCCUPANCIES // (self.compartments * grid.age.shape[1])), BATCH_CELLS // max(cells, 1))
        )

    def by_cohort(self, values: Values, draws: int, grid: Grid, mode: Mode, monitor: Monitor) -> Floats:
        """strategy × (cost, effect) × cohort × draw"""
        out, size = np.empty((len(self.strategies), 2, grid.age.shape[1], draws)), self.batch_size(grid)
        for start in range(0, draws, size):
            batch = slice(start, min(start + size, draws))
            for index, strategy in enumerate(self.parameters.strategies):
                cells = self.cells(strategy, grid, values, batch, mode)
                totals = self.accrue(cells, monitor, detailed=False).by_part.sum(axis=1)
                out[index, ..., batch] = np.where(cells.invalid, np.nan, totals)
            monitor.fraction(batch.stop / draws)
        return np.where(np.isnan(out).any(axis=(0, 1, 2)), np.nan, out) if mode == "trials" else out

    def totals(
        self, values: Values, draws: int, settings: Position, mode: Mode, monitor: Monitor, cohort: int | None = None
    ) -> Floats:
        grid = self.grid(settings, cohort)
        return grid.people.cohorts.weights @ self.by_cohort(values, draws, grid, mode, monitor)

    def course_at(self, values: Values, settings: Position, cohort: int | None) -> Course:
        grid = self.grid(settings, cohort)
        runs = [
            self.accrue(self.cells(each, grid, values), Monitor(), detailed=True) for each in self.parameters.strategies
        ]

        def pooled(by_strategy: list[Floats | None]) -> Floats:
            return (grid.people.cohorts.weights @ np.array(by_strategy))[..., 0]

        blank, tree = np.zeros((grid.age.shape[1], 1)), self.branching(runs, pooled)
        named = [
            name
            for name in (*self.analysis.model.cost_categories, *runs[0].categories)
            if name not in (OTHER_COSTS, ONE_OFF_COSTS)
        ]
        categories = {
            name: pooled([run.categories.get(name, 0.0) + blank for run in runs])
            for name in dict.fromkeys([*named, OTHER_COSTS, ONE_OFF_COSTS] if named else [])
        }
        return Course(
            amounts=Amounts(*pooled([run.by_part for run in runs]).swapaxes(0, 1)),
            states=self.states,
            years=grid.timing.years + self.begins,
            trace=pooled([run.trace for run in runs])
            if self.states
            else np.zeros((len(runs), grid.timing.cycles + 1, 0)),
            moves=self.moves,
            flows=None if runs[0].flows is None else pooled([run.flows for run in runs]),
            categories={name: own for name, own in categories.items() if own.any()},
            tree=tree,
        )

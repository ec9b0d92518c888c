"""Works out a strategy's cells for a batch of draws, and checks them.

A cell is evaluated only at the points it can differ between: the distinct ages, the cycles, the cohorts, or none. So
memory grows with points × draws for each cell, and never with every pair of states.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from cea_engine.cohort.people import START_AGE, People
from cea_engine.cohort.timing import Timing
from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.core.errors import InputError, located, quoted
from cea_engine.formulas.expressions import Formula, Functions
from cea_engine.formulas.model import Mode, Values
from cea_engine.formulas.parameters import INPUT, Parameters, Strategy

TOLERANCE = 1e-9
# Given a strategy and a batch of draws, or None for the base case: the functions that rest on fitted evidence.
Supply = Callable[[str, slice | None], Functions]


def no_evidence(strategy: str, batch: slice | None) -> Functions:
    return {}


@dataclass(frozen=True)
class Entry:
    """A cell. `rest` has no formula. In a tunnel state it has a value for each of `stages`."""

    place: str
    formula: Formula | None
    stages: int | None = None


@dataclass(frozen=True)
class Points:
    """The cycle and cohort at which each point first occurs, and for each (cycle, cohort) the point that it is."""

    cycle: Ints
    cohort: Ints
    index: Ints


class Grid:
    """The cycles and cohorts of a run, which `begins` so many years after the cohorts' ages."""

    def __init__(self, timing: Timing, people: People, begins: float = 0.0) -> None:
        self.timing, self.people, self.begins = timing, people, begins
        self.age = np.round(people.cohorts.ages + begins + timing.years[:-1, None], 9)
        by_sex = people.mortality is not None and people.mortality.by_sex
        self._of_cohorts = {START_AGE, *people.cohorts.columns, *["mortality()"] * by_sex}
        self._points: dict[tuple[bool, bool, bool], Points] = {}

    def clocks(self, needed: frozenset[str]) -> tuple[bool, bool, bool]:
        """Does a cell with those needs depend on age, on the cycle, and on more of a cohort than its age now?"""
        return "age" in needed, "cycle" in needed, bool(needed & self._of_cohorts)

    def points(self, clocks: tuple[bool, bool, bool]) -> Points:
        if clocks not in self._points:
            (by_age, by_cycle, by_cohort), (cycles, cohorts) = clocks, self.age.shape
            if by_age and not by_cycle and not by_cohort:
                keys = self.age
            else:
                across = np.arange(cohorts) if by_age or by_cohort else np.zeros(1)
                keys = np.arange(cycles)[:, None] * cohorts * (by_age or by_cycle) + across
            _, first, which = np.unique(keys.ravel(), return_index=True, return_inverse=True)
            cycle, cohort = np.divmod(first, keys.shape[1])
            self._points[clocks] = Points(cycle, cohort, which.reshape(keys.shape))
        return self._points[clocks]

    def values(self, points: Points) -> dict[str, Any]:
        """What formulas may name, as column vectors."""
        cohorts = self.people.cohorts
        own = {name: values[points.cohort] for name, values in (cohorts.columns | {START_AGE: cohorts.ages}).items()}
        own |= {"age": self.age[points.cycle, points.cohort], "cycle": points.cycle.astype(float)}
        return {name: values[:, None] for name, values in own.items()} | {"cycle_years": self.timing.cycle_years}

    def functions(self, points: Points) -> Functions:
        years, mortality = self.timing.cycle_years, self.people.mortality
        functions: dict[str, Callable[..., Any]] = {
            "rate_to_prob": lambda rate: -np.expm1(-rate * years),
            "prob_to_rate": lambda probability, over=years: -np.log1p(-probability) / over,
        }
        if mortality:
            male = self.people.men[points.cohort, None] if mortality.by_sex else 0.0
            functions["mortality"] = partial(mortality, male=male)
        return functions


@dataclass(frozen=True)
class Evaluated:
    """`values` is stage × point × draw, with a length of 1 for whichever it does not vary with."""

    values: Floats
    points: Points

    @property
    def steady(self) -> bool:
        return self.values.shape[1] == 1 or bool((self.points.index == self.points.index[0]).all())

    def at(self, cycle: int) -> Floats:
        """stage × cohort × draw, likewise."""
        return self.values if self.values.shape[1] == 1 else self.values[:, self.points.index[cycle]]

    def throughout(self) -> Floats:
        """cycle × cohort × draw, likewise, for a cell with no stages."""
        return self.values[:1] if self.values.shape[1] == 1 else self.values[0, self.points.index]


class Evaluator:
    """One strategy's cells for one batch of draws. In mode "trials", `invalid` marks the draws with a fault."""

    def __init__(
        self,
        parameters: Parameters,
        strategy: Strategy,
        grid: Grid,
        values: Values,
        batch: slice,
        mode: Mode,
        supply: Supply,
    ) -> None:
        self.strategy, self.grid, self.batch, self.mode = strategy, grid, batch, mode
        self.given = {INPUT + name: (row[batch] if len(row) > 1 else row)[None] for name, row in values.items()}
        self.functions = {**parameters.functions, **supply(strategy.name, batch if mode == "draws" else None)}
        self.draws, self._shadowed = batch.stop - batch.start, frozenset(parameters.names)
        self.invalid: Bools = np.zeros(self.draws, bool)
        self._known: dict[tuple[object, ...], tuple[dict[str, Any], Functions]] = {}

    def _clocks(self, entries: list[Entry]) -> tuple[bool, bool, bool]:
        needs = (self.strategy.needed_by(entry.formula) for entry in entries if entry.formula)
        return self.grid.clocks(frozenset[str]().union(*needs) - self._shadowed)

    def _fault(
        self, entry: Entry, wrong: Bools, clocks: tuple[bool, bool, bool]
    ) -> tuple[str, tuple[int, int, int]] | None:
        """Where the first fault is, in words and as an index, if it is to be reported."""
        if not wrong.any():
            return None
        if self.mode == "trials":
            self.invalid |= wrong.any(axis=(0, 1))
            return None
        points, rows = self.grid.points(clocks), np.flatnonzero(wrong.any(axis=(0, 2)))
        point = int(rows[points.cycle[rows].argmin()])
        stage, draw = map(int, np.argwhere(wrong[:, point])[0])
        words = f"strategy {quoted(self.strategy.name)}"
        if self.grid.timing.cycles > 1:
            words += f", cycle {points.cycle[point]}{'' if any(clocks[:2]) else ' (and every other)'}"
        words += f", age {self.grid.age[points.cycle[point], points.cohort[point]]:g}" * clocks[0]
        words += f", cohort {quoted(self.grid.people.cohorts.names[points.cohort[point]])}" * clocks[2]
        words += f", {stage} cycles into the tunnel" * (entry.stages is not None)
        words += f", in simulation {self.batch.start + draw + 1:,}" * (self.mode == "draws" and wrong.shape[2] > 1)
        return words, (stage, point, draw)

    def _evaluate(self, entry: Entry, clocks: tuple[bool, bool, bool]) -> Floats:
        assert entry.formula is not None
        points, needed = self.grid.points(clocks), self.strategy.needed_by(entry.formula)
        if "time_in_state" in needed and entry.stages is None:
            raise InputError(
                f"{entry.place}: time_in_state is known only in a tunnel state.", "Make the state a tunnel."
            )
        stages = entry.stages if "time_in_state" in needed else None
        if (clocks, stages) not in self._known:
            named = {name: value for name, value in self.grid.values(points).items() if name not in self._shadowed}
            named["time_in_state"] = np.arange(stages or 0, dtype=float)[:, None, None]
            self._known[clocks, stages] = named | self.given, {**self.grid.functions(points), **self.functions}
        known, functions = self._known[clocks, stages]
        with located(f"{entry.place}, strategy {quoted(self.strategy.name)}"):
            for name, formula in self.strategy.definitions.items():
                if name in needed and name not in known:
                    known[name] = formula.value(known, functions)
            values = np.array(entry.formula.value(known, functions), float, ndmin=3, copy=None)
        if fault := self._fault(entry, wrong := ~(np.abs(values) < 1e100), clocks):
            raise InputError(
                f"{entry.place}, {fault[0]}: the formula gives no usable number.",
                "Look for a division by zero, or the log or root of a negative.",
            )
        return np.where(wrong, 0.0, values) if self.invalid.any() else values

    def amount(self, entry: Entry) -> Evaluated:
        clocks = self._clocks([entry])
        return Evaluated(self._evaluate(entry, clocks), self.grid.points(clocks))

    def shares(self, row: dict[int, Entry], subject: str) -> dict[int, Evaluated]:
        """Probabilities that must sum to 1, of which one may be the rest."""
        clocks, rest = self._clocks(list(row.values())), [target for target, entry in row.items() if not entry.formula]
        if not row:
            raise InputError(f"{subject} have no entry.", "Give them.")
        if len(rest) > 1:
            raise InputError(f"{subject} have rest more than once.", "Keep it in one cell.")
        values = {target: self._evaluate(entry, clocks) for target, entry in row.items() if entry.formula}
        for target, value in values.items():
            if fault := self._fault(row[target], (value < -TOLERANCE) | (value > 1 + TOLERANCE), clocks):
                raise InputError(
                    f"{row[target].place}, {fault[0]}: {value[fault[1]]:.6g} is not between 0 and 1.",
                    "If it is a rate, write rate_to_prob(…).",
                )
        total = reduce(np.add, values.values(), np.zeros((1, 1, 1)))
        wrong = total > 1 + TOLERANCE if rest else np.abs(total - 1) > TOLERANCE
        if fault := self._fault(next(iter(row.values())), wrong, clocks):
            problem = f"{subject}, {fault[0]}, sum to {total[fault[1]]:.10g}"
            if rest:
                raise InputError(f"{problem}, which leaves less than nothing for the rest.", "Lower them.")
            raise InputError(f"{problem}, not 1.", "Correct them, or write rest in one cell.")
        values |= dict.fromkeys(rest, 1 - total)
        if self.invalid.any():  # or their occupancies could overflow
            values = {target: np.where(self.invalid, 0.0, value) for target, value in values.items()}
        return {target: Evaluated(value, self.grid.points(clocks)) for target, value in values.items()}

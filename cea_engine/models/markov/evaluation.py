"""Works out a strategy's cells for a batch of draws, and checks them.

A cell is evaluated only at the points it can differ between: the distinct ages, the cycles, both, or
neither. So memory grows with points × draws for each cell, and never with every pair of states.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.core.errors import InputError, located, quoted
from cea_engine.models.markov.inputs import Cohorts
from cea_engine.models.markov.parameters import GENERAL, Strategy
from cea_engine.models.markov.spec import CohortModel
from cea_engine.models.markov.structure import Entry

TOLERANCE = 1e-9
Functions = Mapping[str, Callable[..., Any]]


@dataclass(frozen=True)
class Points:
    """Column vectors of ages and cycles, and for each (cycle, cohort) the point that it is."""

    age: Floats
    cycle: Floats
    index: Ints


def time_points(model: CohortModel, cohorts: Cohorts) -> dict[tuple[bool, bool], Points]:
    """By whether a cell depends on age, and on cycle. Each point keeps the first cycle at which it occurs."""
    cycle = np.repeat(np.arange(model.cycles, dtype=float)[:, None], len(cohorts.ages), axis=1)
    age = np.round(cohorts.ages + cycle * model.cycle_years, 9)
    _, first, which = np.unique(age.ravel(), return_index=True, return_inverse=True)
    return {
        (False, False): Points(age[:1, :1], cycle[:1, :1], np.zeros((model.cycles, 1), np.int64)),
        (False, True): Points(age[:, :1], cycle[:, :1], np.arange(model.cycles)[:, None]),
        (True, False): Points(age.ravel()[first, None], cycle.ravel()[first, None], which.reshape(age.shape)),
        (True, True): Points(age.reshape(-1, 1), cycle.reshape(-1, 1), np.arange(age.size).reshape(age.shape)),
    }


@dataclass(frozen=True)
class Evaluated:
    """`values` is point × draw, with a length of 1 for whichever it does not vary with."""

    values: Floats
    points: Points

    def at(self, cycle: int) -> Floats:
        """cohort × draw, likewise."""
        return self.values if len(self.values) == 1 else self.values[self.points.index[cycle]]


class Evaluator:
    """`given` replaces parameters' general values with a row of draws. `first_draw` numbers them for errors."""

    def __init__(
        self,
        strategy: Strategy,
        model: CohortModel,
        points: dict[tuple[bool, bool], Points],
        given: dict[str, Floats],
        functions: Functions,
        first_draw: int | None,
    ) -> None:
        self.strategy, self.points, self.functions, self.first_draw = strategy, points, functions, first_draw
        self.given = {"cycle_years": model.cycle_years, **{GENERAL + name: row[None] for name, row in given.items()}}
        self._known: dict[tuple[object, ...], dict[str, Any]] = {}

    def _clocks(self, entries: list[Entry]) -> tuple[bool, bool]:
        needed = frozenset[str]().union(*(self.strategy.needed_by(entry.formula) for entry in entries if entry.formula))
        return "age" in needed, "cycle" in needed

    def _where(self, entry: Entry, wrong: Bools, clocks: tuple[bool, bool]) -> tuple[str, tuple[int, int]]:
        points, rows = self.points[clocks], np.flatnonzero(wrong.any(axis=1))
        point = int(rows[points.cycle[rows, 0].argmin()])
        draw = int(wrong[point].argmax())
        words = (
            f"strategy {quoted(self.strategy.name)}, cycle "
            f"{points.cycle[point, 0]:g}{'' if any(clocks) else ' (and every other)'}"
        )
        words += f", age {points.age[point, 0]:g}" * clocks[0] + f", {entry.stage} cycles into the tunnel" * (
            entry.stage is not None
        )
        if self.first_draw is not None and wrong.shape[1] > 1:
            words += f", in simulation {self.first_draw + draw + 1:,}"
        return words, (point, draw)

    def _evaluate(self, entry: Entry, clocks: tuple[bool, bool]) -> Floats:
        assert entry.formula is not None
        points, needed = self.points[clocks], self.strategy.needed_by(entry.formula)
        if "time_in_state" in needed and entry.stage is None:
            raise InputError(
                f"{entry.place}: time_in_state is known only in a tunnel state.", "Make the state a tunnel."
            )
        stage = entry.stage if "time_in_state" in needed else None
        known = self._known.setdefault(
            (clocks, stage), {**self.given, "age": points.age, "cycle": points.cycle, "time_in_state": stage}
        )
        with located(f"{entry.place}, strategy {quoted(self.strategy.name)}"):
            for name, formula in self.strategy.definitions.items():
                if name in needed and name not in known:
                    known[name] = formula.value(known, self.functions)
            values = np.atleast_2d(np.asarray(entry.formula.value(known, self.functions), float))
        if (wrong := ~(np.abs(values) < 1e100)).any():
            where = self._where(entry, wrong, clocks)[0]
            raise InputError(
                f"{entry.place}, {where}: the formula gives no usable number.",
                "Look for a division by zero, or the log or root of a negative.",
            )
        return values

    def amount(self, entry: Entry) -> Evaluated:
        clocks = self._clocks([entry])
        return Evaluated(self._evaluate(entry, clocks), self.points[clocks])

    def shares(self, row: dict[int, Entry], subject: str) -> dict[int, Evaluated]:
        """Probabilities that must sum to 1, of which one may be the rest."""
        clocks, rest = (
            self._clocks(list(row.values())),
            [target for target, entry in row.items() if entry.formula is None],
        )
        if not row:
            raise InputError(f"{subject} have no entry.", "Give them.")
        if len(rest) > 1:
            raise InputError(f"{subject} have rest more than once.", "Keep it in one cell.")
        values = {target: self._evaluate(entry, clocks) for target, entry in row.items() if entry.formula}
        for target, value in values.items():
            if (wrong := (value < -TOLERANCE) | (value > 1 + TOLERANCE)).any():
                where, at = self._where(row[target], wrong, clocks)
                raise InputError(
                    f"{row[target].place}, {where}: {value[at]:.6g} is not between 0 and 1.",
                    "If it is a rate, write rate_to_prob(…).",
                )
        total = reduce(np.add, values.values(), np.zeros((1, 1)))
        if (wrong := total > 1 + TOLERANCE if rest else np.abs(total - 1) > TOLERANCE).any():
            where, at = self._where(next(iter(row.values())), wrong, clocks)
            problem = f"{subject}, {where}, sum to {total[at]:.10g}"
            if rest:
                raise InputError(f"{problem}, which leaves less than nothing for the rest.", "Lower them.")
            raise InputError(f"{problem}, not 1.", "Correct them, or write rest in one cell.")
        return {
            target: Evaluated(value, self.points[clocks])
            for target, value in (values | dict.fromkeys(rest, 1 - total)).items()
        }

"""What every model written as formulas can do: run at any position of its inputs."""

from abc import ABC, abstractmethod
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted, suggestion
from cea_engine.core.formats import plural, readable
from cea_engine.decision.draws import Amounts, Draws
from cea_engine.formulas.distributions import Distribution
from cea_engine.formulas.expressions import Formula, fixed_value
from cea_engine.formulas.parameters import INPUT, Parameters
from cea_engine.formulas.spec import FormulaAnalysis, Position
from cea_engine.inference.monitor import Monitor

COST, EFFECT = 0, 1
DISCOUNT_COST, DISCOUNT_EFFECT, HORIZON = "model.discount.cost", "model.discount.effect", "model.horizon"
SETTINGS = {
    DISCOUNT_COST: ("Discount rate for costs", "a year"),
    DISCOUNT_EFFECT: ("Discount rate for effects", "a year"),
    HORIZON: ("Horizon", "years"),
}
# With "draws" the evidence is drawn too, and a fault names its simulation. With "trials" a fault gives NaN.
Mode = Literal["base", "draws", "trials"]
Values = dict[str, Floats]  # by input: one value, or one a draw


class Unit(NamedTuple):
    name: str = "QALY"
    higher_is_better: bool = True

    def draws(self, strategies: list[str], totals: Floats) -> Draws:
        """From strategy × (cost, effect) × draw."""
        cost, effect = totals[:, COST].T, totals[:, EFFECT].T
        return Draws(tuple(strategies), cost, effect, self.name, plural(self.name), self.higher_is_better)


@dataclass(frozen=True)
class Input:
    """`base` is None for a formula that has no single value. `strategy` is the one that sets it, if any does."""

    name: str
    label: str
    unit: str
    base: float | None
    distribution: Distribution | None = None
    strategy: str | None = None
    computed: bool = False

    @property
    def is_switch(self) -> bool:
        return self.distribution is None and self.base in (0, 1) and self.name not in SETTINGS


@dataclass(frozen=True)
class Branching:
    """A decision tree. `links` is link × (from, to)."""

    nodes: list[str]
    links: list[list[int]]
    chances: Floats  # strategy × link
    reach: Floats  # strategy × node


@dataclass(frozen=True)
class Course:
    """One run in detail."""

    amounts: Amounts  # strategy × (each node of any tree, each state, then one-off amounts)
    states: list[str]
    years: Floats
    trace: Floats  # strategy × time × state
    moves: list[list[int]]  # move × (from, to)
    flows: Floats | None  # strategy × cycle × move
    categories: dict[str, Floats] = field(default_factory=dict)  # of cost, by strategy
    tree: Branching | None = None

    @property
    def totals(self) -> Floats:
        """strategy × (cost, effect) × 1"""
        return np.stack([each.sum(axis=1) for each in self.amounts], axis=1)[..., None]


class Model(ABC):
    """`cohort` picks one of `cohort_names`; without it, results are for the whole population."""

    analysis: FormulaAnalysis
    parameters: Parameters
    unit: Unit

    @property
    @abstractmethod
    def cohort_names(self) -> list[str]: ...

    @abstractmethod
    def formulas(self) -> list[Formula]:
        """Those of all its cells."""

    @abstractmethod
    def settings(self) -> Position:
        """Those of SETTINGS that it has, at their base values."""

    @abstractmethod
    def totals(
        self, values: Values, draws: int, settings: Position, mode: Mode, monitor: Monitor, cohort: int | None = None
    ) -> Floats:
        """strategy × (cost, effect) × draw"""

    @abstractmethod
    def course_at(self, values: Values, settings: Position, cohort: int | None) -> Course: ...

    @property
    def strategies(self) -> list[str]:
        return [strategy.name for strategy in self.parameters.strategies]

    @cached_property
    def needed(self) -> dict[str, frozenset[str]]:
        """By strategy: every name and function that its cells depend on."""
        return self.parameters.needed_by(self.formulas())

    def users(self, name: str) -> list[str]:
        return [strategy for strategy, needed in self.needed.items() if INPUT + name in needed]

    def _label(self, name: str) -> str:
        strategy, key = self.parameters.owners.get(name, (None, name))
        described = self.analysis.inputs
        if name != key and name in described and described[name].label:
            return described[name].label
        label = (described[key].label if key in described else "") or readable(key)
        is_overridden = any(other == key and self.users(each) for each, (_, other) in self.parameters.owners.items())
        users = [strategy] if strategy else self.users(name)
        if strategy or (is_overridden and len(users) < len(self.strategies)):
            return f"{label}, {listing(users, limit=2)}"
        return label

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """Every number that can be moved, and every formula that has a range."""
        parameters, described, found = self.parameters, self.analysis.inputs, {}
        known = {name: shape.base for name, shape in parameters.distributions.items()}
        known |= {name: value for name, each in parameters.formulas.items() if (value := fixed_value(each)) is not None}
        for name in (*parameters.names, *parameters.owners):
            strategy, key = parameters.owners.get(name, (None, name))
            if name not in parameters.locked and (name in known or name in self.analysis.ranges):
                base = known[name] if name in known else fixed_value(parameters.formulas[name], known)
                unit = next(
                    (described[each].unit for each in (name, key) if each in described and described[each].unit), ""
                )
                shape = parameters.distributions.get(name)
                found[name] = Input(name, self._label(name), unit, base, shape, strategy, name not in known)
        return found | {name: Input(name, *SETTINGS[name], base) for name, base in self.settings().items()}

    def input(self, name: str) -> Input:
        if name in self.parameters.locked:
            raise InputError(
                f"{quoted(name)} cannot be moved, as a distribution rests on it.", "Move that distribution's parameter."
            )
        if name not in self.inputs and name in self.parameters.formulas:
            raise InputError(f"{quoted(name)} is a formula.", "Move the numbers in it, or give it a range.")
        if name not in self.inputs:
            raise InputError(f"there is no parameter {quoted(name)}.", suggestion(name, self.inputs))
        return self.inputs[name]

    def _split(self, position: Position, values: Values) -> tuple[Values, Position]:
        changes = {self.input(name).name: np.array([value]) for name, value in position.items()}
        moved = self.parameters.moved(values, {name: row for name, row in changes.items() if name not in SETTINGS})
        return moved, {name: value for name, value in position.items() if name in SETTINGS}

    def course(self, position: Position | None = None, cohort: int | None = None) -> Course:
        return self.course_at(*self._split(position or {}, self.parameters.base_values()), cohort)

    def base_draws(self, position: Position | None = None) -> Draws:
        return self.unit.draws(self.strategies, self.course(position).totals)

    def simulated(
        self, drawn: Values, draws: int, monitor: Monitor, position: Position | None = None, cohort: int | None = None
    ) -> Draws:
        """The first of the drawn values, with the inputs of `position` held where it puts them."""
        values, settings = self._split(
            position or {}, {name: drawn[name][:draws] for name in self.parameters.distributions}
        )
        return self.unit.draws(self.strategies, self.totals(values, draws, settings, "draws", monitor, cohort))

    def tried(self, positions: list[Position], monitor: Monitor | None = None, cohort: int | None = None) -> Draws:
        """A row for each position, of NaN where the model cannot be run. Those that can be are run together."""
        batches, base = defaultdict(list), self.parameters.base_values()
        for at, position in enumerate(positions):
            settings = tuple((name, value) for name, value in position.items() if name in SETTINGS)
            batches[settings, frozenset(name for name in position if self.input(name).computed)].append(at)
        totals = np.full((len(self.strategies), 2, len(positions)), np.nan)
        for (settings, _), members in batches.items():
            each = [self._split(positions[at], base)[0] for at in members]
            values = {
                name: np.array([own[name][0] if name in own else self.inputs[name].base for own in each])
                for name in set[str]().union(*each)
            }
            values = {name: row[:1] if (row == row[0]).all() else row for name, row in values.items()}
            with suppress(InputError):
                totals[..., members] = self.totals(
                    values, len(members), dict(settings), "trials", monitor or Monitor(), cohort
                )
        return self.unit.draws(self.strategies, totals)

"""Checks a model's parameters, and works out each strategy's definitions of them."""

import keyword
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Remedy, located, quoted, suggestion
from cea_engine.formulas.distributions import (
    Distribution,
    Written,
    correlated_normals,
    dirichlet_shares,
    is_distribution,
    read_distribution,
    single_distribution,
)
from cea_engine.formulas.expressions import FUNCTIONS, Formula, fixed_value, parse
from cea_engine.formulas.spec import Cell, FormulaAnalysis, LookUp

RESERVED = frozenset({"age", "cycle", "time_in_state", "rest", "cycle_years"})
# Every parameter is defined through an input, "price" or "Drug.price", which is where draws and changes come in.
INPUT = "input "


@dataclass(frozen=True)
class Vocabulary:
    """What formulas may use besides parameters. `lacking` says why a name or function that could be used cannot."""

    names: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()
    lacking: dict[str, tuple[str, Remedy]] = field(default_factory=dict)


@dataclass(frozen=True)
class Strategy:
    name: str
    definitions: dict[str, Formula]  # each after those that it uses
    needs: dict[str, frozenset[str]]  # by parameter: every name and function that it depends on, itself included

    def needed_by(self, formula: Formula) -> frozenset[str]:
        return called(formula).union(*(self.needs.get(name, {name}) for name in formula.names))


def called(formula: Formula) -> frozenset[str]:
    return frozenset(f"{name}()" for name in formula.calls)


def own_input(strategy: str, parameter: str) -> str:
    return f"{strategy}.{parameter}"


def _through(name: str) -> Formula:
    return Formula(INPUT + name, names=frozenset([INPUT + name]))


def _renamed(formula: Formula, old: str, new: str) -> Formula:
    if old not in formula.names:
        return formula
    operands = tuple(_renamed(operand, old, new) for operand in formula.operands)
    return Formula(formula.head if operands else new, operands, formula.names - {old} | {new}, formula.calls)


def _look_up(name: str, table: LookUp) -> Callable[[Floats], Floats]:
    order = np.argsort(table.at)
    points, values = np.array(table.at)[order], np.array(table.values)[order]

    def value_at(x: Floats) -> Floats:
        if np.any(x < points[0] - 1e-9):
            raise InputError(
                f"the table {quoted(name)} is needed at {np.nanmin(x):g}, but begins at {points[0]:g}.", "Extend it."
            )
        stepped = values[np.searchsorted(points, np.add(x, 1e-9), side="right") - 1]
        return np.where(np.isnan(x), np.nan, np.interp(x, points, values) if table.interpolate else stepped)

    return value_at


class Parameters:
    """`formulas` and `distributions` are by input. `locked` inputs cannot be moved, as a distribution rests on them."""

    def __init__(self, analysis: FormulaAnalysis, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.formulas, self.distributions = vocabulary, dict[str, Formula](), dict[str, Distribution]()
        self.locked, self.names = set[str](), [*analysis.parameters]
        self.functions: dict[str, Callable[..., Any]] = FUNCTIONS | {
            f"lookup:{name}": _look_up(name, table) for name, table in analysis.tables.items()
        }
        self.names += [name for group in analysis.correlated.values() for name in group.names]
        for name in self.names:
            self._check_name(name)
        self.owners = {own_input(name, key): (name, key) for name, own in analysis.strategies.items() for key in own}
        self._read(analysis)
        self.strategies = [self._define(name, list(own)) for name, own in analysis.strategies.items()]

    def _check_name(self, name: str) -> None:
        if (
            not name.isidentifier()
            or keyword.iskeyword(name)
            or name in RESERVED
            or unicodedata.normalize("NFKC", name) != name
        ):
            raise InputError(
                f"Parameter {quoted(name)}: this cannot be a name.",
                "Use letters, digits and _, and no word that formulas reserve, such as age or lambda.",
            )
        if self.names.count(name) > 1:
            raise InputError(
                f"Parameter {quoted(name)} is defined twice.", "Keep it among the correlated ones, or the others."
            )

    def _place(self, name: str) -> str:
        if name not in self.owners:
            return f"Parameter {quoted(name)}"
        return f"Strategy {quoted(self.owners[name][0])}, parameter {quoted(self.owners[name][1])}"

    def checked(self, cell: Cell) -> Formula:
        formula, vocabulary = parse(cell), self.vocabulary
        for name in sorted(formula.names - {*self.names, *vocabulary.names}):
            if name == "rest":
                raise InputError("rest is used inside a formula.", "It must be the whole of a transition's cell.")
            advice = suggestion(name, [*self.names, *sorted(vocabulary.names)])
            raise InputError(*vocabulary.lacking.get(name, (f"there is no parameter {quoted(name)}.", advice)))
        for call in sorted(formula.calls - {*self.functions, *vocabulary.functions}):
            function, _, argument = call.partition(":")
            known = [
                each.partition(":")[2]
                for each in (*self.functions, *vocabulary.functions)
                if each.startswith(f"{function}:")
            ]
            if argument and (known or function == "lookup"):
                raise InputError(
                    f"{function} knows no {quoted(argument)}.", suggestion(argument, known) or "Add that table."
                )
            raise InputError(
                *vocabulary.lacking.get(function, (f"{function}() has no meaning in this kind of model.", ""))
            )
        return formula

    def _fixed_values(self, general: list[str]) -> dict[str, float]:
        fixed: dict[str, float] = {}
        while found := {
            name: value
            for name in general
            if name in self.formulas
            and name not in fixed
            and (value := fixed_value(self.formulas[name], fixed)) is not None
        }:
            fixed |= found
        return fixed

    def _lock(self, names: frozenset[str]) -> None:
        for name in names:
            self.locked.add(name)
            self._lock(self.formulas[name].names)

    def _read(self, analysis: FormulaAnalysis) -> None:
        cells = analysis.parameters | {
            name: analysis.strategies[owner][key] for name, (owner, key) in self.owners.items()
        }
        for name, cell in cells.items():
            with located(self._place(name)):
                if name in self.owners and (key := self.owners[name][1]) not in self.names:
                    raise InputError(
                        "a strategy can change only a parameter that is defined.", suggestion(key, self.names)
                    )
                if not is_distribution(cell):
                    self.formulas[name] = self.checked(cell)
        fixed, groups = self._fixed_values(list(analysis.parameters)), dict[str, dict[str, Written]]()
        for name, cell in cells.items():
            with located(self._place(name)):
                if written := read_distribution(cell, fixed):
                    self._lock(written.uses)
                    if not written.group:
                        self.distributions[name] = single_distribution(written)
                    else:
                        group = own_input(self.owners[name][0], written.group) if name in self.owners else written.group
                        groups.setdefault(group, {})[name] = written
        for name, (_, key) in self.owners.items():
            if key in self.locked:
                raise InputError(
                    f"{self._place(name)}: a distribution rests on it, and would not change with it.",
                    "Give the strategy a distribution of its own.",
                )
        for group, members in groups.items():
            with located(self._place(next(iter(members)))):
                for name, share in dirichlet_shares(group, members).items():
                    if isinstance(share, Distribution):
                        self.distributions[name] = share
                    else:
                        self.formulas[name] = parse(share)
                        self.locked.add(name)
        for group, joint in analysis.correlated.items():
            with located(f"Correlated parameters {quoted(group)}"):
                self.distributions |= correlated_normals(joint.names, joint.mean, joint.covariance)

    def _define(self, name: str, changed: list[str]) -> Strategy:
        definitions = {key: _through(own_input(name, key) if key in changed else key) for key in self.names}
        definitions |= {INPUT + key: self.formulas[key] for key in self.names if key in self.formulas}
        for key in changed:
            if formula := self.formulas.get(own_input(name, key)):
                # Within its own definition, a parameter's name means its general value.
                definitions[INPUT + own_input(name, key)] = _renamed(formula, key, INPUT + key)
        try:
            order = list(
                TopologicalSorter({key: sorted(formula.names) for key, formula in definitions.items()}).static_order()
            )
        except CycleError as error:
            loop = [key for key in reversed(error.args[1][1:]) if not key.startswith(INPUT)]
            raise InputError(
                f"Strategy {quoted(name)}: the definitions are circular ({' needs '.join([*loop, loop[0]])}).",
                "Give one of them a number.",
            ) from None
        needs: dict[str, frozenset[str]] = {}
        for key in order:
            formula = definitions.get(key, Formula(0))
            needs[key] = (called(formula) | {key}).union(*(needs[used] for used in formula.names))
        return Strategy(name, {key: definitions[key] for key in order if key in definitions}, needs)

    def needed_by(self, formulas: list[Formula]) -> dict[str, frozenset[str]]:
        """By strategy: every name and function that those formulas depend on."""
        return {each.name: frozenset[str]().union(*map(each.needed_by, formulas)) for each in self.strategies}

    def base_values(self) -> dict[str, Floats]:
        return {name: np.array([shape.base]) for name, shape in self.distributions.items()}

    def moved(self, values: dict[str, Floats], changes: dict[str, Floats]) -> dict[str, Floats]:
        """Those values with some inputs held at others. A Dirichlet's remaining shares keep their proportions."""
        moved = values | changes
        for group in {self.distributions[name].group for name in changes if name in self.distributions} - {None}:
            shares = [name for name, shape in self.distributions.items() if shape.group == group]
            left = 1 - sum(changes[name] for name in shares if name in changes)
            free = [name for name in shares if name not in changes]
            moved |= {name: values[name] * left / sum(values[other] for other in free) for name in free}
        return moved

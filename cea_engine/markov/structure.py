"""Checks a model's names and formulas, and lays out its states, tunnels and cells."""

import keyword
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from cea_engine import limits
from cea_engine.errors import InputError, listing, quoted, suggestion
from cea_engine.markov.distributions import (
    Distribution,
    Written,
    dirichlet_shares,
    read_distribution,
    single_distribution,
)
from cea_engine.markov.formulas import Formula, parse
from cea_engine.markov.spec import Cell, MarkovAnalysis

CLOCKS = frozenset({"age", "cycle", "time_in_state"})
RESERVED = CLOCKS | {"rest", "cycle_years"}
COST, EFFECT = 0, 1
# A strategy's formula may use the parameter that it overrides, which then means the general definition.
GENERAL = "general "


@contextmanager
def located(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@dataclass(frozen=True)
class Entry:
    """A cell. `rest` has no formula. `stage` is the number of cycles already spent in a tunnel state."""

    place: str
    formula: Formula | None
    stage: int | None = None


@dataclass(frozen=True)
class Strategy:
    name: str
    definitions: dict[str, Formula]  # each after those that it uses
    needs: dict[str, frozenset[str]]  # by parameter: every name that it depends on, itself included

    def needed_by(self, formula: Formula) -> frozenset[str]:
        return frozenset[str]().union(*(self.needs.get(name, {name}) for name in formula.names))


@dataclass(frozen=True)
class Structure:
    """A tunnel state is a run of compartments; any other state is one. Numbers below are compartments."""

    states: list[str]
    state_of: list[int]
    start: dict[int, Entry]
    transitions: dict[int, dict[int, Entry]]  # one without any is absorbing
    rewards: dict[tuple[int, int], Entry]  # by (COST or EFFECT, compartment)
    on_moving: dict[tuple[int, int, int], Entry]  # by (COST or EFFECT, from, to)
    at_start: dict[int, Entry]
    distributions: dict[str, Distribution]
    strategies: list[Strategy]

    def entries(self) -> list[Entry]:
        groups: list[dict[Any, Entry]] = [
            self.start,
            *self.transitions.values(),
            self.rewards,
            self.on_moving,
            self.at_start,
        ]
        return [entry for group in groups for entry in group.values() if entry.formula]


def _read_parameters(analysis: MarkovAnalysis) -> tuple[dict[str, Formula], dict[str, Distribution]]:
    formulas, distributions, groups = {}, {}, dict[str, dict[str, Written]]()
    for name, cell in analysis.parameters.items():
        with located(f"Parameter {quoted(name)}"):
            if (
                not name.isidentifier()
                or keyword.iskeyword(name)
                or name in RESERVED
                or unicodedata.normalize("NFKC", name) != name
            ):
                raise InputError(
                    "this cannot be a name. Use letters, digits and _, and no word that formulas reserve, such as age "
                    "or lambda."
                )
            if (written := read_distribution(cell)) is None:
                formulas[name] = parse(cell)
            elif written.group:
                groups.setdefault(written.group, {})[name] = written
            else:
                distributions[name] = single_distribution(written)
    for group, members in groups.items():
        with located(f"Parameter {quoted(next(iter(members)))}"):
            distributions |= dirichlet_shares(group, members)
    return formulas, distributions


def _renamed(formula: Formula, old: str, new: str) -> Formula:
    if old not in formula.names:
        return formula
    operands = tuple(_renamed(operand, old, new) for operand in formula.operands)
    return Formula(formula.head if operands else new, operands, formula.names - {old} | {new}, formula.calls)


def _check_names(formula: Formula, analysis: MarkovAnalysis) -> None:
    known = [*analysis.parameters, *sorted(RESERVED - {"rest"})]
    for name in sorted(formula.names - set(known)):
        raise InputError(
            "rest must be the whole of a transition's cell."
            if name == "rest"
            else f"there is no parameter {quoted(name)}. {suggestion(name, known)}"
        )
    for function, section in (("mortality", "life_table"), ("trial_risk", "trial")):
        if function in formula.calls and getattr(analysis, section) is None:
            raise InputError(
                f"{function}() needs a {section.replace('_', ' ')}. Upload one, or add a [{section}] section."
            )
    if "age" in formula.names and analysis.model.age is None and analysis.population is None:
        raise InputError("age is used, but no starting age is given. Set age in [model], or add a population.")


def _strategy(name: str, general: dict[str, Formula], analysis: MarkovAnalysis) -> Strategy:
    # Every parameter has a general value, which is where draws and one-way changes come in.
    definitions = {key: Formula(GENERAL + key, names=frozenset([GENERAL + key])) for key in analysis.parameters}
    definitions |= {GENERAL + key: formula for key, formula in general.items()}
    for key, cell in analysis.strategies[name].items():
        with located(f"Strategy {quoted(name)}, parameter {quoted(key)}"):
            if key not in analysis.parameters:
                raise InputError(
                    f"a strategy can change only a parameter that is defined. {suggestion(key, analysis.parameters)}"
                )
            _check_names(parse(cell), analysis)
            definitions[key] = _renamed(parse(cell), key, GENERAL + key)
    try:
        order = list(
            TopologicalSorter({key: sorted(formula.names) for key, formula in definitions.items()}).static_order()
        )
    except CycleError as error:
        loop = [key for key in reversed(error.args[1][1:]) if not key.startswith(GENERAL)]
        raise InputError(
            f"Strategy {quoted(name)}: the definitions are circular ({' needs '.join([*loop, loop[0]])}). Give one of "
            "them a number."
        ) from None
    needs: dict[str, frozenset[str]] = {}
    for key in order:
        needs[key] = frozenset([key]).union(
            *(needs[used] for used in (definitions[key].names if key in definitions else ()))
        )
    return Strategy(name, {key: definitions[key] for key in order if key in definitions}, needs)


class _Layout:
    def __init__(self, analysis: MarkovAnalysis) -> None:
        self.analysis, self.states, self.tunnels = analysis, analysis.model.states, analysis.model.tunnels
        if repeated := {state for state in self.states if self.states.count(state) > 1}:
            raise InputError(
                f"The state {listing(map(quoted, repeated))} is listed twice. Give each state its own name."
            )
        self.stages = [(state, stage) for state in self.states for stage in range(self.tunnels.get(state, 1))]
        if len(self.stages) > limits.STATES:
            raise InputError(
                f"With its tunnels the model has {len(self.stages):,} states; the limit is {limits.STATES}. Shorten a "
                "tunnel."
            )
        for state in self.tunnels:
            self.compartments(state, "Tunnels")

    def compartments(self, state: str, place: str) -> list[int]:
        if state not in self.states:
            raise InputError(f"{place}: there is no state {quoted(state)}. {suggestion(state, self.states)}")
        return [index for index, (name, _) in enumerate(self.stages) if name == state]

    def entry(self, place: str, cell: Cell, compartment: int | None = None, *, may_be_rest: bool = False) -> Entry:
        state, stage = ("", 0) if compartment is None else self.stages[compartment]
        in_tunnel = stage if state in self.tunnels else None
        if may_be_rest and str(cell).strip().lower() == "rest":
            return Entry(place, None, in_tunnel)
        with located(place):
            _check_names(parse(cell), self.analysis)
        return Entry(place, parse(cell), in_tunnel)

    def moves(
        self, table: dict[str, dict[str, Cell]], noun: str, *, may_be_rest: bool
    ) -> Iterator[tuple[int, int, Entry]]:
        """Staying in a tunnel state moves on to its next stage, and entering one begins at its first."""
        for source, row in table.items():
            own = self.compartments(source, f"{noun}s")
            for target, cell in row.items():
                place = f"{noun} from {quoted(source)} to {quoted(target)}"
                for index in own:
                    onward = min(index + 1, own[-1]) if target == source else self.compartments(target, place)[0]
                    yield index, onward, self.entry(place, cell, index, may_be_rest=may_be_rest)


def build_structure(analysis: MarkovAnalysis) -> Structure:
    layout, one_off, (general, distributions) = _Layout(analysis), analysis.one_off, _read_parameters(analysis)
    for name, formula in general.items():
        with located(f"Parameter {quoted(name)}"):
            _check_names(formula, analysis)
    for name in analysis.ranges.keys() - analysis.parameters.keys():
        raise InputError(f"Ranges: there is no parameter {quoted(name)}. {suggestion(name, analysis.parameters)}")

    transitions: dict[int, dict[int, Entry]] = {}
    staying: dict[str, dict[str, Cell]] = {
        state: {state: 1.0} for state in layout.states if not analysis.transitions.get(state)
    }
    for source, target, entry in layout.moves(analysis.transitions | staying, "Transition", may_be_rest=True):
        transitions.setdefault(source, {})[target] = entry
    on_moving = {}
    for kind, (noun, table) in enumerate((("One-off cost", one_off.costs), ("One-off effect", one_off.effects))):
        for source, target, entry in layout.moves(table, noun, may_be_rest=False):
            if target not in transitions[source]:
                raise InputError(f"{entry.place}: there is no such transition. Add it, or remove the amount.")
            on_moving[kind, source, target] = entry
    return Structure(
        states=layout.states,
        state_of=[layout.states.index(state) for state, _ in layout.stages],
        start={
            layout.compartments(state, "Start")[0]: layout.entry(
                f"Starting share of {quoted(state)}", cell, may_be_rest=True
            )
            for state, cell in analysis.model.start.items()
        },
        transitions=transitions,
        rewards={
            (kind, index): layout.entry(f"{noun} of {quoted(state)}", cell, index)
            for kind, (noun, cells) in enumerate((("Cost", analysis.costs), ("Utility", analysis.utilities)))
            for state, cell in cells.items()
            for index in layout.compartments(state, noun)
        },
        on_moving=on_moving,
        at_start={
            COST: layout.entry("Cost at the start", one_off.start_cost),
            EFFECT: layout.entry("Effect at the start", one_off.start_effect),
        },
        distributions=distributions,
        strategies=[_strategy(name, general, analysis) for name in analysis.strategies],
    )

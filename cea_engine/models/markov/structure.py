"""Lays out a model's states, tunnels and cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cea_engine.core import limits
from cea_engine.core.errors import InputError, listing, located, quoted, suggestion
from cea_engine.formulas.distributions import Distribution
from cea_engine.formulas.expressions import Formula, parse
from cea_engine.models.markov.parameters import Strategy, check_names, define_strategy, read_parameters
from cea_engine.models.markov.spec import Cell, MarkovAnalysis

COST, EFFECT = 0, 1


@dataclass(frozen=True)
class Entry:
    """A cell. `rest` has no formula. `stage` is the number of cycles already spent in a tunnel state."""

    place: str
    formula: Formula | None
    stage: int | None = None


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


class _Layout:
    def __init__(self, analysis: MarkovAnalysis) -> None:
        self.analysis, self.states, self.tunnels = analysis, analysis.model.states, analysis.model.tunnels
        if repeated := {state for state in self.states if self.states.count(state) > 1}:
            raise InputError(
                f"The state {listing(map(quoted, repeated))} is listed twice.", "Give each state its own name."
            )
        self.stages = [(state, stage) for state in self.states for stage in range(self.tunnels.get(state, 1))]
        if len(self.stages) > limits.STATES:
            raise InputError(
                f"With its tunnels the model has {len(self.stages):,} states; the limit is {limits.STATES}.",
                "Shorten a tunnel.",
            )
        for state in self.tunnels:
            self.compartments(state, "Tunnels")

    def compartments(self, state: str, place: str) -> list[int]:
        if state not in self.states:
            raise InputError(f"{place}: there is no state {quoted(state)}.", suggestion(state, self.states))
        return [index for index, (name, _) in enumerate(self.stages) if name == state]

    def entry(self, place: str, cell: Cell, compartment: int | None = None, *, may_be_rest: bool = False) -> Entry:
        state, stage = ("", 0) if compartment is None else self.stages[compartment]
        in_tunnel = stage if state in self.tunnels else None
        if may_be_rest and str(cell).strip().lower() == "rest":
            return Entry(place, None, in_tunnel)
        with located(place):
            check_names(parse(cell), self.analysis)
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
    layout, one_off, (general, distributions) = _Layout(analysis), analysis.one_off, read_parameters(analysis)
    for name, formula in general.items():
        with located(f"Parameter {quoted(name)}"):
            check_names(formula, analysis)
    for name in analysis.ranges.keys() - analysis.parameters.keys():
        raise InputError(f"Ranges: there is no parameter {quoted(name)}.", suggestion(name, analysis.parameters))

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
                raise InputError(f"{entry.place}: there is no such transition.", "Add it, or remove the amount.")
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
        strategies=[define_strategy(name, general, analysis) for name in analysis.strategies],
    )

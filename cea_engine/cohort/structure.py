"""Lays out a model's states, tunnels and cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

from cea_engine.cohort.evaluation import Entry
from cea_engine.cohort.spec import AtStart, StatesAnalysis, TimedAnalysis
from cea_engine.core import limits
from cea_engine.core.errors import InputError, listing, located, quoted, suggestion
from cea_engine.formulas.model import COST, EFFECT
from cea_engine.formulas.parameters import Parameters
from cea_engine.formulas.spec import Cell, Cells

OTHER_COSTS, ONE_OFF_COSTS = "Other costs", "One-off costs"


@dataclass(frozen=True)
class Reward:
    """A cost or effect for each year in a state."""

    kind: int
    state: int
    category: str
    entry: Entry


@dataclass(frozen=True)
class Structure:
    """Numbers are states. A tunnel state is a run of compartments, its `span`; any other state is one."""

    states: list[str]
    spans: list[slice]
    transitions: dict[int, dict[int, Entry]]
    rewards: list[Reward]
    on_moving: dict[tuple[int, int, int], Entry]  # by (COST or EFFECT, from, to)
    at_start: dict[int, Entry]

    @property
    def moves(self) -> list[list[int]]:
        return [[source, target] for source, row in self.transitions.items() for target in row]

    def entries(self) -> list[Entry]:
        moving = [entry for row in self.transitions.values() for entry in row.values()]
        every = [*moving, *(reward.entry for reward in self.rewards), *self.on_moving.values(), *self.at_start.values()]
        return [entry for entry in every if entry.formula]


def entry_of(
    parameters: Parameters, place: str, cell: Cell, stages: int | None = None, *, may_be_rest: bool = False
) -> Entry:
    if may_be_rest and str(cell).strip().lower() == "rest":
        return Entry(place, None, stages)
    with located(place):
        return Entry(place, parameters.checked(cell), stages)


def state_index(states: list[str], state: str, place: str) -> int:
    if state not in states:
        raise InputError(f"{place}: there is no state {quoted(state)}.", suggestion(state, states))
    return states.index(state)


def starting_shares(parameters: Parameters, states: list[str], shares: Cells) -> dict[int, Entry]:
    return {
        state_index(states, state, "Start"): entry_of(
            parameters, f"Starting share of {quoted(state)}", cell, may_be_rest=True
        )
        for state, cell in shares.items()
    }


def read_rewards(
    analysis: TimedAnalysis, parameters: Parameters, states: list[str], tunnels: dict[str, int]
) -> list[Reward]:
    cells: list[tuple[int, str, str, Cell]] = [
        (COST, state, category, cell)
        for state, own in analysis.costs.items()
        for category, cell in (own if isinstance(own, dict) else {OTHER_COSTS: own}).items()
    ]
    rewards = []
    for kind, state, category, cell in [
        *cells,
        *((EFFECT, state, "", cell) for state, cell in analysis.utilities.items()),
    ]:
        noun = "Utility" if kind == EFFECT else "Cost" if category == OTHER_COSTS else f"Cost ({category})"
        entry = entry_of(parameters, f"{noun} of {quoted(state)}", cell, tunnels.get(state))
        rewards.append(Reward(kind, state_index(states, state, noun), category, entry))
    return rewards


def amounts_at_start(parameters: Parameters, one_off: AtStart) -> dict[int, Entry]:
    return {
        COST: entry_of(parameters, "Cost at the start", one_off.start_cost),
        EFFECT: entry_of(parameters, "Effect at the start", one_off.start_effect),
    }


def build_structure(analysis: StatesAnalysis, parameters: Parameters) -> Structure:
    states, tunnels, one_off = analysis.model.states, analysis.model.tunnels, analysis.one_off
    if repeated := {state for state in states if states.count(state) > 1}:
        raise InputError(
            f"The state {listing(map(quoted, repeated))} is listed twice.", "Give each state its own name."
        )
    for state in tunnels:
        state_index(states, state, "Tunnels")
    bounds = [0, *accumulate(tunnels.get(state, 1) for state in states)]
    if bounds[-1] > limits.COMPARTMENTS:
        raise InputError(
            f"With its tunnels the model has {bounds[-1]:,} states; the limit is {limits.COMPARTMENTS:,}.",
            "Shorten a tunnel.",
        )

    def moves(table: dict[str, Cells], noun: str) -> Iterator[tuple[int, int, Entry]]:
        for source, row in table.items():
            own = state_index(states, source, f"{noun}s")
            for target, cell in row.items():
                place = f"{noun} from {quoted(source)} to {quoted(target)}"
                onward = state_index(states, target, place)
                yield (
                    own,
                    onward,
                    entry_of(parameters, place, cell, tunnels.get(source), may_be_rest=noun == "Transition"),
                )

    transitions: dict[int, dict[int, Entry]] = {}
    staying: dict[str, Cells] = {state: {state: 1.0} for state in states if not analysis.transitions.get(state)}
    for source, target, entry in moves(analysis.transitions | staying, "Transition"):
        transitions.setdefault(source, {})[target] = entry
    on_moving = {}
    for kind, noun, table in ((COST, "One-off cost", one_off.costs), (EFFECT, "One-off effect", one_off.effects)):
        for source, target, entry in moves(table, noun):
            if target not in transitions[source]:
                raise InputError(f"{entry.place}: there is no such transition.", "Add it, or remove the amount.")
            on_moving[kind, source, target] = entry
    return Structure(
        states,
        [slice(start, stop) for start, stop in pairwise(bounds)],
        transitions,
        read_rewards(analysis, parameters, states, tunnels),
        on_moving,
        amounts_at_start(parameters, one_off),
    )

"""Rolls a decision tree forward from its root."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter

import numpy as np

from cea_engine.cohort.evaluation import Entry, Evaluator
from cea_engine.cohort.model import TimedModel
from cea_engine.cohort.people import People
from cea_engine.cohort.runner import ONE_OFF, Accrued, run_cohorts
from cea_engine.cohort.structure import ONE_OFF_COSTS, OTHER_COSTS, Reward, build_structure, entry_of, starting_shares
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted, suggestion
from cea_engine.formulas.model import COST, EFFECT, HORIZON, Branching
from cea_engine.formulas.spec import Position
from cea_engine.inference.monitor import Monitor
from cea_engine.models.tree.spec import Node, TreeAnalysis


def _order(nodes: dict[str, Node]) -> list[str]:
    """Each node after all that lead to it. Several may lead to one."""
    before: dict[str, list[str]] = {name: [] for name in nodes}
    for name, node in nodes.items():
        for target in node.next:
            if target not in nodes:
                raise InputError(
                    f"Node {quoted(name)} leads to {quoted(target)}, which is not a node.", suggestion(target, nodes)
                )
            before[target].append(name)
        if node.next and node.start:
            raise InputError(
                f"Node {quoted(name)} both branches and starts the cohort model.", "Only a leaf can start it."
            )
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError as error:
        raise InputError(
            f"The tree loops: {' → '.join(error.args[1])}.", "For events that recur, start a cohort model at a leaf."
        ) from None
    if stray := [name for name in list(nodes)[1:] if not before[name]]:
        raise InputError(
            f"No branch leads to {listing(map(quoted, stray))}.",
            "Add one, or remove the node. The first node is the root.",
        )
    return order


def _years(nodes: dict[str, Node], order: list[str]) -> dict[str, float]:
    years: dict[str, float] = {}
    for name in order:
        earlier, own = {years[other] for other in years if name in nodes[other].next} or {0.0}, nodes[name].year
        if len(earlier) > 1 if own is None else own < max(earlier):
            raise InputError(
                f"Node {quoted(name)} follows nodes in year {listing(f'{year:g}' for year in sorted(earlier))}.",
                "Give it a year, no earlier than theirs.",
            )
        years[name] = earlier.pop() if own is None else own
    return years


class TreeModel(TimedModel):
    analysis: TreeAnalysis

    def __init__(self, analysis: TreeAnalysis, people: People) -> None:
        super().__init__(analysis, people)
        nodes, parameters, self.nodes = analysis.nodes, self.parameters, list(analysis.nodes)
        order, index = _order(nodes), self.nodes.index
        years, self.structure = _years(nodes, order), build_structure(analysis, parameters)
        self.years, self.states, self.moves = (
            np.array([years[name] for name in nodes]),
            self.structure.states,
            self.structure.moves,
        )
        self.branches = {
            index(name): {
                index(target): entry_of(
                    parameters, f"Branch from {quoted(name)} to {quoted(target)}", cell, may_be_rest=True
                )
                for target, cell in nodes[name].next.items()
            }
            for name in order
            if nodes[name].next
        }
        self.amounts = [reward for name, node in nodes.items() for reward in self._amounts(name, node)]
        self.starts = {
            index(name): starting_shares(
                parameters, self.states, {node.start: 1.0} if isinstance(node.start, str) else node.start
            )
            for name, node in nodes.items()
            if node.start
        }
        if self.states and not self.starts:
            raise InputError(
                "The model has states, but no leaf starts in one.", "Give a leaf its starting state, or remove them."
            )
        if len(beginnings := set(self.years[list(self.starts)])) > 1:
            raise InputError("Leaves start the cohort model in different years.", "Give them all the same year.")
        self.begins = float(beginnings.pop()) if beginnings else 0.0
        self.compartments = len(nodes) + (self.structure.spans[-1].stop if self.states else 0)

    def _amounts(self, name: str, node: Node) -> list[Reward]:
        costs = node.cost if isinstance(node.cost, dict) else {OTHER_COSTS: node.cost}
        cells = [*((COST, category, cell) for category, cell in costs.items()), (EFFECT, "", node.effect)]
        return [
            Reward(
                kind,
                self.nodes.index(name),
                category,
                entry_of(self.parameters, f"{'Cost' if kind == COST else 'Effect'} of {quoted(name)}", cell),
            )
            for kind, category, cell in cells
            if cell
        ]

    def entries(self) -> list[Entry]:
        rows = [entry for row in (*self.branches.values(), *self.starts.values()) for entry in row.values()]
        return [*rows, *(reward.entry for reward in self.amounts), *self.structure.entries()]

    def settings(self) -> Position:
        """A tree with no cohort model has no horizon, and one with no years has nothing to discount."""
        if self.states:
            return super().settings()
        return {name: value for name, value in super().settings().items() if name != HORIZON and self.years.any()}

    def accrue(self, cells: Evaluator, monitor: Monitor, detailed: bool) -> Accrued:
        """Each node adds its amounts × the chance of reaching it × (1 + rate)^−year."""
        shape, timing = (cells.grid.age.shape[1], cells.draws), cells.grid.timing
        reach, chances = np.zeros((len(self.nodes), *shape)), []
        reach[0] = 1
        for source, row in self.branches.items():
            shares = cells.shares(row, f"The branches from {quoted(self.nodes[source])}")
            for target in row:
                chances.append(np.broadcast_to(shares[target].at(0)[0], shape))
                reach[target] += reach[source] * chances[-1]
        found = Accrued(
            np.zeros((2, len(self.nodes) + len(self.states) + 1, *shape)),
            reach=reach,
            chances=np.reshape(chances, (-1, *shape)),
        )
        worth = timing.worth(self.years)
        for each in self.amounts:
            found.add(
                each.kind,
                each.state,
                each.category,
                cells.amount(each.entry).at(0)[0] * reach[each.state] * worth[each.kind, each.state],
            )
        if not self.states:
            for kind, entry in self.structure.at_start.items():
                found.add(kind, ONE_OFF, ONE_OFF_COSTS, cells.amount(entry).at(0)[0] + np.zeros(shape))
            return found
        start = np.zeros((len(self.states), *shape))
        for leaf, row in self.starts.items():
            for state, share in cells.shares(row, f"The starting shares of {quoted(self.nodes[leaf])}").items():
                start[state] += reach[leaf] * share.at(0)[0]
        later, delay = (
            run_cohorts(self.structure, cells, start, monitor, detailed),
            timing.worth(np.array([self.begins])),
        )
        found.by_part[:, len(self.nodes) :] = later.by_part * delay[..., None, None]
        for category, amount in later.categories.items():
            found.categories[category] = found.categories[category] + amount * delay[COST]
        found.trace, found.flows = later.trace, later.flows
        return found

    def branching(self, runs: list[Accrued], pooled: Callable[[list[Floats | None]], Floats]) -> Branching:
        links = [[source, target] for source, row in self.branches.items() for target in row]
        return Branching(self.nodes, links, pooled([run.chances for run in runs]), pooled([run.reach for run in runs]))

"""The model at its parameters' means, and with one parameter changed at a time."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError
from cea_engine.core.spec import Discount
from cea_engine.decision.draws import Amounts, Draws
from cea_engine.inference.monitor import Monitor
from cea_engine.models.markov.cohort import CohortRunner, Risk
from cea_engine.models.markov.spec import MarkovAnalysis

USUAL_RANGE = 0.2


@dataclass(frozen=True)
class BaseCase:
    strategies: list[str]
    states: list[str]
    years: Floats
    trace: Floats  # strategy × time × state
    discounted: Amounts  # strategy × (each state, then one-off amounts)
    undiscounted: Amounts

    @property
    def draws(self) -> Draws:
        cost, effect = (by_state.sum(axis=1)[None] for by_state in self.discounted)
        return Draws(tuple(self.strategies), cost, effect)


@dataclass(frozen=True)
class OneWay:
    names: list[str]
    ends: Floats  # parameter × (low, high)
    sources: list[str]
    totals: Amounts  # parameter × (low, high) × strategy
    skipped: list[str]

    def nmb(self, wtp: float, comparator: int) -> Floats:
        """κ·ΔE − ΔC against the comparator, as parameter × (low, high) × strategy."""
        return Amounts(*(values - values[..., [comparator]] for values in self.totals)).nmb(wtp)


def base_case(runner: CohortRunner, risk: Risk | None) -> BaseCase:
    structure, model, traces, by_state = runner.structure, runner.model, [], []
    to_states = np.eye(len(structure.states))[structure.state_of]
    for strategy in structure.strategies:
        cells = runner.evaluator(strategy, runner.means(), risk)
        both = runner.totals(cells, 1, model.discount, keep_trace=True), runner.totals(cells, 1, Discount())
        traces.append(runner.pooled(np.array(both[0].trace))[..., 0] @ to_states)
        by_state.append([runner.pooled(totals.by_state)[..., 0] for totals in both])
    names = [strategy.name for strategy in structure.strategies]
    years = np.arange(model.cycles + 1) * model.cycle_years
    discounted, undiscounted = (Amounts(*each.swapaxes(0, 1)) for each in np.swapaxes(by_state, 0, 1))
    return BaseCase(names, structure.states, years, np.array(traces), discounted, undiscounted)


def _ranges(analysis: MarkovAnalysis, runner: CohortRunner) -> dict[str, tuple[Floats, str]]:
    """As given, else a distribution's 95% interval. If the model has neither, each plain number ± 20%."""
    shapes = runner.structure.distributions
    ranges = {name: (shape.marginal.ppf([0.025, 0.975]), "95% interval") for name, shape in shapes.items()}
    ranges |= {name: (np.sort(ends), "as given") for name, ends in analysis.ranges.items()}
    constants = {name: cell for name, cell in analysis.parameters.items() if isinstance(cell, float) and cell}
    return ranges or {
        name: (np.sort(cell * np.array([1 - USUAL_RANGE, 1 + USUAL_RANGE])), "± 20%")
        for name, cell in constants.items()
    }


def one_way(analysis: MarkovAnalysis, runner: CohortRunner, risk: Risk | None, monitor: Monitor) -> OneWay:
    shapes, means, done, skipped = runner.structure.distributions, runner.means(), {}, []
    for name, (ends, source) in _ranges(analysis, runner).items():
        given, group = {**means, name: ends}, shapes[name].group if name in shapes else None
        for other in shapes:
            if group and shapes[other].group == group and other != name:
                given[other] = means[other] * (1 - ends) / (1 - means[name])  # the other shares keep their proportions
        try:
            done[name] = ends, source, runner.pooled(runner.simulate(given, 2, risk, monitor, numbered=False)).T
        except InputError as error:
            skipped.append(f"{name} could not be varied from {ends[0]:.4g} to {ends[1]:.4g}. {error}")
    found, strategies = list(done.values()), len(runner.structure.strategies)
    totals = np.reshape([totals for _, _, totals in found], (len(found), 2, len(Amounts._fields), strategies))
    ranges, sources = np.reshape([ends for ends, _, _ in found], (-1, 2)), [source for _, source, _ in found]
    return OneWay(list(done), ranges, sources, Amounts(*np.moveaxis(totals, 2, 0)), skipped)

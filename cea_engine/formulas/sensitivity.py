"""The base case, and the same with one or two inputs changed."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from cea_engine.core.arrays import Floats, Ints
from cea_engine.core.errors import InputError
from cea_engine.decision.draws import Amounts, Draws
from cea_engine.formulas.model import DISCOUNT_COST, DISCOUNT_EFFECT, HORIZON, SETTINGS, Branching, Input, Model, Unit
from cea_engine.formulas.spec import Position
from cea_engine.inference.monitor import Monitor

USUAL_RANGE, USUAL_HIGHEST_RATE = 0.2, 0.06
SEARCH_POINTS, SEARCH_REACH, REFINEMENTS = 48, 1000, 2
MAP_POINTS, SETTING_POINTS = 41, 9


@dataclass(frozen=True)
class BaseCase:
    strategies: list[str]
    states: list[str]
    years: Floats
    trace: Floats  # strategy × time × state
    discounted: Amounts  # strategy × (each node of any tree, each state, then one-off amounts)
    undiscounted: Amounts
    unit: Unit = field(default_factory=Unit)
    categories: dict[str, Floats] = field(default_factory=dict)  # of discounted cost, by strategy
    tree: Branching | None = None

    @property
    def draws(self) -> Draws:
        return self.unit.draws(
            self.strategies, np.stack([each.sum(axis=1) for each in self.discounted], axis=1)[..., None]
        )


def base_case(model: Model) -> BaseCase:
    course, rates = (
        model.course(),
        {name: 0.0 for name in (DISCOUNT_COST, DISCOUNT_EFFECT) if model.settings().get(name)},
    )
    undiscounted = model.course(rates) if rates else course
    return BaseCase(
        model.strategies,
        course.states,
        course.years,
        course.trace,
        course.amounts,
        undiscounted.amounts,
        model.unit,
        course.categories,
        course.tree,
    )


@dataclass(frozen=True)
class OneWay:
    names: list[str]
    ends: Floats  # input × (low, high)
    sources: list[str]
    totals: Amounts  # input × (low, high) × strategy
    skipped: list[str]

    def nmb(self, wtp: float, comparator: int, unit: Unit) -> Floats:
        """κ·ΔE − ΔC against the comparator, as input × (low, high) × strategy."""
        differences = Amounts(*(values - values[..., [comparator]] for values in self.totals))
        return differences.nmb(wtp if unit.higher_is_better else -wtp)

    def by_influence(self, wtp: float, unit: Unit) -> list[str]:
        """By the most that each moves a strategy's net benefit or, with only one strategy, its total."""
        totals = self.totals.nmb(wtp if unit.higher_is_better else -wtp)
        swings = np.ptp(self.nmb(wtp, 0, unit) if totals.shape[-1] > 1 else totals, axis=1).max(axis=1, initial=0)
        return [self.names[at] for at in np.argsort(-swings, kind="stable")]


def usual_range(model: Model, each: Input) -> tuple[Floats, str]:
    if each.name in model.analysis.ranges:
        return np.sort(model.analysis.ranges[each.name]), "as given"
    if each.distribution:
        return each.distribution.marginal.ppf([0.025, 0.975]), "95% interval"
    base = each.base or 0.0
    if each.name == HORIZON:
        return np.array([base / 2, 2 * base]), "half to twice for the horizon"
    if each.name in SETTINGS:
        return np.array([0.0, max(USUAL_HIGHEST_RATE, 2 * base - 0.01)]), "from none for discounting"
    return np.sort(base * np.array([1 - USUAL_RANGE, 1 + USUAL_RANGE])), "± 20%"


def _varied(model: Model) -> list[Input]:
    """What has a distribution or a range, every number that a strategy sets, and the settings. If nothing has a
    distribution or a range, every number. A 0 or 1 is taken for a switch, and left alone.
    """
    inputs = model.inputs
    stated = list(dict.fromkeys([*model.parameters.distributions, *model.analysis.ranges]))
    plain = [
        name
        for name, each in inputs.items()
        if not each.is_switch and (each.strategy or not stated or name in SETTINGS)
    ]
    return [inputs[name] for name in dict.fromkeys([*stated, *plain]) if name in SETTINGS or model.users(name)]


def _why_not(model: Model, name: str, ends: Floats) -> str:
    try:
        for end in ends:
            model.course({name: end})
    except InputError as error:
        return f"{name} could not be varied from {ends[0]:.4g} to {ends[1]:.4g}. {error}"
    return f"{name} could not be varied from {ends[0]:.4g} to {ends[1]:.4g}."


def one_way(model: Model, monitor: Monitor) -> OneWay:
    inputs = _varied(model)
    ranges = [usual_range(model, each) for each in inputs]
    ends = np.reshape([own for own, _ in ranges], (-1, 2))

    def run() -> Amounts:
        found = model.tried([{each.name: end} for each, own in zip(inputs, ends, strict=True) for end in own], monitor)
        return Amounts(
            *(values.reshape(len(inputs), 2, len(model.strategies)) for values in (found.cost, found.effect))
        )

    totals, cut_short = run(), False
    for at in np.flatnonzero(np.isnan(totals.cost[:, 1, 0])):
        # A range of our own choosing stops where the model does: at a probability of 1, or at the base case.
        each = inputs[at]
        if each.name not in model.analysis.ranges and not each.distribution and each.base is not None:
            ends[at, 1], cut_short = 1.0 if each.base < 1 < ends[at, 1] and each.name != HORIZON else each.base, True
    totals = run() if cut_short else totals
    works = ~np.isnan(totals.cost.sum(axis=(1, 2)))
    return OneWay(
        [each.name for each, kept in zip(inputs, works, strict=True) if kept],
        ends[works],
        [source for (_, source), kept in zip(ranges, works, strict=True) if kept],
        Amounts(totals.cost[works], totals.effect[works]),
        [_why_not(model, inputs[at].name, ends[at]) for at in np.flatnonzero(~works)],
    )


def best_strategies(draws: Draws, wtp: float) -> Ints:
    """For each row, or −1 where the model could not be run. A tie goes to the earlier."""
    nmb = draws.nmb(wtp)
    return np.where(np.isnan(nmb).any(axis=1), -1, np.nan_to_num(nmb).round(9).argmax(axis=1))


@dataclass(frozen=True)
class Switch:
    value: float
    below: str
    above: str


@dataclass(frozen=True)
class Threshold:
    """Where the best strategy changes as one input moves across `searched`."""

    input: Input
    searched: tuple[float, float]
    switches: list[Switch]


def _search_grid(model: Model, each: Input) -> Floats:
    """Dense near the base case, and reaching far beyond it."""
    low, high = usual_range(model, each)[0]
    middle = (low + high) / 2 if each.base is None else each.base
    if each.name in SETTINGS:
        return (
            np.linspace(middle / 10, high, SETTING_POINTS)
            if each.name == HORIZON
            else np.linspace(0, 0.3, SETTING_POINTS)
        )
    steps = ((high - low) or 1.0) * np.geomspace(0.05, SEARCH_REACH, SEARCH_POINTS)
    least, most = (
        each.distribution.marginal.support() if each.distribution else (0 if min(low, middle) >= 0 else -np.inf, np.inf)
    )
    if each.distribution and each.distribution.marginal.dist.name in ("uniform", "triang"):
        least, most = 0 if least >= 0 else -np.inf, np.inf
    proportions = np.linspace(0, 1, 21) if 0 < middle < 1 else np.zeros(0)
    return np.unique(np.concatenate([middle - steps, [middle], middle + steps, proportions]).clip(least, most))


def threshold(model: Model, name: str, wtp: float, cohort: int | None = None) -> Threshold:
    each = model.input(name)

    def run(values: Floats) -> Draws:
        return model.tried([{name: value} for value in values], cohort=cohort)

    def changes(found: Draws) -> list[int]:
        best = best_strategies(found, wtp)
        return [at for at, (one, other) in enumerate(pairwise(best)) if one != other and min(one, other) >= 0]

    values = _search_grid(model, each)
    found = run(values)
    usable = values[best_strategies(found, wtp) >= 0]
    for _ in range(REFINEMENTS):
        if not (brackets := changes(found)):
            break
        count = 4 if name in SETTINGS else 24
        values = np.unique([np.linspace(values[at], values[at + 1], count) for at in brackets])
        found = run(values)
    switches, best, nmb = [], best_strategies(found, wtp), found.nmb(wtp)
    for at in changes(found):
        before, after = nmb[at : at + 2, best[at + 1]] - nmb[at : at + 2, best[at]]
        value = values[at] + (values[at + 1] - values[at]) * np.clip(before / (before - after), 0, 1)
        switches.append(Switch(float(value), *(model.strategies[index] for index in best[at : at + 2])))
    return Threshold(each, (float(usable.min()), float(usable.max())) if len(usable) else (np.nan, np.nan), switches)


def wide_range(model: Model, each: Input, wtp: float, cohort: int | None = None) -> tuple[float, float]:
    """Somewhat beyond the usual range and, if it is not far off, the nearest value that changes the decision."""
    (low, high), base = usual_range(model, each)[0], each.base
    if each.name in SETTINGS or base is None:
        return float(low), float(high)
    if not each.distribution and each.name not in model.analysis.ranges:
        low, high = np.sort([0.0, 2 * base]) if base and not each.is_switch else (0.0, 1.0)
    found = threshold(model, each.name, wtp, cohort)
    near = [switch.value for switch in found.switches if abs(switch.value - base) < 5 * (high - low)]
    ends = np.array([low, high, base, *sorted(near, key=lambda value: abs(value - base))[:1]])
    margin = 0.15 * np.ptp(ends)
    least, most = np.nan_to_num(found.searched, nan=base)
    return float(max(ends.min() - margin, least)), float(min(ends.max() + margin, most))


@dataclass(frozen=True)
class TwoWay:
    inputs: tuple[Input, Input]
    across: Floats
    up: Floats
    best: Ints  # up × across


def two_way(model: Model, names: tuple[str, str], wtp: float) -> TwoWay:
    first, second = map(model.input, names)
    if first is second:
        raise InputError("A two-way map needs two different inputs.", "Choose another.")
    across, up = (
        np.linspace(*wide_range(model, each, wtp), SETTING_POINTS if each.name in SETTINGS else MAP_POINTS)
        for each in (first, second)
    )
    positions: list[Position] = [{first.name: x, second.name: y} for y in up for x in across]
    return TwoWay((first, second), across, up, best_strategies(model.tried(positions), wtp).reshape(len(up), -1))

"""Divides a cohort among states by its survival curves."""

import copy
import re
from typing import Any, Self

import numpy as np

from cea_engine.cohort.evaluation import Entry, Evaluator, Grid
from cea_engine.cohort.model import TimedModel
from cea_engine.cohort.people import People
from cea_engine.cohort.runner import ONE_OFF, Accrued
from cea_engine.cohort.structure import ONE_OFF_COSTS, OTHER_COSTS, amounts_at_start, entry_of, read_rewards
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.curves.in_use import Curves, hazard_between
from cea_engine.curves.spec import ENDPOINTS, ON_TREATMENT, OVERALL, PROGRESSION_FREE, RECORDED, Waning
from cea_engine.data.table import match_key
from cea_engine.formulas.distributions import is_distribution
from cea_engine.formulas.model import COST, EFFECT
from cea_engine.formulas.spec import Described
from cea_engine.inference.monitor import Monitor
from cea_engine.models.partitioned.spec import PartitionedAnalysis

THREE_STATES = {PROGRESSION_FREE: "Progression-free", "progressed": "Progressed", "dead": "Dead"}
TWO_STATES = {"alive": "Alive", "dead": "Dead"}
TREATMENT_COSTS = "While on treatment"
BATCH_CELLS = 250_000


def state_keys(has_progression: bool) -> dict[str, str]:
    return THREE_STATES if has_progression else TWO_STATES


def _spelt_out(analysis: PartitionedAnalysis, arms: list[str]) -> PartitionedAnalysis:
    """With every arm and comparator a strategy if none is listed, and each hazard ratio that is a number an input."""
    parameters, inputs, comparators = dict(analysis.parameters), dict(analysis.inputs), {}
    for name, comparator in analysis.comparators.items():
        named: dict[str, Any] = {}
        for endpoint in RECORDED:
            cell = getattr(comparator, endpoint)
            if isinstance(cell, tuple):
                cell = "lognormal(estimate={}, lower={}, upper={})".format(*cell)
            if cell != 1 and (isinstance(cell, float) or is_distribution(cell)):
                key = named[endpoint] = "_".join(["hr", endpoint, *re.findall(r"[A-Za-z0-9]+", name)])
                key = named[endpoint] = key + "_" * (key in parameters) * len(parameters)
                parameters[key] = cell
                inputs.setdefault(key, Described(label=f"Hazard ratio for {ENDPOINTS[endpoint].lower()}, {name}"[:200]))
        comparators[name] = comparator.model_copy(update=named)
    strategies = analysis.strategies or {name: {} for name in (*arms, *comparators)}
    return analysis.model_copy(
        update={"parameters": parameters, "inputs": inputs, "comparators": comparators, "strategies": strategies}
    )


def waning_shares(waning: Waning, years: Floats) -> Floats:
    """For each cycle, how much of the effect is left at its middle."""
    middles = (years[1:] + years[:-1]) / 2
    return np.clip((waning.end_year - middles) / max(waning.end_year - waning.start_year, 1e-9), 0, 1)


def population_hazard(people: People, years: Floats) -> Floats:
    """cycle × cohort: the cumulative hazard over each cycle."""
    assert people.mortality is not None
    curves = [
        people.mortality.survival(age, years, men) for age, men in zip(people.cohorts.ages, people.men, strict=True)
    ]
    return hazard_between(-np.log(np.maximum(np.transpose(curves), 1e-300)))


class PartitionedModel(TimedModel):
    analysis: PartitionedAnalysis

    def __init__(
        self, analysis: PartitionedAnalysis, people: People, arms: list[str], endpoints: list[str], curves: Curves
    ) -> None:
        super().__init__(analysis := _spelt_out(analysis, arms), people)
        self.arms, self.endpoints, self.curves = arms, endpoints, curves
        keys = state_keys(PROGRESSION_FREE in endpoints)
        self.states, self.moves = list(keys.values()), [[0, 1], [1, 2], [0, 2]] if len(keys) > 2 else [[0, 1]]
        if ON_TREATMENT in analysis.costs and ON_TREATMENT not in endpoints:
            raise InputError(
                "There is a cost on treatment, but no time on treatment.",
                "Give its columns, or move the cost to a state.",
            )
        self.rewards = read_rewards(
            analysis, self.parameters, [*keys, *[ON_TREATMENT] * (ON_TREATMENT in endpoints)], {}
        )
        self.at_start = amounts_at_start(self.parameters, analysis.one_off)
        self.on_death = entry_of(self.parameters, "Cost of dying", analysis.one_off.death_cost)
        self.sources = {name: self._source(name) for name in self.strategies}

    def _source(self, strategy: str) -> tuple[int, dict[str, Entry]]:
        """Its arm, and its hazard ratios against that."""
        comparator, arms = self.analysis.comparators.get(strategy), [match_key(arm) for arm in self.arms]
        if match_key(wanted := comparator.versus if comparator else strategy) not in arms:
            raise InputError(
                f"Strategy {quoted(strategy)}: there is no arm {quoted(wanted)}. The arms are "
                f"{listing(map(quoted, self.arms))}.",
                "Give it an arm's name, or make it a comparator with hazard ratios against one.",
            )
        cells = {name: cell for name in self.endpoints if comparator and (cell := getattr(comparator, name)) != 1}
        place = f"Hazard ratio of {quoted(strategy)}"
        return arms.index(match_key(wanted)), {
            name: entry_of(self.parameters, place, cell) for name, cell in cells.items()
        }

    def on(self, curves: Curves) -> Self:
        other = copy.copy(self)
        other.curves = curves
        return other

    def entries(self) -> list[Entry]:
        ratios = [entry for _, own in self.sources.values() for entry in own.values()]
        return [*(reward.entry for reward in self.rewards), *self.at_start.values(), self.on_death, *ratios]

    def batch_size(self, grid: Grid) -> int:
        return max(1, min(super().batch_size(grid), BATCH_CELLS // grid.age.size))

    def own_hazard(self, cells: Evaluator, endpoint: str) -> tuple[Floats, Floats]:
        """The strategy's hazard over each cycle before any waning, and the control arm's: cycle × cohort × draw."""
        (arm, ratios), years = self.sources[cells.strategy.name], cells.grid.timing.years
        batch = cells.batch if cells.mode == "draws" else None
        own, control = (
            hazard_between(self.curves.cumulative(endpoint, each, years, batch))[:, None] for each in (arm, 0)
        )
        if endpoint in ratios:
            ratio = cells.amount(ratios[endpoint]).throughout()
            if (ratio < 0).any():
                raise InputError(f"{ratios[endpoint].place} is negative.", "Give the ratio, and not its logarithm.")
            own = own * ratio
        return own, control

    def survival(self, cells: Evaluator, endpoint: str) -> Floats:
        """time × cohort × draw. With w waning from 1 to 0 the hazard is own^w × control^(1 − w), and then the
        population's is its floor or is added.
        """
        (hazard, control), choices, years = (
            self.own_hazard(cells, endpoint),
            self.analysis.curves,
            cells.grid.timing.years,
        )
        if choices.waning and endpoint != ON_TREATMENT:
            left = waning_shares(choices.waning, years)[:, None, None]
            hazard = hazard**left * control ** (1 - left)
        if choices.population_mortality:
            background = population_hazard(cells.grid.people, years)[..., None]
            hazard = np.maximum(hazard, background) if choices.population_mortality == "floor" else hazard + background
        return np.concatenate([np.ones((1, *hazard.shape[1:])), np.exp(-np.cumsum(hazard, axis=0))])

    def accrue(self, cells: Evaluator, monitor: Monitor, detailed: bool) -> Accrued:
        """Progression-free is min(PFS, OS), the dead are 1 − OS, and the rest have progressed."""
        monitor.check()
        timing, shape = cells.grid.timing, (cells.grid.age.shape[1], cells.draws)
        alive = self.survival(cells, OVERALL)
        within = {name: np.minimum(self.survival(cells, name), alive) for name in self.endpoints if name != OVERALL}
        free = within.get(PROGRESSION_FREE, alive)
        occupancy = [free, *[alive - free] * (PROGRESSION_FREE in within), 1 - alive]
        found, weights = Accrued(np.zeros((2, len(occupancy) + 1, *shape))), timing.weights()
        ageing = cells.grid.people.ageing(timing.years)[..., None]
        for reward in self.rewards:
            parts, category = (
                {reward.state: occupancy[reward.state]} if reward.state < len(occupancy) else {},
                reward.category,
            )
            if not parts:  # on treatment, which is not a state of its own
                before = np.minimum(within[ON_TREATMENT], free)
                parts = {0: before, **({1: within[ON_TREATMENT] - before} if PROGRESSION_FREE in within else {})}
                category = TREATMENT_COSTS if category == OTHER_COSTS else category
            amount, early, late = (
                cells.amount(reward.entry).throughout(),
                weights.early[reward.kind],
                weights.late[reward.kind],
            )
            for state, share in parts.items():
                share = share * ageing if reward.kind == EFFECT else share
                years = early[:, None, None] * share[:-1] + late[:, None, None] * share[1:]
                accrued = amount[0] * years.sum(axis=0) if len(amount) == 1 else (amount * years).sum(axis=0)
                found.add(reward.kind, state, category, accrued + np.zeros(shape))
        for kind, entry in self.at_start.items():
            found.add(kind, ONE_OFF, ONE_OFF_COSTS, cells.amount(entry).at(0)[0] + np.zeros(shape))
        dying = (alive[:-1] - alive[1:]) * weights.moving[COST, :, None, None]
        found.add(COST, ONE_OFF, ONE_OFF_COSTS, (dying * cells.amount(self.on_death).throughout()).sum(axis=0))
        if detailed:
            found.trace = np.stack([np.broadcast_to(each, (timing.cycles + 1, *shape)) for each in occupancy], axis=1)
        return found

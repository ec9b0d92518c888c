"""Ways in which a model that runs may still not mean what its author does."""

from dataclasses import replace

import numpy as np

from cea_engine.cohort.evaluation import Evaluator
from cea_engine.cohort.model import TimedModel
from cea_engine.cohort.structure import Reward, Structure
from cea_engine.cohort.timing import early_shares
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, quoted
from cea_engine.core.formats import plural
from cea_engine.formulas.cautions import parameter_cautions
from cea_engine.formulas.model import COST
from cea_engine.formulas.sensitivity import BaseCase

OLD_ENOUGH, NOTICEABLE, FURTHEST_STAGE = 100, 0.05, 2000


def general_cautions(model: TimedModel, base: BaseCase, *, uses_life_table: bool = False) -> list[str]:
    cautions, mortality = parameter_cautions(model), model.people.mortality
    if not base.undiscounted.effect.any():
        cautions.append(f"Nothing has a utility or an effect, so no {plural(model.unit.name)} accrue.")
    if mortality is None:
        return cautions
    uses_life_table |= any("mortality()" in needed for needed in model.needed.values())
    oldest = model.people.cohorts.ages.max() + base.years[-1]
    if not uses_life_table and not model.analysis.model.severity:
        cautions.append("A life table is given, but no formula uses mortality(age), and nothing else uses it.")
    elif mortality.ends is not None and mortality.ends < min(oldest, OLD_ENOUGH):
        cautions.append(
            f"The life table ends at age {mortality.ends:g}, and the model runs to {oldest:.0f}. The last death rate "
            "was held from there on, which overstates survival. Extend the table."
        )
    return cautions


def _beyond_the_tunnel(structure: Structure, cells: Evaluator) -> list[str]:
    """A cell that would change after the last stage never does."""
    cautions = []
    for entry in structure.entries():
        reach = min(cells.grid.timing.cycles, FURTHEST_STAGE)
        if (
            entry.stages
            and entry.stages < reach
            and entry.formula
            and "time_in_state" in cells.strategy.needed_by(entry.formula)
        ):
            try:
                values = cells.amount(replace(entry, stages=reach)).at(0)[entry.stages - 1 :]
            except InputError:
                continue  # it has no meaning there, so its author cannot have meant one
            if (changed := (np.abs(values - values[0]) > NOTICEABLE * np.abs(values).max()).any(axis=(1, 2))).any():
                cautions.append(
                    f"{entry.place} would change when time_in_state is {entry.stages - 1 + changed.argmax()}, but the "
                    f"tunnel counts only to {entry.stages - 1}, so it never does. Lengthen the tunnel."
                )
    return cautions


def _opening_cost(cells: Evaluator, reward: Reward, stays: bool) -> bool:
    """Is it a cost that those who start in the state have only in the first cycle?"""
    amount = cells.amount(reward.entry)
    first, second = amount.at(0)[0], amount.at(1)[min(1, len(amount.values) - 1)]
    return bool((first > 0).any() and (not stays or (second < first / 2).any()))


def _first_cycle_costs(structure: Structure, cells: Evaluator, trace: Floats) -> list[str]:
    """`trace` is time × state."""
    timing, cautions = cells.grid.timing, []
    early = early_shares(timing.counting, timing.cycles)[0]
    for reward in structure.rewards if timing.cycles > 1 else ():
        row, state = structure.transitions[reward.state], quoted(structure.states[reward.state])
        if reward.kind != COST or not trace[0, reward.state]:
            continue
        stays = reward.state in row and bool(cells.shares(row, "")[reward.state].at(0)[0].any())
        if _opening_cost(cells, reward, stays):
            # A cost of the first cycle is met again at its end by those still there, and one of a first stage is not.
            counted = timing.cycle_years * (
                early + (1 - early) * (stays and len(cells.amount(reward.entry).values) == 1)
            )
            if early < 1 and counted < 0.9 * timing.cycle_years:
                share = f"only {counted:.0%} of it is" if counted else "none of it is"
                cautions.append(
                    f"Those who start in {state} have its cost for one cycle only, and by the counting rule {share} "
                    "counted. If it is paid once, make it a one-off amount at the start (start_cost)."
                )
            elif counted < 0.9 and stays:
                cautions.append(
                    f"The cost of {state} falls after the first cycle. It is a cost a year, so only {counted:.0%} of "
                    "it is counted. If it is paid once, make it a one-off amount at the start (start_cost)."
                )
    return cautions


def state_cautions(model: TimedModel, structure: Structure, base: BaseCase) -> list[str]:
    grid, cautions = model.grid(), []
    for strategy, trace in zip(model.parameters.strategies, base.trace, strict=True):
        cells = model.cells(strategy, grid, model.parameters.base_values())
        cautions += _beyond_the_tunnel(structure, cells) + _first_cycle_costs(structure, cells, trace)
    return list(dict.fromkeys(cautions))

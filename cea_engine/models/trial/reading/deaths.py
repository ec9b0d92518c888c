"""What a death does to a patient's later utilities and costs."""

from dataclasses import replace

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import quoted
from cea_engine.data.numbers import numbers
from cea_engine.data.table import Table, name_rows
from cea_engine.models.trial.reading.measures import Measure
from cea_engine.models.trial.spec import TrialData

CONTRADICTED = 0.5  # of the dead with health after death: beyond this the column cannot be the time of death


def read_deaths(table: Table, data: TrialData) -> Floats:
    """Each patient's time of death, infinite if they did not die."""
    column = str(data.death_time)
    death = numbers(table, column, missing_remedy=None)
    remedy = (
        f"Give the time of death in {data.time_unit or 'the visits’ unit'} from randomisation, blank for the living."
    )
    if (death < 0).any():
        raise table.fault(column, death < 0, "the death comes before the start", remedy)
    if np.isin(death, (0, 1)).all():
        raise table.fault(column, death == 1, "this says whether a patient died, but not when", remedy)
    return np.nan_to_num(death, nan=np.inf)


def _zeroed(measure: Measure, dead: Bools) -> Measure:
    return replace(measure, values=np.where(dead, 0.0, measure.values), informs=measure.informs & ~dead)


def _recorded_after(measure: Measure, dead: Bools) -> Bools:
    return (dead & (np.nan_to_num(measure.values) != 0)).any(axis=0)


def utilities_until(table: Table, data: TrialData, effect: Measure, death: Floats, warnings: list[str]) -> Measure:
    """Utility falls in a straight line from the last visit to 0 at death, and stays there."""
    column, times = str(data.death_time), effect.times[:, None]
    if data.effect:
        if (blank := np.isfinite(death) & ~effect.complete).any():
            remedy = "Fill it in with what they accrued before dying, or give utilities by visit."
            raise table.fault(data.effect, blank, "the effect is blank for a patient who died", remedy)
        return effect
    dead = death <= times
    if (contradicted := _recorded_after(effect, dead)).any():
        if contradicted.sum() > max(CONTRADICTED * dead[-1].sum(), 2) and not data.imputation:
            remedy = f"Give the time of death in {data.time_unit}, and leave it blank for those who lived."
            raise table.fault(column, contradicted, "most of these patients have utilities after this time", remedy)
        rows = name_rows(table.cells.index[contradicted])
        warnings.append(f"Utilities after the death in {quoted(column)} were replaced by 0: {rows}.")
    before, after = np.diff(times, axis=0, prepend=times[:1]), np.diff(times, axis=0, append=times[-1:])
    lived = (before + np.clip(death - times, 0, after)) / (before + after)
    return replace(_zeroed(effect, dead), exposure=lived)


def costs_until(
    table: Table, data: TrialData, cost: Measure, death: Floats, end: float, warnings: list[str]
) -> Measure:
    """A cost covers the time since the last was recorded, or if it has no time of its own, all of follow-up.

    A blank for the period in which a patient died is imputed for the share of it that they lived.
    """
    visits = np.unique(cost.times)
    ends = cost.times[:, None] if visits[-1] > 0 else np.full((len(cost.times), 1), end)
    starts = np.append(0.0, visits)[np.searchsorted(visits, cost.times)][:, None]
    dead, dying = (starts > 0) & (death <= starts), (starts <= death) & (death < ends)
    if not ends.any() and (blank := np.isfinite(death) & ~cost.complete).any():
        remedy = "Fill it in with what they cost before dying, or give costs by visit."
        raise table.fault(str(data.death_time), blank, "the cost is blank for a patient who died", remedy)
    if (late := _recorded_after(cost, dead)).any():
        rows = name_rows(table.cells.index[late])
        warnings.append(
            f"Costs of periods that began after the death in {quoted(data.death_time)} were left out: {rows}."
        )
    share = np.clip(death - starts, 0, ends - starts) / (ends - starts).clip(1e-300)
    cost = replace(cost, informs=cost.informs & ~dying, exposure=np.where(dying & np.isnan(cost.values), share, 1.0))
    return _zeroed(cost, dead)

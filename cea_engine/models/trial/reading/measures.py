"""Cost and effect as weighted sums of what was recorded: one column, a column a visit, or a row a visit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.core.spec import YEARS_PER_UNIT, undiscountable
from cea_engine.data.labels import NO, YES, complete_labels, labels
from cea_engine.data.numbers import numbers, suspected_codes
from cea_engine.data.table import Table, match_key, name_rows
from cea_engine.models.trial.spec import MOST_VISITS, TrialData

HIGHEST_UTILITY, LOWEST_UTILITY = 1.0 + 1e-6, -2.0


@dataclass(frozen=True)
class Measure:
    names: list[str]
    values: Floats  # component × patient, NaN where missing
    weights: Floats

    @property
    def total(self) -> Floats:
        return self.weights @ self.values

    @property
    def complete(self) -> Bools:
        return ~np.isnan(self.total)

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and most that each total can be once its gaps are filled with others' values."""
        low, high = (
            np.where(np.isnan(self.values), pick(self.values, axis=1, keepdims=True), self.values)
            for pick in (np.nanmin, np.nanmax)
        )
        return self.weights @ low, self.weights @ high

    def keep(self, wanted: Bools) -> "Measure":
        return replace(self, values=self.values[:, wanted])


def _column(table: Table, name: str, warnings: list[str]) -> Floats:
    if table.text(name).isna().all():
        raise InputError(f"{table.name}, column {quoted(name)} is empty.", "Choose another column.")
    values = numbers(table, name, missing_remedy=None)
    warnings += suspected_codes(table, name, values)
    return values


def _utility_column(table: Table, name: str, warnings: list[str]) -> Floats:
    values = _column(table, name, warnings)
    if (outside := (values > HIGHEST_UTILITY) | (values < LOWEST_UTILITY)).any():
        remedy = (
            "Utilities run up to 1; rescale the column, or list the value under ",
            Setting("data.missing_values"),
            ".",
        )
        raise table.fault(name, outside, "not a utility", remedy)
    return values


def _effect_column(table: Table, name: str, warnings: list[str]) -> Floats:
    answers = labels(table, name).cat.rename_categories(match_key)
    words = set(answers.cat.categories)
    if words and words <= YES | NO and not words <= {"0", "1"}:
        table.note(f"Yes and no in {quoted(name)} were read as 1 and 0.")
        return np.where(answers.isna(), np.nan, answers.isin(YES))
    return _column(table, name, warnings)


def _discount_factors(times: Floats, data: TrialData, rate: float) -> Floats:
    return (1 + rate * (not data.already_discounted)) ** -(times * YEARS_PER_UNIT[data.time_unit or "years"])


def _area_under_curve(names: list[str], values: Floats, times: Floats, data: TrialData, rate: float) -> Measure:
    """The trapezium rule, on utilities discounted at their visits."""
    gaps = np.diff(times) * YEARS_PER_UNIT[data.time_unit or "years"]
    return Measure(names, values, (np.append(gaps, 0) + np.append(0, gaps)) / 2 * _discount_factors(times, data, rate))


def _single(name: str, values: Floats, data: TrialData, rate: float, instead: str) -> Measure:
    if rate and not data.already_discounted:
        raise undiscountable(name, instead)
    return Measure([name], values[None], np.ones(1))


def read_wide(
    table: Table, data: TrialData, cost_rate: float, effect_rate: float, warnings: list[str]
) -> tuple[Measure, Measure]:
    if data.costs:
        if cost_rate and not data.already_discounted and not any(data.costs.values()):
            raise undiscountable(next(iter(data.costs)), "each cost column its time")
        values = np.array([_column(table, name, warnings) for name in data.costs])
        cost = Measure(
            list(data.costs), values, _discount_factors(np.array(list(data.costs.values())), data, cost_rate)
        )
    else:
        cost = _single(
            str(data.cost), _column(table, str(data.cost), warnings), data, cost_rate, "costs, a column a visit"
        )
    if data.utilities:
        names = sorted(data.utilities, key=data.utilities.__getitem__)
        values = np.array([_utility_column(table, name, warnings) for name in names])
        return cost, _area_under_curve(names, values, np.sort(list(data.utilities.values())), data, effect_rate)
    effect = _effect_column(table, str(data.effect), warnings)
    return cost, _single(str(data.effect), effect, data, effect_rate, "utilities, a column a visit")


def read_long(
    table: Table, data: TrialData, cost_rate: float, effect_rate: float, warnings: list[str]
) -> tuple[Table, Measure, Measure]:
    """Also returns each patient's earliest row, which holds their arm and covariates."""
    identifier, visit, cost, utility = map(str, (data.id, data.visit, data.cost, data.utility))
    patient = complete_labels(table, identifier, "id").cat.codes.to_numpy()
    times, at = np.unique(numbers(table, visit), return_inverse=True)
    if not 2 <= len(times) <= MOST_VISITS or times[0] < 0:
        raise InputError(
            f"{table.name}, column {quoted(visit)} has {len(times):,} different times, from {times[0]:g}.",
            f"It needs 2 to {MOST_VISITS}, from 0 up: give each visit its scheduled time.",
        )
    if (twice := pd.MultiIndex.from_arrays([patient, at]).duplicated(keep=False)).any():
        raise table.fault(visit, twice, "a patient has this visit twice", "Keep one row for each patient and visit.")
    arms = complete_labels(table, data.treatment, "arm").cat.codes.groupby(patient).transform("nunique")
    if (arms > 1).any():
        raise table.fault(
            data.treatment, arms > 1, "a patient changes arm", "Give the arm that they were randomised to."
        )

    grids = np.full((2, len(times), patient.max() + 1), np.nan)
    grids[:, at, patient] = _column(table, cost, warnings), _utility_column(table, utility, warnings)
    costed, valued = (~np.isnan(grid).all(axis=1) for grid in grids)
    if valued.sum() < 2:
        raise InputError(
            f"{table.name}, column {quoted(utility)} has values at only one visit.", "QALYs need at least two."
        )
    table.note(
        f"A row a visit: utilities at {listing((f'{t:g}' for t in times[valued]), 40)} {data.time_unit}, and costs at "
        f"{listing((f'{t:g}' for t in times[costed]), 40)}."
    )
    earliest = np.lexsort((at, patient))[np.searchsorted(np.sort(patient), np.arange(patient.max() + 1))]
    baseline = table.cells.iloc[earliest].copy()
    if (late := at[earliest] > 0).any():
        # A later utility or cost is an outcome, and must not be adjusted for as if it were the baseline's.
        for column in map(table.find, (cost, utility)):
            baseline[column] = baseline[column].astype(object).mask(late)
        table.note(f"Patients with no first visit begin at {name_rows(baseline.index[late])}.")
    return (
        replace(table, cells=baseline, memo={}),
        Measure(
            [f"{cost} at {time:g}" for time in times[costed]],
            grids[0, costed],
            _discount_factors(times[costed], data, cost_rate),
        ),
        _area_under_curve(
            [f"{utility} at {time:g}" for time in times[valued]], grids[1, valued], times[valued], data, effect_rate
        ),
    )

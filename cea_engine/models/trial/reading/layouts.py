"""Reads cost and effect from one column, a column a visit, or a row a visit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats, Ints
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.core.formats import readable
from cea_engine.core.spec import YEARS_PER_UNIT, Discount, undiscountable
from cea_engine.data.labels import NO, YES, complete_labels, find_label, labels
from cea_engine.data.numbers import numbers, parse_numbers, suspected_codes
from cea_engine.data.table import Table, match_key, name_rows
from cea_engine.models.trial.reading.measures import Measure
from cea_engine.models.trial.reading.resources import Price
from cea_engine.models.trial.spec import MOST_VISITS, TrialData

HIGHEST_UTILITY, LOWEST_UTILITY = 1.0 + 1e-6, -2.0


@dataclass(frozen=True)
class Outcomes:
    """`table` has a row a patient, in each imputation."""

    table: Table
    imputation: Ints
    cost: Measure
    effect: Measure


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
    """The trapezium rule, Σ (tⱼ₊₁ − tⱼ₋₁)/2 × uⱼ, on utilities discounted at their visits."""
    gaps = np.diff(times) * YEARS_PER_UNIT[data.time_unit or "years"]
    weights = (np.append(gaps, 0) + np.append(0, gaps)) / 2 * _discount_factors(times, data, rate)
    return Measure.of(names, values, weights, times)


def _amounts(table: Table, name: str, prices: dict[str, Price], warnings: list[str]) -> Floats:
    values = _column(table, name, warnings)
    if name not in prices:
        return values
    if (values < 0).any():
        remedy = "Correct it, or list it under ", Setting("data.missing_values"), " if it means missing."
        raise table.fault(name, values < 0, "a count cannot be negative", remedy)
    return values * prices[name].cost


def _category(name: str, prices: dict[str, Price], by_visit: bool) -> str:
    """Columns of money are each a category, unless they are one cost at several visits."""
    return prices[name].category if name in prices else "Other costs" if by_visit else readable(name)


def read_wide(
    table: Table, imputation: Ints, data: TrialData, rates: Discount, prices: dict[str, Price], warnings: list[str]
) -> Outcomes:
    money = data.costs or dict.fromkeys(filter(None, [data.cost]), 0.0)
    parts = money | data.resource_times
    if rates.cost and not data.already_discounted and (data.cost or not any(parts.values())):
        raise undiscountable(next(iter(parts)), "costs, a column a visit" if data.cost else "each cost column its time")
    values, times = np.array([_amounts(table, name, prices, warnings) for name in parts]), np.array([*parts.values()])
    categories = [_category(name, prices, len(set(money.values())) > 1) for name in parts]
    cost = Measure.of(list(parts), values, _discount_factors(times, data, rates.cost), times, categories)
    if data.utilities:
        names = sorted(data.utilities, key=data.utilities.__getitem__)
        values = np.array([_utility_column(table, name, warnings) for name in names])
        effect = _area_under_curve(names, values, np.sort(list(data.utilities.values())), data, rates.effect)
    else:
        values = _effect_column(table, str(data.effect), warnings)
        if rates.effect and not data.already_discounted:
            raise undiscountable(str(data.effect), "utilities, a column a visit")
        effect = Measure.of([str(data.effect)], values[None], np.ones(1), np.zeros(1))
    return Outcomes(table, imputation, cost, effect)


def _visit_times(table: Table, data: TrialData) -> Floats:
    visit, remedy = str(data.visit), ("Give each visit its time, in ", Setting("data.visit_times"), ".")
    if not data.visit_times:
        if (named := parse_numbers(table, visit)[1]).any():
            raise table.fault(visit, named, "the visit has a name and no time", remedy)
        return numbers(table, visit)
    visits = complete_labels(table, visit, "visit")
    levels = list(visits.cat.categories)
    given = {find_label(table, visit, code, levels): time for code, time in data.visit_times.items()}
    if (untimed := ~visits.isin([level for level in given if level])).any():
        raise table.fault(visit, untimed, "this visit has no time", remedy)
    return np.array([given[level] for level in levels])[visits.cat.codes]


def _patient_rows(table: Table, data: TrialData, patient: Ints, at: Ints) -> Table:
    """Each patient's earliest row. What describes the patient may be on any one of their rows."""
    earliest = np.lexsort((at, patient))[np.searchsorted(np.sort(patient), np.arange(patient.max() + 1))]
    cells, outcomes = table.cells.iloc[earliest].copy(), [data.cost, data.utility, *data.resource_times]
    by_visit = {table.find(name) for name in outcomes if name}
    fixed = {table.find(name) for name in (data.treatment, data.cluster, data.death_time) if name}
    for column in fixed | {*map(table.find, [*data.covariates, *data.subgroups])} - by_visit:
        codes = labels(table, column).cat.codes.to_numpy()
        source, given = earliest.copy(), np.flatnonzero(codes >= 0)[::-1]
        source[patient[given]] = given
        changes = (codes >= 0) & (codes != codes[source][patient])
        if not changes.any():
            cells[column] = table.cells[column].iloc[source].set_axis(cells.index)
        elif column == table.find(data.treatment):
            raise table.fault(column, changes, "a patient changes arm", "Give the arm that they were randomised to.")
        elif column in fixed:
            raise table.fault(column, changes, "differs between a patient's rows", "Give it once, or the same in each.")
    if (late := at[earliest] > 0).any():
        # A later utility or cost is an outcome, and must not be adjusted for as if it were the baseline's.
        for column in by_visit:
            cells[column] = cells[column].astype(object).mask(late)
        table.note(f"Patients with no first visit begin at {name_rows(cells.index[late])}.")
    return replace(table, cells=cells, memo={})


def read_long(
    table: Table, imputation: Ints, data: TrialData, rates: Discount, prices: dict[str, Price], warnings: list[str]
) -> Outcomes:
    visit, utility = str(data.visit), str(data.utility)
    ids = complete_labels(table, str(data.id), "id").cat.codes.to_numpy(np.int64)
    keys, patient = np.unique(imputation * len(table) + ids, return_inverse=True)
    times, at = np.unique(_visit_times(table, data), return_inverse=True)
    if not 2 <= len(times) <= MOST_VISITS or times[0] < 0:
        raise InputError(
            f"{table.name}, column {quoted(visit)} has {len(times):,} different times, from {times[0]:g}.",
            f"It needs 2 to {MOST_VISITS}, from 0 up: give each visit its scheduled time.",
        )
    if times[0] > 0 and not data.visit_times and np.array_equal(times, np.arange(1, len(times) + 1)):
        warnings.append(
            f"{quoted(visit)} runs from 1 to {len(times)}, and was read as {data.time_unit}. If these are the visits' "
            "numbers, give their times (visit_times)."
        )
    if (twice := pd.MultiIndex.from_arrays([patient, at]).duplicated(keep=False)).any():
        raise table.fault(visit, twice, "a patient has this visit twice", "Keep one row for each patient and visit.")

    def by_visit(column: str, values: Floats) -> tuple[list[str], Floats, Floats]:
        """Names, values and times, of the visits at which it was ever recorded."""
        grid = np.full((len(times), len(keys)), np.nan)
        grid[at, patient] = values
        recorded = ~np.isnan(grid).all(axis=1)
        return [f"{column} at {time:g}" for time in times[recorded]], grid[recorded], times[recorded]

    utilities = by_visit(utility, _utility_column(table, utility, warnings))
    if len(utilities[0]) < 2:
        raise InputError(
            f"{table.name}, column {quoted(utility)} has values at only one visit.", "QALYs need at least two."
        )
    columns = [*filter(None, [data.cost]), *data.resource_times]
    names, values, costed = zip(
        *(by_visit(name, _amounts(table, name, prices, warnings)) for name in columns), strict=True
    )
    categories = [_category(column, prices, True) for column, own in zip(columns, names, strict=True) for _ in own]
    cost_times = np.concatenate(costed)
    table.note(
        f"A row a visit: utilities at {listing((f'{t:g}' for t in utilities[2]), 40)} {data.time_unit}, and costs at "
        f"{listing((f'{t:g}' for t in np.unique(cost_times)), 40)}."
    )
    weights = _discount_factors(cost_times, data, rates.cost)
    return Outcomes(
        _patient_rows(table, data, patient, at),
        keys // len(table),
        Measure.of([name for own in names for name in own], np.vstack(values), weights, cost_times, categories),
        _area_under_curve(*utilities, data, rates.effect),
    )

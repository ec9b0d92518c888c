"""Checks a table against a survival analysis and turns it into arrays."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cea_engine.core import limits
from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.core.spec import YEARS_PER_UNIT, undiscountable
from cea_engine.data.amounts import account_for_spare
from cea_engine.data.covariates import check_estimable, encode, read_covariates, settle_missing
from cea_engine.data.dates import days_between
from cea_engine.data.guesses import spare_columns
from cea_engine.data.labels import read_arms, read_deaths
from cea_engine.data.long_tables import one_row_each
from cea_engine.data.numbers import numbers, suspected_codes
from cea_engine.data.roles import check_one_role_each, read_ids
from cea_engine.data.table import Table, name_rows
from cea_engine.models.survival.reading.claims import FollowUp, read_claims
from cea_engine.models.survival.reading.history import History
from cea_engine.models.survival.spec import SurvivalAnalysis, SurvivalData

FEWEST_IN_AN_ARM = 10


@dataclass(frozen=True)
class Patients:
    arms: tuple[str, str]  # the comparator, then the treatment
    treated: Bools
    died: Bools
    time: Floats  # in the analysis's time unit
    cost: Floats  # to `time`, discounted if the analysis discounts
    qaly: Floats | None
    baseline: pd.DataFrame  # indexed by the row in the file
    covariates: Floats  # patient × term
    modifies_effect: Bools  # by term
    ids: pd.Series | None
    warnings: list[str]
    cost_history: History | None = None
    qaly_history: History | None = None

    def ended_at(self, horizon: float) -> Self:
        """With every record ended at the horizon, if the amounts up to it are known and a model can be fitted."""
        if self.cost_history is None or (self.qaly is not None and self.qaly_history is None):
            return self
        died, cost = self.died & (self.time <= horizon), self.cost_history.until(horizon)
        if not died.any() or len(np.unique(cost[cost != 0])) < 2 or cost.min() < min(self.cost.min(), 0):
            return self
        qaly = self.qaly_history.until(horizon) if self.qaly_history else None
        return replace(self, died=died, time=np.minimum(self.time, horizon), cost=cost, qaly=qaly)


def as_list(columns: str | list[str] | None) -> list[str]:
    return [columns] if isinstance(columns, str) else columns or []


def follow_up(table: Table, data: SurvivalData, warnings: list[str]) -> Floats:
    if data.time is None:
        start, end = str(data.start), str(data.end)
        time = days_between(table, start, end) * YEARS_PER_UNIT["days"] / YEARS_PER_UNIT[data.time_unit]
        column, problem = end, "follow-up ends before it starts"
    else:
        time, column, problem = numbers(table, data.time), data.time, "time is negative"
        warnings += suspected_codes(table, column, time)
    if (time < 0).any():
        raise table.fault(
            column, time < 0, problem, "Time runs from the start of treatment; correct or remove the row."
        )
    if not time.any():
        raise table.fault(column, time == 0, "nobody has any follow-up", "Choose the column that holds time followed.")
    return time


def _force(data: SurvivalData, rate: float) -> float:
    return 0.0 if data.already_discounted else math.log1p(rate) * YEARS_PER_UNIT[data.time_unit]


def _accumulated(
    table: Table, data: SurvivalData, key: str, time: Floats, rate: float, warnings: list[str]
) -> tuple[Floats, History | None]:
    """Each patient's total, from one column or from one a period, discounted at `rate`."""
    columns, force = as_list(getattr(data, key)), _force(data, rate)
    if len(columns) == 1:
        if force:
            raise undiscountable(columns[0], f"{key} as a list of per-period columns")
        total = numbers(table, columns[0])
        warnings += suspected_codes(table, columns[0], total)
        return total, None

    if data.period is None:
        raise InputError(
            f"{key} lists {len(columns)} columns, one a period.",
            ("Set ", Setting("data.period"), f" to their length in {data.time_unit}."),
        )
    if time.max() > len(columns) * data.period * 1.001:
        raise InputError(
            f"The {len(columns)} {key} columns cover {len(columns) * data.period:g} {data.time_unit}, but follow-up "
            f"runs to {time.max():g}.",
            ("List a column for every period, or correct ", Setting("data.period"), "."),
        )
    spans = []
    for index, column in enumerate(columns):
        amount, start = numbers(table, column, missing_remedy=None), index * data.period
        warnings += suspected_codes(table, column, amount)
        followed = np.clip(time - start, 0, data.period)
        if (gaps := np.isnan(amount) & (followed > 0)).any():
            raise table.fault(
                column, gaps, "missing although the patient was followed then", "Fill it in, with 0 if there was none."
            )
        if (late := (np.nan_to_num(amount) != 0) & (time < start - 0.1 * data.period)).any():
            raise table.fault(
                column,
                late,
                "an amount after follow-up ended",
                ("Check the columns' order and ", Setting("data.period"), "."),
            )
        # Amounts accrue evenly over the part of the period that the patient was followed.
        rows = np.flatnonzero(np.nan_to_num(amount))
        begins = np.minimum(start, time[rows])
        spans.append((rows, begins, begins + followed[rows], amount[rows]))
    patient, starts, ends, amounts = map(np.concatenate, zip(*spans, strict=True))
    history = History(len(time), patient, starts, ends, amounts, force, data.period)
    return history.until(), history


def _check_outcomes(table: Table, analysis: SurvivalAnalysis, patients: Patients) -> None:
    data, cost, warnings = analysis.data, patients.cost, patients.warnings
    column = data.claims.amount if data.claims else as_list(data.cost)[0]
    for index, arm in enumerate(patients.arms):
        members = patients.treated == index
        if members.sum() < FEWEST_IN_AN_ARM:
            raise InputError(
                f"{table.name} has {members.sum()} patients in arm {quoted(arm)}; the model needs at least "
                f"{FEWEST_IN_AN_ARM} in each.",
                "Check the treatment column, or add patients.",
            )
        if (deaths := patients.died[members].sum()) < 5:
            warnings.append(f"Arm {quoted(arm)} has only {deaths} deaths, so its survival rests largely on the prior.")
    if not patients.died.any():
        raise InputError(
            f"{table.name} has no deaths among the patients analysed, so survival cannot be estimated.",
            "Check the column of deaths.",
        )
    if len(np.unique(cost[cost != 0])) < 2:
        raise InputError(
            f"{table.name}, column {quoted(column)}: costs do not vary.",
            "Choose the column with each patient's total cost.",
        )
    if (cost < 0).any():
        if analysis.model.cost_family == "lognormal" and data.claims:
            raise InputError(
                f"{table.name}, {name_rows(table.cells.index[cost < 0])}: refunds exceed the patient's claims, and a "
                "log-normal cost cannot be negative.",
                ("Correct them, or set ", Setting("model.cost_family"), " to normal."),
            )
        if analysis.model.cost_family == "lognormal":
            raise table.fault(
                column,
                cost < 0,
                "a log-normal cost cannot be negative",
                ("Correct it, or set ", Setting("model.cost_family"), " to normal."),
            )
        warnings.append(f"Cost is negative in {name_rows(table.cells.index[cost < 0])}; it was used as it is.")
    if (instant := patients.died & (patients.time == 0)).any():
        table.note(
            f"Deaths at time zero were kept, as deaths at the very start: {name_rows(table.cells.index[instant])}."
        )
    if patients.qaly is not None:
        years = patients.time * YEARS_PER_UNIT[data.time_unit]
        too_many = np.abs(patients.qaly) > 1.05 * years + 0.01
        if too_many.mean() > 0.2:
            raise table.fault(
                as_list(data.qaly)[0],
                too_many,
                "more QALYs than years lived",
                ("Check ", Setting("data.time_unit"), ", and that QALYs are in years."),
            )
        if too_many.any():
            warnings.append(
                f"QALYs exceed the years lived in {name_rows(table.cells.index[too_many])}; they were used as they are."
            )


def patient_rows(table: Table, data: SurvivalData) -> Table:
    """The table with a row a patient, if the file has a row a claim."""
    if data.claims is None or data.claims.file:
        return table
    roles = [data.treatment, data.time, data.start, data.end, data.event, data.claims.origin, *as_list(data.qaly)]
    return one_row_each(table, str(data.id), [*filter(None, roles), *data.covariates])


def read_patients(file: Table, analysis: SurvivalAnalysis, claims_file: Table | None = None) -> Patients:
    data, discount, warnings = analysis.data, analysis.model.discount, list[str]()
    roles = {
        key: as_list(getattr(data, key)) for key in ("treatment", "time", "start", "end", "event", "cost", "qaly", "id")
    }
    check_one_role_each(file, {**roles, "covariates": data.covariates})
    warnings += account_for_spare(
        file, spare_columns(file, data.model_dump()), data.unused, roles["cost"] + roles["qaly"]
    )
    everyone = table = patient_rows(file, data)
    limits.check_patients(table.name, len(table))
    baseline, kept = settle_missing(table, read_covariates(table, data, warnings), data.missing_covariates, warnings)
    if not kept.any():
        raise InputError(f"Every patient in {table.name} lacks a covariate.", "Leave out the emptiest covariates.")
    table = table.keep(kept)
    arms = read_arms(table, data)
    if len(arms.cat.categories) != 2:
        raise InputError(
            f"{table.name}, column {quoted(data.treatment)} has the arms {listing(map(quoted, arms.cat.categories))}.",
            "A survival analysis compares two; keep the rows of two arms.",
        )
    time = follow_up(table, data, warnings)
    covariates, sources = encode(baseline)
    modifiers = analysis.model.effect_modifiers
    chosen = sources if modifiers is None else [table.find(name) for name in modifiers]
    if stray := set(chosen) - set(baseline.columns):
        raise InputError(
            f"{listing(map(quoted, sorted(stray)))} is in effect_modifiers but not in covariates.", "Add it there too."
        )
    died = read_deaths(table, data.event, data.death)
    cost_history: History | None
    if data.claims:
        # Repeated ids must be refused before the join, among all patients.
        ids = read_ids(everyone, data, warnings)
        ids, followed = None if ids is None else ids[kept], FollowUp(everyone, kept, time, died)
        claims = file if claims_file is None else claims_file
        cost_history = read_claims(claims, followed, data, _force(data, discount.cost), warnings)
        cost = cost_history.until()
    else:
        ids = read_ids(table, data, warnings)
        cost, cost_history = _accumulated(table, data, "cost", time, discount.cost, warnings)
    qaly, qaly_history = (
        _accumulated(table, data, "qaly", time, discount.effect, warnings) if data.qaly else (None, None)
    )
    patients = Patients(
        arms=tuple(arms.cat.categories),
        treated=arms.cat.codes.to_numpy() == 1,
        died=died,
        time=time,
        cost=cost,
        qaly=qaly,
        baseline=baseline,
        covariates=covariates,
        modifies_effect=np.array([source in chosen for source in sources], bool),
        ids=ids,
        warnings=warnings,
        cost_history=cost_history,
        qaly_history=qaly_history,
    )
    _check_outcomes(table, analysis, patients)
    check_estimable(table, baseline, arms)
    return patients

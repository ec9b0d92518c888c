"""Checks a table against a trial analysis and turns it into arrays."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cea_engine.core import limits
from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.core.errors import InputError, quoted
from cea_engine.core.formats import plural
from cea_engine.data.covariates import check_estimable, encode, read_covariates, settle_missing
from cea_engine.data.labels import read_arms
from cea_engine.data.roles import check_one_role_each, read_ids
from cea_engine.data.table import Table
from cea_engine.models.trial.reading.measures import Measure, read_long, read_wide
from cea_engine.models.trial.spec import TrialAnalysis

FEWEST_COMPLETE = 5


@dataclass(frozen=True)
class Trial:
    file: str
    arms: tuple[str, ...]  # the comparator first
    arm: Ints
    cost: Measure
    effect: Measure
    baseline: pd.DataFrame  # indexed by the row in the file
    covariates: Floats  # term × patient, standardised over all arms
    unit: str
    units: str
    warnings: list[str]

    @property
    def complete(self) -> Bools:
        return self.cost.complete & self.effect.complete

    def keep(self, wanted: Bools) -> "Trial":
        return replace(
            self,
            arm=self.arm[wanted],
            cost=self.cost.keep(wanted),
            effect=self.effect.keep(wanted),
            baseline=self.baseline[wanted],
            covariates=self.covariates[:, wanted],
        )


def _effect_units(analysis: TrialAnalysis, table: Table) -> tuple[str, str]:
    data = analysis.data
    if data.effect_unit:
        return data.effect_unit, plural(data.effect_unit)
    if not data.effect or "qaly" in data.effect.casefold():
        return "QALY", "QALYs"
    name = table.find(data.effect).replace("_", " ")
    return f"unit of {name}", name


def _check_arms(trial: Trial) -> None:
    needed = max(FEWEST_COMPLETE, len(trial.covariates) + 3)
    for index, arm in enumerate(trial.arms):
        rows = trial.complete & (trial.arm == index)
        if rows.sum() < needed:
            raise InputError(
                f"{trial.file} has {rows.sum()} patients with every cost and effect in arm {quoted(arm)}; the model "
                f"needs {needed}.",
                "Check the columns, or leave out a covariate or the emptiest visit.",
            )
        for measure in (trial.cost, trial.effect):
            binary = np.isin(measure.total[trial.complete], (0, 1)).all() and measure is trial.effect
            if np.ptp(measure.total[trial.complete if binary else rows]) == 0:
                raise InputError(
                    f"{trial.file}, column {quoted(measure.names[0])}: every patient in arm {quoted(arm)} has the "
                    "same value, so there is no distribution to fit.",
                    "Choose the column that holds each patient's own.",
                )


def read_trial(table: Table, analysis: TrialAnalysis) -> Trial:
    data, rates, warnings = analysis.data, analysis.model.discount, list[str]()
    roles = {
        key: [name] for key in ("treatment", "id", "visit", "utility", "effect", "cost") if (name := getattr(data, key))
    }
    visits = {"utilities": data.utilities or {}, "costs": data.costs or {}}
    check_one_role_each(table, roles | {key: list(columns) for key, columns in visits.items()})
    # What was recorded at the first visit is both part of a total and a baseline covariate.
    later = {key: [name for name, time in columns.items() if time > 0] for key, columns in visits.items()}
    outcomes = {key: names for key, names in roles.items() if not (data.visit and key in ("utility", "cost"))}
    check_one_role_each(table, outcomes | later | {"covariates": data.covariates})
    if data.visit:
        table, cost, effect = read_long(table, data, rates.cost, rates.effect, warnings)
    else:
        cost, effect = read_wide(table, data, rates.cost, rates.effect, warnings)
        read_ids(table, data, warnings)
    limits.check_patients(table.name, len(table))

    arms = read_arms(table, data)
    complete = cost.complete & effect.complete
    kept = complete if analysis.model.missing == "complete_cases" else np.ones(len(table), bool)
    if not complete.any():
        raise InputError(f"{table.name} has no patient with every cost and effect.", "Leave out the emptiest visit.")
    if not kept.all():
        table.leave_out("patients with a missing cost or effect", table.cells.index[~kept])
        warnings.append(
            f"Only the {kept.sum():,} complete cases of {len(kept):,} patients are analysed. That is biased unless "
            "dropping out was unrelated to how patients fared."
        )
    baseline, described = settle_missing(
        table.keep(kept), read_covariates(table.keep(kept), data, warnings), data.missing_covariates, warnings
    )
    kept = np.isin(np.arange(len(table)), np.flatnonzero(kept)[described])
    terms = encode(baseline)[0].T
    trial = Trial(
        table.name,
        tuple(arms.cat.categories),
        arms.cat.codes.to_numpy(np.int64)[kept],
        cost.keep(kept),
        effect.keep(kept),
        baseline,
        terms,
        *_effect_units(analysis, table),
        warnings,
    )
    _check_arms(trial)
    check_estimable(table, baseline, arms[kept])
    return replace(trial, covariates=(terms - terms.mean(axis=1, keepdims=True)) / terms.std(axis=1, keepdims=True))

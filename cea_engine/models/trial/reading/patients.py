"""Checks a table against a trial analysis and turns it into arrays."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cea_engine.core import limits
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Setting, quoted
from cea_engine.core.formats import plural
from cea_engine.data.amounts import account_for_spare
from cea_engine.data.covariates import check_estimable, divide, encode, read_covariates, settle_missing
from cea_engine.data.guesses import spare_columns
from cea_engine.data.labels import labels, read_arms
from cea_engine.data.roles import check_one_role_each, read_ids
from cea_engine.data.table import Table
from cea_engine.models.trial.reading.clusters import read_clusters
from cea_engine.models.trial.reading.deaths import costs_until, read_deaths, utilities_until
from cea_engine.models.trial.reading.layouts import read_long, read_wide
from cea_engine.models.trial.reading.measures import Measure
from cea_engine.models.trial.reading.questionnaires import with_utilities
from cea_engine.models.trial.reading.resources import read_prices
from cea_engine.models.trial.reading.stacked import line_up, unstack
from cea_engine.models.trial.reading.suspects import refuse_stacked, unheeded
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.spec import TrialAnalysis, TrialData

FEWEST_COMPLETE, FEWEST_GUIDES = 5, 3
BASELINE_COST = "baseline cost"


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
            gaps, guides = np.isnan(measure.values)[:, trial.arm == index], measure.informs[:, trial.arm == index]
            for part in np.flatnonzero(gaps.any(axis=1) & (guides.sum(axis=1) < FEWEST_GUIDES)):
                raise InputError(
                    f"{trial.file}: {quoted(measure.names[part])} is recorded for too few living patients in arm "
                    f"{quoted(arm)} to fill its gaps.",
                    "Leave out that visit.",
                )
            binary = len(np.unique(measure.total[trial.complete])) <= 2 and measure is trial.effect
            if np.ptp(measure.total[trial.complete if binary else rows]) == 0:
                raise InputError(
                    f"{trial.file}, column {quoted(measure.names[0])}: every patient in arm {quoted(arm)} has the "
                    "same value, so there is no distribution to fit.",
                    "Choose the column that holds each patient's own.",
                )


def _check_roles(table: Table, data: TrialData) -> None:
    keys = "treatment", "id", "visit", "utility", "effect", "cost", "cluster", "death_time", "imputation"
    roles = {key: [name] for key in keys if (name := getattr(data, key))}
    visits = {"utilities": data.utilities or {}, "costs": data.costs or {}, "resources": data.resource_times}
    check_one_role_each(table, roles | {key: list(columns) for key, columns in visits.items()})
    # What was recorded at the first visit is both part of a total and known at baseline.
    later = {key: [name for name, time in columns.items() if time > 0] for key, columns in visits.items()}
    outcomes = {key: names for key, names in roles.items() if not (data.visit and key in ("utility", "cost"))}
    for key in ("covariates", "subgroups"):
        check_one_role_each(table, outcomes | later | {key: getattr(data, key)})


def _baseline_cost(table: Table, data: TrialData, cost: Measure, warnings: list[str]) -> tuple[Measure, Floats | None]:
    """The costs that count, and those at time 0 if they are to be adjusted for."""
    first = cost.times == 0
    if data.baseline_cost in (None, "include"):
        if data.baseline_cost is None and not first.all() and np.nan_to_num(cost.values[first]).any():
            warnings.append(
                "Costs at time 0 were added to the total. If they are of the months before randomisation they are no "
                "part of the treatment's cost: set baseline_cost to exclude or adjust, or else to include."
            )
        return cost, None
    if first.all():
        raise InputError(
            f"Every cost in {table.name} is at time 0, so leaving those out would leave nothing.",
            ("Give each cost column its time, or change ", Setting("data.baseline_cost"), "."),
        )
    table.note(f"Costs at time 0 were left out of the total{', and adjusted for' * (data.baseline_cost == 'adjust')}.")
    adjusts = data.baseline_cost == "adjust" and first.any()
    return cost.components(~first), cost.components(first).total if adjusts else None


def _covariates(table: Table, data: TrialData, baseline_cost: Floats | None, warnings: list[str]) -> pd.DataFrame:
    baseline = read_covariates(table, data, warnings)
    if baseline_cost is not None:
        listed = (
            np.array_equal(column, baseline_cost, equal_nan=True) for _, column in baseline.select_dtypes(float).items()
        )
        if not any(listed):
            baseline[BASELINE_COST] = baseline_cost
    return baseline


def _subgroups(table: Table, data: TrialData) -> dict[str, pd.Categorical]:
    categorical = [name for name in data.categorical if name in data.subgroups]
    columns = read_covariates(
        table, data.model_copy(update={"covariates": data.subgroups, "categorical": categorical}), []
    )
    found = {}
    for name, column in columns.items():
        known, codes = column.notna().to_numpy(), np.zeros(len(column), np.int64)
        if column.nunique() < 2:
            raise InputError(
                f"{table.name}, column {quoted(name)} is the same for everyone.", "Leave it out of the subgroups."
            )
        codes[known], levels = divide(column[known])
        codes[~known] = len(levels)
        found[name] = pd.Categorical.from_codes(codes, [*levels, "not recorded"]).remove_unused_categories()
    return found


def read_trial(
    file: Table, analysis: TrialAnalysis, unit_costs: Table | None = None, value_set: Table | None = None
) -> Trial:
    data, warnings = analysis.data, list[str]()
    answers = [
        [own] if isinstance(own, str) else own for own in (analysis.eq5d.answers if analysis.eq5d else {}).values()
    ]
    spare = spare_columns(file, data.model_dump(), *(name for own in answers for name in own))
    if not data.imputation:
        refuse_stacked(file, spare)
    table = with_utilities(file, analysis.eq5d, value_set)
    _check_roles(table, data)
    prices = read_prices(unit_costs, analysis.unit_costs, list(data.resource_times))
    read = (read_long if data.visit else read_wide)(
        *unstack(table, data), data, analysis.model.discount, prices, warnings
    )
    table, effect = read.table, read.effect
    if not data.visit and not data.imputation:
        read_ids(table, data, warnings)
    limits.check_patients(table.name, len(table))
    warnings += unheeded(table.keep(read.imputation == 0), spare, data)
    amounts = [*filter(None, [data.cost, data.effect]), *(data.costs or {})]
    warnings += account_for_spare(file, spare, data.unused, amounts)

    arms, (cost, baseline_cost) = read_arms(table, data), _baseline_cost(table, data, read.cost, warnings)
    death = np.full(len(table), np.inf)
    if data.death_time:
        death = read_deaths(table, data)
        effect = utilities_until(table, data, effect, death, warnings)
        cost = costs_until(table, data, cost, death, effect.times[-1], warnings)
        table.note(f"{np.isfinite(death[read.imputation == 0]).sum():,} patients died.")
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
    recorded = _covariates(table.keep(kept), data, None if baseline_cost is None else baseline_cost[kept], warnings)
    baseline, described = settle_missing(table.keep(kept), recorded, data.missing_covariates, warnings)
    kept = np.isin(np.arange(len(table)), np.flatnonzero(kept)[described])
    table, arms = table.keep(kept), arms[kept]
    clusters = read_clusters(table, data.cluster, arms, warnings) if data.cluster else None
    if clusters and not clusters.sampled:
        baseline = baseline.assign(**{table.find(str(data.cluster)): labels(table, str(data.cluster)).array})
    if not data.randomised and baseline.columns.empty:
        warnings.append("Treatment was not randomised and no confounder is adjusted for, so the arms may not be alike.")
    everyone = Trial(
        table.name,
        tuple(arms.cat.categories),
        arms.cat.codes.to_numpy(np.int64),
        cost.keep(kept),
        effect.keep(kept),
        baseline,
        encode(baseline)[0].T,
        *_effect_units(analysis, table),
        list(dict.fromkeys(warnings)),
        death[kept],
        pd.DataFrame(_subgroups(table, data), index=range(len(table))),
        clusters,
    )
    members = line_up(table, data, read.imputation[kept])
    _check_arms(everyone.keep(members[0]))
    check_estimable(table, baseline.iloc[members[0]], arms.iloc[members[0]])
    terms = everyone.covariates
    everyone = replace(
        everyone, covariates=(terms - terms.mean(axis=1, keepdims=True)) / terms.std(axis=1, keepdims=True)
    )
    if not data.imputation:
        return everyone
    versions = tuple(everyone.keep(rows) for rows in members)
    if any((version.arm != versions[0].arm).any() for version in versions):
        raise InputError(
            f"A patient's arm differs between the imputations in {table.name}.", "Name the column of patient ids."
        )
    return replace(versions[0], imputations=versions)

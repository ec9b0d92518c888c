"""The files of a cohort model: the population, a life table, and a trial."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core import limits
from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.data.labels import DEAD, NO, NOT_DEAD, YES, complete_labels, find_label, read_arms
from cea_engine.data.numbers import numbers, suspected_codes
from cea_engine.data.roles import check_one_role_each
from cea_engine.data.table import Table, match_key
from cea_engine.models.markov.spec import LifeTable, Population, TrialEvidence

FEWEST_IN_AN_ARM, FEWEST_VALUES = 20, 5
CERTAIN_DEATH_RATE = 50.0


@dataclass(frozen=True)
class Cohorts:
    ages: Floats
    weights: Floats  # summing to 1


@dataclass(frozen=True)
class Mortality:
    """Each rate holds from its age to the next, and the last one from then on."""

    ages: Floats
    rates: Floats

    def __call__(self, age: Floats) -> Floats:
        if np.min(age) < self.ages[0] - 1e-9:
            raise InputError(
                f"mortality is needed at age {np.min(age):g}, but the life table begins at {self.ages[0]:g}.",
                "Extend it.",
            )
        return np.where(
            np.isnan(age), np.nan, self.rates[np.searchsorted(self.ages, np.add(age, 1e-9), side="right") - 1]
        )


@dataclass(frozen=True)
class TrialData:
    arms: tuple[str, str]
    treated: Bools
    event: Bools
    modifier: Floats


def _ages(table: Table, column: str) -> Floats:
    ages = numbers(table, column)
    if (wrong := (ages < 0) | (ages > 150)).any():
        raise table.fault(column, wrong, "not an age in years", "Correct or remove the row.")
    return ages


def read_population(table: Table, section: Population) -> Cohorts:
    ages, weights = _ages(table, section.age), numbers(table, section.weight)
    if (wrong := weights < 0).any() or not weights.any():
        raise table.fault(
            section.weight,
            wrong | (not weights.any()),
            "a weight is negative, or all are zero",
            "Give each age its share or count.",
        )
    distinct, which = np.unique(ages[weights > 0], return_inverse=True)
    if len(distinct) > limits.COHORTS:
        raise InputError(
            f"{table.name} has {len(distinct):,} different ages; the limit is {limits.COHORTS}.",
            "Round them to whole years.",
        )
    if abs(weights.sum() - 1) > 1e-6:
        table.note(f"The weights sum to {weights.sum():,.6g}, and were taken as shares of that.")
    return Cohorts(distinct, np.bincount(which, weights[weights > 0]) / weights.sum())


def read_life_table(table: Table, section: LifeTable) -> Mortality:
    usual = {match_key(name): name for name in table.columns}
    rate = section.rate or (None if section.probability else usual.get("mx") or usual.get("rate"))
    column = rate or section.probability or usual.get("qx") or usual.get("probability")
    if column is None or (section.rate and section.probability):
        raise InputError(
            f"{table.name}: the column of deaths is not clear among {listing(map(quoted, table.columns))}.",
            ("Set either ", Setting("life_table.rate"), " or ", Setting("life_table.probability"), "."),
        )
    ages, values = _ages(table, section.age), numbers(table, column)
    if (repeated := np.isin(ages, np.sort(ages)[1:][np.diff(np.sort(ages)) == 0])).any():
        raise table.fault(
            section.age, repeated, "an age appears twice", "Keep one row an age, for one sex or for both together."
        )
    if (wrong := (values < 0) | (values > (CERTAIN_DEATH_RATE if rate else 1))).any():
        raise table.fault(
            column,
            wrong,
            f"not an annual {'rate' if rate else 'probability'} of death",
            "Give it per person, not per 1,000.",
        )
    table.note(
        f"{quoted(column)} was read as the annual {'rate' if rate else 'probability'} of death; the last age's holds "
        "from then on."
    )
    rates = values if rate else -np.log(np.maximum(1 - values, np.exp(-CERTAIN_DEATH_RATE)))
    return Mortality(np.sort(ages), rates[np.argsort(ages)])


def read_trial(table: Table, section: TrialEvidence, warnings: list[str]) -> TrialData:
    if section.covariates:
        raise InputError("[trial] takes one effect modifier and no covariates.", "Leave them out.")
    check_one_role_each(table, {key: [getattr(section, key)] for key in ("treatment", "outcome", "modifier")})
    arms, outcome = read_arms(table, section), complete_labels(table, section.outcome, "outcome")
    levels, where = list(outcome.cat.categories), f"{table.name}, column {quoted(section.outcome)}"
    if len(arms.cat.categories) != 2 or arms.value_counts().min() < FEWEST_IN_AN_ARM:
        raise InputError(
            f"{table.name}, column {quoted(section.treatment)}: the trial needs two arms of at least "
            f"{FEWEST_IN_AN_ARM} patients each.",
            "Check the column of arms.",
        )
    if len(levels) != 2:
        raise InputError(
            f"{where} has {len(levels):,} different values.",
            "Choose a column that says whether each patient had the event.",
        )
    plain = {
        match_key(level) in YES | DEAD: level for level in levels if match_key(level) in YES | NO | DEAD | NOT_DEAD
    }
    event = (
        find_label(table, section.outcome, section.event, levels)
        if section.event
        else plain[True]
        if len(plain) == 2
        else None
    )
    if event is None:
        raise InputError(
            f"{where}: it is not clear which value is the event.",
            setting="trial.event",
            choices={level: f"{level} is the event" for level in levels},
        )
    modifier, treated = numbers(table, section.modifier), arms.cat.codes.to_numpy() == 1
    warnings += suspected_codes(table, section.modifier, modifier)
    if min(len(np.unique(modifier[rows])) for rows in (treated, ~treated)) < FEWEST_VALUES:
        raise InputError(
            f"{table.name}, column {quoted(section.modifier)} needs at least {FEWEST_VALUES} different values in "
            "each arm.",
            "Choose a continuous one, such as age.",
        )
    table.note(
        f"{quoted(event)} in {quoted(section.outcome)} is the event: {(outcome == event).sum():,} of {len(outcome):,} "
        "patients had it."
    )
    return TrialData(tuple(arms.cat.categories), treated, (outcome == event).to_numpy(), modifier)

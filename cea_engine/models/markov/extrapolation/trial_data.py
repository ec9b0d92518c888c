"""Reads the trial that a cohort model carries to its population."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import InputError, quoted
from cea_engine.data.labels import DEAD, NO, NOT_DEAD, YES, complete_labels, find_label, read_arms
from cea_engine.data.numbers import numbers, suspected_codes
from cea_engine.data.roles import check_one_role_each
from cea_engine.data.table import Table, match_key
from cea_engine.models.markov.spec import TrialEvidence

FEWEST_IN_AN_ARM, FEWEST_VALUES = 20, 5


@dataclass(frozen=True)
class TrialData:
    arms: tuple[str, str]
    treated: Bools
    event: Bools
    modifier: Floats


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

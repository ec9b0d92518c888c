"""Columns of labels: arms, categories, identifiers and events."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.data.spec import PatientSection
from cea_engine.data.table import Table, match_key, tidy

MOST_ARMS = 10
DEAD = {"dead", "died", "death", "deceased", "expired"}
NOT_DEAD = {
    "alive",
    "censored",
    "censor",
    "living",
    "survived",
    "lost",
    "lost to follow-up",
    "lost to follow up",
    "withdrawn",
}
YES, NO = {"1", "yes", "y", "true", "t", "event"}, {"0", "no", "n", "false", "f", "no event"}
REVERSED_NAME = re.compile(r"cens|cnsr|alive|surviv|living|free|lost")


def labels(table: Table, column: str) -> pd.Series:
    """Categories in order of first appearance. Spellings that differ in case or spaces are one."""
    codes, spellings = table.distinct(column)
    named = table.value_labels.get(table.find(column), {})
    shown: dict[str, str] = {}
    merged = [shown.setdefault(label.casefold(), label) for label in (named.get(tidy(s), tidy(s)) for s in spellings)]
    position = {label: index for index, label in enumerate(shown.values())}
    recoded = np.array([*(position[label] for label in merged), -1])[codes]
    return pd.Series(pd.Categorical.from_codes(recoded, list(position)), index=table.cells.index)


def complete_labels(table: Table, column: str, what: str) -> pd.Series:
    values = labels(table, column)
    if values.isna().any():
        raise table.fault(column, values.isna(), f"the {what} is missing", "Fill it in or remove the row.")
    return values


def find_label(table: Table, column: str, wanted: str, levels: Sequence[str]) -> str | None:
    """The level that `wanted` spells, or whose code it is."""
    named = table.value_labels.get(table.find(column), {})
    keys = match_key(wanted), match_key(named.get(tidy(wanted), wanted))
    return next((level for key in keys for level in levels if match_key(level) == key), None)


def read_arms(table: Table, data: PatientSection) -> pd.Series:
    """Each patient's arm: categories with the comparator first, under the names that results will use."""
    arms, where = (
        complete_labels(table, data.treatment, "arm"),
        f"{table.name}, column {quoted(table.find(data.treatment))}",
    )
    levels = list(arms.cat.categories)
    if len(levels) < 2:
        raise InputError(
            f"{where}: every patient is in one arm, {quoted(levels[0])}.",
            "Choose the column that says which treatment each had.",
        )
    if len(levels) > MOST_ARMS:
        raise InputError(
            f"{where} has {len(levels):,} different values, too many to be arms.",
            "Choose the column that says which treatment each had.",
        )
    control = find_label(table, data.treatment, data.control, levels)
    if control is None:
        raise InputError(
            f"{where} has no arm {quoted(data.control)}.",
            setting="data.control",
            choices={level: level for level in levels},
        )
    # A bare code makes a poor sentence: "1 is cost-effective".
    names = {
        level: f"{table.find(data.treatment)} {level}" if match_key(level) in YES | NO or level.isdigit() else level
        for level in levels
    }
    for code, name in data.labels.items():
        level = find_label(table, data.treatment, code, levels)
        if level is None:
            raise InputError(
                f"{where} has no arm {quoted(code)} to label.", f"Its arms are {listing(map(quoted, levels))}."
            )
        names[level] = tidy(name) or names[level]
    if len(set(map(match_key, names.values()))) < len(levels):
        raise InputError("Two arms have the same name in labels.", "Give each its own.")
    return arms.cat.reorder_categories(
        [control, *(level for level in levels if level != control)]
    ).cat.rename_categories(names)


def usual_death_value(column: str, levels: Sequence[str]) -> str | None:
    """The value that plainly means death, if one does. 1/2 has no single convention."""
    keys = {match_key(level): level for level in levels}
    words = DEAD if REVERSED_NAME.search(column.casefold()) else DEAD | YES
    if set(keys) <= words | NOT_DEAD | NO:
        return next((level for key, level in keys.items() if key in words), None)
    return None


def read_deaths(
    table: Table, column: str, death: str | None, *, setting: str = "data.death", noun: str = "death"
) -> Bools:
    events, name = complete_labels(table, column, "outcome"), table.find(column)
    levels, where = list(events.cat.categories), f"{table.name}, column {quoted(name)}"
    unknown = [level for level in levels if match_key(level) not in DEAD | NOT_DEAD]
    if len(levels) > 2 and len(unknown) > (death is not None):
        raise InputError(
            f"{where} has {len(levels):,} values ({listing(map(quoted, levels), limit=4)}).",
            "It needs one value for a death and one for a patient last seen alive; recode it or choose another column.",
        )
    value = usual_death_value(name, levels) if death is None else find_label(table, column, death, levels)
    living_only = all(match_key(level) in NOT_DEAD | NO for level in levels) and not REVERSED_NAME.search(
        name.casefold()
    )
    if value is None and (living_only or (death is not None and len(levels) == 1)):
        raise InputError(
            f"{where} records no {noun}s, so survival cannot be estimated.",
            "Check the column, or use longer follow-up.",
        )
    if value is None:
        problem = (
            f"it is not clear which value means {noun if noun == 'death' else 'the event'}"
            if death is None
            else f"no patient has the value {quoted(death)}"
        )
        raise InputError(
            f"{where}: {problem}.",
            setting=setting,
            choices={
                level: f"{level} means the patient {'died' if noun == 'death' else 'had the event'}" for level in levels
            },
        )
    synonyms = [level for level in levels if match_key(level) in DEAD] if match_key(value) in DEAD else [value]
    died = events.isin(synonyms).to_numpy()
    table.note(
        f"{quoted(value)} in {quoted(name)} means {noun if noun == 'death' else 'the event'}: {died.sum():,} {noun}s, "
        f"{(~died).sum():,} censored."
    )
    return died

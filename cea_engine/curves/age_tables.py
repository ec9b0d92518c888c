"""What tables by age have in common as they are published: ages in words, sexes and years."""

import re

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.data.labels import NO, YES, complete_labels, find_label
from cea_engine.data.roles import first_named, words
from cea_engine.data.table import Table, match_key

SEXES = {
    "female": r"f|females?|wom[ae]n|girls?|fmle",
    "male": r"m|males?|m[ae]n|boys?|mle",
    "both": r"both( sexes)?|total|all|persons|btsx",
}
OPEN_ENDED = r"\+|over|older|above|plus"


def sex_named(text: str) -> str | None:
    """
    >>> sex_named("Females qx"), sex_named("Both sexes"), sex_named("qx")
    ('female', 'both', None)
    """
    spelt_out = (sex for sex, pattern in SEXES.items() if re.search(rf"\b({pattern})\b", words(text)))
    return next(spelt_out, None)


def read_sexes(table: Table, column: str, male_code: str | None) -> list[str]:
    """For each row: "male", "female" or "both"."""
    values = complete_labels(table, column, "sex")
    levels = list(values.cat.categories)
    meaning = {level: sex_named(level) for level in levels}
    if male_code is not None and len(levels) <= 2:
        male = find_label(table, column, male_code, levels)
        if male is None and len(levels) == 2:
            raise InputError(
                f"{table.name}, column {quoted(column)} has no value {quoted(male_code)}.",
                f"Its values are {listing(levels)}.",
            )
        meaning = {level: "male" if level == male else "female" for level in levels}
    elif (yes := sex_named(column)) in ("male", "female") and set(map(match_key, levels)) <= YES | NO:
        no = "female" if yes == "male" else "male"
        meaning = {level: yes if match_key(level) in YES else no for level in levels}
    if None in meaning.values():
        raise InputError(
            f"{table.name}, column {quoted(column)}: it is not clear which of {listing(levels)} is male.",
            "Write male and female." * (len(levels) > 2),
            setting=f"{table.section}.male",
            choices={level: f"{level} is male" for level in levels if len(levels) <= 2},
        )
    return [str(meaning[level]) for level in values]


def sex_column(table: Table) -> str | None:
    """A column called male counts only if it holds yes or no, and not the figures for men."""
    flags = (name for name in table.columns if set(map(match_key, table.text(name).dropna())) <= YES | NO)
    return first_named(table.columns, [r"^(sex|gender)$"]) or first_named(flags, [r"^(male|female)$"])


def age_column(table: Table, named: str) -> str:
    """As named, or if the name is only the default, the likeliest."""
    if named == "age" and not any(match_key(name) == "age" for name in table.columns):
        named = first_named(table.columns, (r"^age\b", r"\bage\b", r"^x$", r"\bx$")) or named
    return table.find(named)


def read_ages(table: Table, column: str) -> tuple[Floats, Bools]:
    """The age at which each row begins, from "60", "60–64", "<1 year" or "85+", and whether it has no end."""
    text = table.text(column).str.lower()
    first = (
        text.str.extract(r"^\D*?(-?\d+(?:[.,]\d+)?)")[0]
        .str.replace(",", ".")
        .astype(float)
        .to_numpy(float, na_value=np.nan)
    )
    ages = np.where(text.str.match(r"<|under|less").fillna(False), 0.0, first)
    if (wrong := ~((ages >= 0) & (ages <= 150))).any():
        raise table.fault(column, wrong, "not an age in years", "Correct or remove the row.")
    return ages, text.str.contains(OPEN_ENDED).fillna(False).to_numpy(bool)


def one_row_an_age(table: Table, column: str, ages: Floats) -> None:
    if (repeated := np.isin(ages, np.sort(ages)[1:][np.diff(np.sort(ages)) == 0])).any():
        remedy = "Keep one row an age, or name the column of sexes in ", Setting(f"{table.section}.sex"), "."
        raise table.fault(column, repeated, "an age appears twice", remedy)

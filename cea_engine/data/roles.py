"""What a column is for: guesses from its name and contents, and checks of the user's choices."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cea_engine.core.errors import InputError, quoted
from cea_engine.data.covariates import MOST_LEVELS, is_numeric
from cea_engine.data.labels import complete_labels, labels
from cea_engine.data.numbers import CURRENCY, parse_numbers
from cea_engine.data.spec import PatientSection
from cea_engine.data.table import Table

ID_NAME = (
    r"\b(id|patid|ptid|pid|subjid|usubjid|mrn|ssn|identifier)\b"
    r"|^(patient|subject|participant|person|record|nhs)( (no|num|number))?$"
)
MONEY = r"cost|spend|(?<!dis)charge|paid|expend"
TREATMENT_NAMES = (
    r"^(treatment|trt|arm|treat|treated|tx|tr|rx)$",
    rf"^(?!.*({MONEY})).*\b(treat\w*|trt\w*|arm|tx|therapy|intervention|strategy|allocat\w*)\b",
    r"^(?!.*\bage\b).*\b(group|cohort|exposure|regimen)\b",
)
TOTAL_COST_NAMES = (r"^costs?$", rf"\btot(al)?\b.*({MONEY})|\btot(al)?costs?\b|({MONEY}).*\btot(al)?\b")
QALY_NAMES = (r"^qalys?$", r"\btot(al)? ?qalys?\b|\bqalys? tot", r"qaly")
CONTROL_NAMES = (r"control|placebo|usual|standard|compar|^soc$|^tau$|current|^none$|^old$", r"^(0|no|false)$")
TIME_UNIT_WORDS = {
    "days": "d|days?",
    "weeks": "w|wks?|weeks?",
    "months": "m|mos?|mths?|months?",
    "years": "y|yrs?|years?",
}
SAMPLE_ROWS = 5000


@dataclass(frozen=True)
class Profile:
    """What a column holds, judged from its first rows."""

    numeric: bool
    distinct: int
    identifier: bool


def words(name: str) -> str:
    """
    >>> words("tot.QALY"), words("followUpMonths")
    ('tot qaly', 'follow up months')
    """
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()


def name_parts(name: str) -> list[str]:
    """
    >>> name_parts("gpVisits_6m")
    ['gp', 'visits', '6', 'm']
    """
    return re.findall(r"\d+|[^\W\d]+", words(name))


def is_time_word(part: str) -> bool:
    return bool(re.fullmatch(rf"\d+|[tv]|visit|at|fu|b|bl|base(line)?|{'|'.join(TIME_UNIT_WORDS.values())}", part))


def profile_columns(table: Table) -> dict[str, Profile]:
    if "profiles" not in table.memo:
        table.memo["profiles"] = _profile(table)
    return table.memo["profiles"]


def _profile(table: Table) -> dict[str, Profile]:
    sample, profiles = table.keep(np.arange(len(table)) < SAMPLE_ROWS), {}
    for name in table.columns:
        distinct = sample.text(name).nunique()
        try:
            numeric = is_numeric(sample, name)
            counts_up = numeric and len(sample) > 10 and (np.diff(np.sort(parse_numbers(sample, name)[0])) == 1).all()
        except InputError:  # numbers still, and the question about them is asked if the column is used
            numeric, counts_up = True, False
        named_so = bool(re.search(ID_NAME, words(name))) and distinct > min(MOST_LEVELS, len(sample) / 10)
        profiles[name] = Profile(
            numeric, distinct, bool(named_so or counts_up or (not numeric and distinct > MOST_LEVELS))
        )
    return profiles


def first_named(names: Iterable[str], patterns: Iterable[str]) -> str | None:
    """The first name to match the earliest pattern that any does."""
    names = list(names)
    return next((name for pattern in patterns for name in names if re.search(pattern, words(name))), None)


def guess_control(table: Table, treatment: str) -> str | None:
    """By its name, else the larger arm of an observational study, else the first in order."""
    counts = labels(table, treatment).value_counts()
    if counts.empty:
        return None
    lopsided = counts.iloc[0] > 0.6 * counts.sum()
    return first_named(counts.index, CONTROL_NAMES) or (counts.index[0] if lopsided else min(counts.index))


def _money_columns(names: list[str]) -> list[str]:
    return [name for name in names if re.search(MONEY, words(name))]


def guess_cost(names: list[str]) -> str | None:
    """The total, or the only column of money. To pick one of several parts would leave the rest out unseen."""
    money = _money_columns(names)
    return first_named(money, TOTAL_COST_NAMES) or (money[0] if len(money) == 1 else None)


def guess_currency(table: Table) -> str | None:
    """From the names and first cells of the columns of money."""
    money, sample = _money_columns(table.columns)[:20], table.keep(np.arange(len(table)) < SAMPLE_ROWS)
    text = " ".join([*money, *(cell for name in money for cell in sample.text(name).dropna().head(20))])
    found = re.search(rf"(?<![A-Za-z])({CURRENCY})(?![A-Za-z])", text)
    return found[1] if found else None


def guess_id(profiles: dict[str, Profile]) -> str | None:
    return first_named((name for name, profile in profiles.items() if profile.identifier), [ID_NAME])


def check_one_role_each(table: Table, roles: dict[str, list[str]]) -> None:
    seen: dict[str, str] = {}
    for role, columns in roles.items():
        for column in map(table.find, columns):
            if column in seen:
                twice = f"twice in {role}" if seen[column] == role else f"as both {seen[column]} and {role}"
                raise InputError(
                    f"{table.name}, column {quoted(column)} is used {twice}.", "Give each column one role."
                )
            seen[column] = role


def read_ids(table: Table, data: PatientSection, warnings: list[str]) -> pd.Series | None:
    """A repeated id is an error in the declared id column, and a warning in one that only looks like it."""
    column = data.id or first_named(table.columns, [r"^(id|(patient|subject|participant) ?id|patient)$"])
    if column is None:
        return None
    ids = table.text(column)
    ids = ids.mask(ids.str.fullmatch(r"\d+\.0").fillna(False), ids.str.removesuffix(".0"))  # a workbook's 1 is 1.0
    if data.id and ids.isna().any():
        complete_labels(table, column, "id")
    repeated = (ids.str.lower().duplicated(keep=False) & ids.notna()).to_numpy(bool)
    if repeated.any():
        remedy = "Each patient needs one row; combine or remove the repeats."
        if data.id:
            raise table.fault(column, repeated, "the same id appears more than once", remedy)
        warnings.append(
            f"{repeated.sum():,} rows share their {quoted(column)} with another, and were analysed as separate "
            f"patients. {remedy}"
        )
    return ids if data.id else None

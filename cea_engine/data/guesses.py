"""A guess at what each column of a patient file means, with its reason and any doubt."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cea_engine.core.errors import listing, quoted
from cea_engine.data.amounts import parts_of, sampled
from cea_engine.data.labels import NO, YES, labels
from cea_engine.data.roles import CONTROL_NAMES, TOTAL_COST_NAMES, first_named
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table, match_key
from cea_engine.data.visit_names import timed

NOT_COLUMNS = {
    *FileSection.model_fields,
    "control",
    "labels",
    "death",
    "time_unit",
    "visit_times",
    "baseline_cost",
    "effect_unit",
    "missing_covariates",
}


ENDPOINTS = ("overall", "progression_free", "on_treatment")  # each names a time and an event


def _names_in(value: Any) -> set[str]:
    return {
        match_key(name)
        for name in ([value] if isinstance(value, str) else value if isinstance(value, list | dict) else [])
    }


def _columns_by_key(data: dict[str, Any]) -> dict[str, set[str]]:
    """The match keys of the columns that each key of [data] names."""
    found = {key: _names_in(value) for key, value in data.items() if key not in NOT_COLUMNS and key != "claims"}
    for key in ENDPOINTS:
        found.pop(key, None)
        found |= {f"{key}.{part}": _names_in((data.get(key) or {}).get(part)) for part in ("time", "event")}
    claims = data.get("claims") or {}
    roles = ("origin",) if claims.get("file") else ("amount", "start", "end", "category", "origin")
    return found | {f"claims.{role}": _names_in(claims.get(role)) for role in roles}


def keys_naming(data: dict[str, Any], columns: Iterable[str]) -> dict[str, list[str]]:
    """For each column, the keys of [data] that it is under."""
    by_key = sorted(_columns_by_key(data).items())
    return {column: [key for key, names in by_key if match_key(column) in names] for column in columns}


def spare_columns(table: Table, data: dict[str, Any], *others: str) -> list[str]:
    """Those that neither [data] nor `others` name."""
    used = {*map(match_key, others)}.union(*_columns_by_key(data).values())
    used |= {match_key(name) for key, name in table.other_names.items() if key in used}
    return [name for name in table.columns if match_key(name) not in used]


@dataclass(frozen=True)
class Guessed:
    """It holds for as long as the column stays under those keys of [data]."""

    keys: list[str]
    why: str
    doubt: str = ""


@dataclass
class Guess:
    table: Table
    data: dict[str, Any] = field(default_factory=dict)
    why: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def give(self, key: str, column: str, why: str, doubt: str = "") -> None:
        self.data[key] = column
        self.explain(column, why, doubt)

    def explain(self, column: str, why: str, doubt: str = "") -> None:
        self.why[column] = why
        self.doubt(column, doubt)

    def doubt(self, column: str, doubt: str) -> None:
        if doubt:
            self.doubts[column] = f"{self.doubts.get(column, '')} {doubt}".strip()

    def free(self) -> list[str]:
        return [name for name in self.table.columns if name not in self.why]

    def by_column(self) -> dict[str, Guessed]:
        return {
            name: Guessed(
                keys, self.why.get(name, "Nothing in its name or values suggests a role."), self.doubts.get(name, "")
            )
            for name, keys in keys_naming(self.data, self.table.columns).items()
        }


def is_code(level: str) -> bool:
    return match_key(level) in YES | NO or level.isdigit()


def stand_in_names(levels: list[str], control: str | None) -> dict[str, str]:
    """For arms that have only codes, until the user names them.

    >>> stand_in_names(["1", "2"], "2")
    {'2': 'Control', '1': 'Treatment'}
    """
    if control not in levels or not all(map(is_code, levels)):
        return {}
    others = [level for level in levels if level != control]
    return {str(control): "Control"} | {level: f"Treatment {level}" if others[1:] else "Treatment" for level in others}


def question_arms(guess: Guess) -> None:
    column, control = guess.data.get("treatment"), guess.data.get("control")
    if not column or control is None:
        return
    levels = sorted(labels(guess.table, column).cat.categories)
    if names := stand_in_names(levels, control):
        guess.data["labels"] = names
    if not first_named([control], CONTROL_NAMES):
        guess.doubt(
            column,
            f"Nothing says which of {listing(levels)} is the comparator; {control} was taken. Check "
            f"that{', and name the arms' * bool(names)}.",
        )


def total_among(guess: Guess, money: list[str]) -> tuple[str | None, list[str]]:
    """The column that is the sum of most others, with those; else one that is named as a total, with none."""
    sizes = {name: np.nansum(np.abs(sampled(guess.table, name))) for name in money}
    for name in sorted(money, key=sizes.__getitem__, reverse=True)[:3]:
        if parts := parts_of(guess.table, name, money):
            for part in parts:
                guess.explain(part, f"It is already in {quoted(name)}.")
            return name, parts
    return first_named((name for name in money if timed(name).time != 0), TOTAL_COST_NAMES[1:]), []


def question_baseline(guess: Guess, column: str) -> None:
    """Randomised arms start alike, so a "baseline" that differs may be from later."""
    if not (treatment := guess.data.get("treatment")):
        return
    values = sampled(guess.table, column)
    arms = labels(guess.table, treatment).cat.codes.to_numpy()[: len(values)]
    groups = [values[(arms == arm) & ~np.isnan(values)] for arm in np.unique(arms[arms >= 0])]
    if len(groups) < 2 or min(map(len, groups)) < 5:
        return
    low, high = min(groups, key=np.mean), max(groups, key=np.mean)
    error = np.sqrt(low.var(ddof=1) / len(low) + high.var(ddof=1) / len(high))
    # Clusters make chance differences larger than this standard error allows for.
    if high.mean() - low.mean() > (6 if guess.data.get("cluster") else 3.5) * error:
        guess.doubt(
            column,
            f"Its mean is {low.mean():,.4g} in one arm and {high.mean():,.4g} in another, which chance would seldom "
            "give. Was it measured before treatment, and was treatment randomised?",
        )

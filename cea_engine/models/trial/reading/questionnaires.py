"""EQ-5D answers as utilities. A health state is five digits, one for each dimension, and 11111 is full health."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.data.numbers import numbers
from cea_engine.data.roles import MONEY, first_named, name_parts
from cea_engine.data.table import Table, match_key
from cea_engine.models.trial.spec import Eq5d

DIMENSIONS = ("Mobility", "Self-care", "Usual activities", "Pain", "Anxiety")
UNANSWERED = 9  # EuroQol's code
PLACES = 10 ** np.arange(4, -1, -1)
# Dolan's time trade-off values for the UK: by dimension, the loss at each level.
UK_3L_LOSSES = ((0, 0.069, 0.314), (0, 0.104, 0.214), (0, 0.036, 0.094), (0, 0.123, 0.386), (0, 0.071, 0.236))
ANY_PROBLEM, ANY_EXTREME = 0.081, 0.269
DIMENSION_NAMES = (
    r"mobility|mobil|mob|mo",
    r"self ?care|self|care|sc",
    r"usual activit(y|ies)|activit(y|ies)|usual|activ|act|ua",
    r"pain( discomfort)?|discomfort|pd",
    r"anxiety( depression)?|depression|anx|ad",
)
USUAL_NAMES = {"state": (r"state|profile",), "value": (r"value|index|utilit|tariff|score",)}


def uk_3l() -> dict[int, float]:
    """1 − 0.081 for any problem − each dimension's loss − 0.269 for any level 3.

    >>> [uk_3l()[state] for state in (11111, 11223, 33333)]
    [1.0, 0.255, -0.594]
    """
    values = {}
    for levels in product((1, 2, 3), repeat=len(DIMENSIONS)):
        loss = sum(losses[level - 1] for losses, level in zip(UK_3L_LOSSES, levels, strict=True))
        values[int(PLACES @ levels)] = round(
            1 - ANY_PROBLEM * (max(levels) > 1) - loss - ANY_EXTREME * (3 in levels), 3
        )
    return values


def _profiles(table: Table, column: str, levels: str, *, blanks: bool) -> Floats:
    states = numbers(table, column, **{"missing_remedy": None} if blanks else {})
    if (wrong := ~np.isnan(states) & ~pd.Series(states).map("{:g}".format).str.fullmatch(f"[{levels}]{{5}}")).any():
        raise table.fault(column, wrong, "not an EQ-5D profile", "Give five digits from 1 to 5, such as 11223.")
    return states


def _value_set(table: Table, section: Eq5d) -> dict[int, float]:
    columns: dict[str, str] = {}
    for role, patterns in USUAL_NAMES.items():
        spare = [name for name in table.columns if name not in columns.values()]
        named = [name for name in spare if first_named([name], patterns)]
        if not getattr(section, role) and len(named) != 1 and len(spare) != 1:
            problem = f"{table.name}: it is not clear which column holds each {role}."
            raise InputError(problem, setting=f"eq5d.{role}", choices={name: name for name in spare})
        columns[role] = table.find(getattr(section, role) or (named or spare)[0])
    states, values = _profiles(table, columns["state"], "1-5", blanks=False), numbers(table, columns["value"])
    if (twice := pd.Series(states).duplicated(keep=False)).any():
        raise table.fault(columns["state"], twice, "the state is valued twice", "Keep one value set in the file.")
    if (wrong := (values > 1 + 1e-6) | (values < -2)).any():
        raise table.fault(columns["value"], wrong, "not a utility", "Values run up to 1, for full health.")
    table.note(f"{quoted(columns['value'])} is the value set, for {len(states):,} states.")
    return dict(zip(states.astype(int).tolist(), values.tolist(), strict=True))


def _levels(table: Table, answers: str | list[str]) -> Floats:
    """patient × dimension, NaN where blank."""
    if isinstance(answers, str):
        return _profiles(table, answers, "1-59", blanks=True)[:, None] // PLACES % 10
    levels = np.column_stack([numbers(table, column, missing_remedy=None) for column in answers])
    for column, own in zip(answers, levels.T, strict=True):
        if (wrong := ~np.isnan(own) & ~np.isin(own, (1, 2, 3, 4, 5, UNANSWERED))).any():
            remedy = (
                "Levels run from 1 (no problems). Recode it, or list the value under ",
                Setting("data.missing_values"),
                ".",
            )
            raise table.fault(column, wrong, "not a level of the EQ-5D", remedy)
    return levels


def with_utilities(table: Table, section: Eq5d | None, value_set: Table | None) -> Table:
    """The table with a column of utilities for each set of answers."""
    if section is None or not section.answers:
        return table
    values, scored = _value_set(value_set, section) if value_set is not None else uk_3l(), {}
    for name, answers in section.answers.items():
        columns = [answers] if isinstance(answers, str) else answers
        if match_key(name) in {*map(match_key, table.columns)} - {*map(match_key, columns)}:
            raise InputError(
                f"{table.name} already has a column {quoted(name)}.", "Give the EQ-5D utility another name."
            )
        levels = _levels(table, answers)
        levels[levels == UNANSWERED] = np.nan
        states = pd.Series(levels @ PLACES)
        utility = states.map(values).to_numpy(float)
        if (unvalued := states.notna().to_numpy() & np.isnan(utility)).any():
            worst = columns[int(levels[unvalued][0].argmax()) % len(columns)]
            problem = f"the value set has no state {states[unvalued].iloc[0]:.0f}"
            remedy = "The built-in one is for three levels. For five, upload a value set as ", Setting("eq5d"), "."
            raise table.fault(worst, unvalued, problem, "Add it there." if value_set is not None else remedy)
        if partial := int((np.isnan(utility) & ~np.isnan(levels).all(axis=1)).sum()):
            table.note(f"{quoted(name)} is missing in {partial:,} rows where only some of the five were answered.")
        scored[table.find(name) if match_key(name) in map(match_key, columns) else name] = utility
    source = "the UK's EQ-5D-3L value set" if value_set is None else value_set.name
    table.note(f"{listing(map(quoted, scored))} came from EQ-5D answers, scored with {source}.")
    return replace(table, cells=table.cells.assign(**scored), memo={})


def find_answers(table: Table) -> dict[str, str | list[str]]:
    """Sets of five columns whose names differ only in the dimension, and columns of profiles, under new names."""
    sets: dict[str, list[str | None]] = {}
    found: dict[str, str | list[str]] = {}
    for name in table.columns:
        cells, spelt = table.keep(np.arange(len(table)) < 500).text(name).dropna(), " ".join(name_parts(name))
        if (
            len(cells)
            and cells.str.fullmatch(r"[1-59]{5}(\.0)?").all()
            and cells.nunique() > 2
            and not re.search(MONEY, spelt)
        ):
            found[f"utility from {name}"] = name
        for index, pattern in enumerate(
            DIMENSION_NAMES if len(cells) and cells.str.fullmatch(r"[1-59](\.0)?").all() else ()
        ):
            rest, matches = re.subn(rf"\b({pattern})\b", "", spelt, count=1)
            if matches:
                suffix = " ".join(re.sub(r"\beq( 5 d)?( [35] l)?\b", "", rest).split())
                sets.setdefault(suffix, [None] * len(DIMENSIONS))[index] = name
    whole = {f"EQ-5D utility {suffix}".strip(): list(filter(None, own)) for suffix, own in sets.items() if all(own)}
    return found | whole

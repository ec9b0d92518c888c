"""Columns of money and of utility: which they are, which is the sum of others, and which went unused."""

import re
from contextlib import suppress
from itertools import combinations

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.data.numbers import parse_numbers
from cea_engine.data.roles import MONEY, SAMPLE_ROWS, profile_columns, words
from cea_engine.data.table import Table, match_key
from cea_engine.data.visit_names import timed

UTILITY_NAME = r"qol|util|\beq|\bsf ?d|\bhui\b|\bchu ?d|^u$"
MOST_LEFT_OUT, MOST_COMPARED = 3, 24


def sampled(table: Table, column: str) -> Floats:
    """The column's first numbers, with NaN for what cannot be read."""
    if (key := f"sampled: {column}") not in table.memo:
        sample = table.keep(np.arange(len(table)) < SAMPLE_ROWS) if len(table) > SAMPLE_ROWS else table
        table.memo[key] = np.full(len(sample), np.nan)
        with suppress(InputError):
            table.memo[key] = parse_numbers(sample, column)[0]
    return table.memo[key]


def could_be_utilities(table: Table, column: str) -> bool:
    """A few values may be codes for missing."""
    values = sampled(table, column)
    values = values[~np.isnan(values) & (values > -8)]
    return len(np.unique(values)) > 2 and bool(np.mean((values >= -1) & (values <= 1.001)) > 0.9)


def is_money(table: Table, column: str) -> bool:
    named = re.search(MONEY, words(column)) or re.fullmatch(r"c[mtv]?", timed(column).stem)
    return bool(named) and profile_columns(table)[column].numeric


def is_utility(table: Table, column: str) -> bool:
    return bool(re.search(UTILITY_NAME, timed(column).stem)) and could_be_utilities(table, column)


def parts_of(table: Table, total: str, candidates: list[str]) -> list[str]:
    """Those of the candidates that add up to the total in nearly every row, to within rounding, if two or more do."""
    target = sampled(table, total)[:300]
    rows, others = ~np.isnan(target) & (target != 0), [name for name in candidates if name != total]
    if rows.sum() < 3 or len(others) < 2:
        return []
    values, target = np.nan_to_num([sampled(table, name)[:300][rows] for name in others]), target[rows]
    rounding = 0.5 * len(others) if np.median(np.abs(target)) > 50 else 0.001 * len(others)
    everything, series = range(len(others)), {timed(name).stem for name in others}
    few = MOST_LEFT_OUT if len(others) <= MOST_COMPARED else 0
    choices = [set(everything) - set(out) for size in range(few + 1) for out in combinations(everything, size)]
    choices += [{at for at in everything if timed(others[at]).stem == stem} for stem in sorted(series)]
    for chosen in map(sorted, choices):
        if len(chosen) > 1 and np.mean(np.abs(values[chosen].sum(axis=0) - target) <= rounding) >= 0.9:
            return [others[at] for at in chosen]
    return []


def unused_amounts(table: Table, spare: list[str], used: list[str]) -> list[str]:
    """The spare columns that look like costs or utilities, but for the parts of a total in use, and the reverse."""
    money = [name for name in spare if is_money(table, name)]
    qalys = [name for name in spare if "qaly" in words(name) and profile_columns(table)[name].numeric]
    suspects = [name for name in spare if name in money or name in qalys or is_utility(table, name)]
    used = [name for name in table.columns if match_key(name) in set(map(match_key, used))]
    counted = {part for total in used[:MOST_COMPARED] for own in (money, qalys) for part in parts_of(table, total, own)}
    used_money = [name for name in used if is_money(table, name)]
    counted |= {
        total
        for total in (money + qalys)[:MOST_COMPARED]
        if parts_of(table, total, used_money) or parts_of(table, total, used)
    }
    return [name for name in suspects if name not in counted]


def account_for_spare(table: Table, spare: list[str], marked: list[str], used: list[str]) -> list[str]:
    """Notes every column that has no role, and returns a warning of those that could change the answer."""
    if unused := [*spare, *marked]:
        table.note(f"Columns not used: {listing(map(quoted, unused), limit=30)}.")
    if not (names := unused_amounts(table, spare, used)):
        return []
    return [
        f"Not used, though they look like costs or utilities: {listing(map(quoted, names), limit=12)}. Give each a "
        "role, or mark it as unused."
    ]

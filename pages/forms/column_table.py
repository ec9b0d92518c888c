"""One table of every column of a patient file: its role, why, and a glimpse of its values."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cea_engine.core.errors import listing, quoted
from cea_engine.data.amounts import is_money, is_utility, sampled
from cea_engine.data.guesses import keys_naming
from cea_engine.data.roles import SAMPLE_ROWS, profile_columns
from cea_engine.data.table import Table, match_key, tidy
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets import display
from pages.widgets.edits import editing
from pages.widgets.grids import grid, text_frame

UNUSED, UNDECIDED = "Unused", "No role"
MOST_QUESTIONS = 8
Assign = Callable[[str, str], None]  # gives a column the role of that key, once it has no other


def _glimpse(table: Table, column: str) -> str:
    if (key := f"glimpse: {column}") not in table.memo:
        text = (
            table.keep(np.arange(len(table)) < SAMPLE_ROWS).text(column)
            if len(table) > SAMPLE_ROWS
            else table.text(column)
        )
        profile, values = profile_columns(table)[column], sampled(table, column)
        if profile.numeric and profile.distinct > 4 and not np.isnan(values).all():
            seen = " to ".join(
                f"{end:,.0f}" if abs(end) >= 1000 else f"{end:.3g}" for end in (np.nanmin(values), np.nanmax(values))
            )
        else:
            seen = ", ".join(tidy(value)[:24] for value in text.dropna().unique()[:4]) + ", …" * (profile.distinct > 4)
        table.memo[key] = "; ".join(filter(None, [seen, f"{text.isna().mean():.0%} blank" * bool(text.isna().any())]))
    return table.memo[key]


def _without(value: Any, column: str) -> Any:
    if isinstance(value, dict):
        return {name: time for name, time in value.items() if match_key(name) != match_key(column)} or None
    return [name for name in value if match_key(name) != match_key(column)] or None if isinstance(value, list) else None


def release(work: NamedAnalysis, column: str) -> None:
    """Takes every role from the column."""
    for key in keys_naming(work.draft.get("data", {}), [column])[column]:
        work.edit(f"data.{key}", _without(work.draft.get(f"data.{key}"), column))
    if modifiers := work.draft.get("model.effect_modifiers"):
        work.edit("model.effect_modifiers", [name for name in modifiers if name != column])


def append_to(work: NamedAnalysis, key: str, column: str) -> None:
    listed = work.draft.get(f"data.{key}", [])
    work.edit(f"data.{key}", [*([listed] if isinstance(listed, str) else listed), column])


def _confirm(work: NamedAnalysis, table: Table, columns: list[str]) -> None:
    """A cost or utility that is left out goes on being named with the result, unless it is marked as unused."""
    for column in columns:
        guess = replace(work.draft.guesses[column], doubt="")
        if not guess.keys and column in table.columns and not (is_money(table, column) or is_utility(table, column)):
            append_to(work, "unused", column)
            guess = replace(guess, keys=["unused"])
        work.draft.guesses[column] = guess


def questions(work: NamedAnalysis, table: Table) -> None:
    by_doubt: dict[str, list[str]] = {}
    for column, doubt in work.draft.doubts.items():
        by_doubt.setdefault(doubt, []).append(column)
    if not by_doubt:
        return
    st.subheader("Confirm before the run", anchor=False)
    for doubt, columns in list(by_doubt.items())[:MOST_QUESTIONS]:
        text, answer = st.columns([6, 1], vertical_alignment="center")
        with text:
            display.alert(f"{listing(map(quoted, columns))}: {doubt}")
        confirm = editing(work, partial(_confirm, work, table, columns))
        answer.button("Confirm", key=f"confirm:{columns[0]}", on_click=confirm, width="stretch")


def column_table(
    work: NamedAnalysis, table: Table, roles: dict[str, str], assign: Assign, others: dict[str, str] | None = None
) -> None:
    """`roles` are the labels of the keys of [data], by precedence. `others` gives columns roles from elsewhere."""
    others = others or {}

    def read() -> pd.DataFrame:
        guesses, rows = work.draft.standing_guesses, []
        for column, keys in keys_naming(work.draft.get("data", {}), table.columns).items():
            role = next((label for key, label in (roles | {"unused": UNUSED}).items() if key in keys), None)
            guess = None if column in others else guesses.get(column)
            why = f"{'To confirm. ' * bool(guess.doubt)}{guess.why}" if guess else "As set."
            why = "It is scored above." if column in others else why
            also = " Adjusted for too." * (
                "covariates" in keys and role != roles["covariates"] and "djusted" not in why
            )
            rows.append([column, role or others.get(column, UNDECIDED), why + also, _glimpse(table, column)])
        return text_frame(rows, ["Column", "Role", "Why", "Values"])

    def write(rows: pd.DataFrame) -> None:
        for column, role, before in zip(rows["Column"], rows["Role"], read()["Role"], strict=True):
            if role != before and role not in others.values():
                release(work, column)
                if role == UNUSED:
                    append_to(work, "unused", column)
                elif key := next((key for key, label in roles.items() if label == role), None):
                    assign(key, column)

    choices = list(dict.fromkeys([*roles.values(), *others.values(), UNUSED, UNDECIDED]))
    role = max(150, 7 * max(map(len, choices)))
    widths = {"Column": 150, "Role": role, "Why": 580 - role, "Values": 170}
    grid(work, "Columns", read, write, widths, fixed="Column", choices={"Role": choices}, derived=("Why", "Values"))

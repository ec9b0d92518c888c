"""An editable grid that stands for part of the draft."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.data.table import name_rows
from cea_engine.runs.drafts import KeptRows
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets.controls import in_dashboard_words
from pages.widgets.edits import editing

ROW_PIXELS, HEADER_PIXELS, MOST_ROWS = 32, 38, 16


@dataclass
class _Held:
    """Streamlit keeps edits as changes to the frame it was first given, so that frame must stay as it is."""

    version: int
    first: pd.DataFrame
    edited: pd.DataFrame


def cell_text(cell: Any) -> str:
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def text_frame(rows: list[list[Any]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame([list(map(cell_text, row)) for row in rows], columns=columns, dtype=object)


def cell_value(text: str) -> float | str:
    """A number where the text is one, so that the analysis file reads naturally."""
    try:
        return float(text) if abs(float(text)) < 1e300 else text
    except ValueError:
        return text


def cells_of(rows: pd.DataFrame, column: str) -> dict[str, Any]:
    """By the name in each row's first cell, where the column is filled in."""
    return {name: cell_value(text) for name, text in zip(rows.iloc[:, 0], rows[column], strict=True) if text}


def renamed(before: list[str], after: list[str]) -> dict[str, str]:
    """What became of each name that is left. One that is replaced where it stood has been renamed."""
    in_place = zip(before, after, strict=True) if len(before) == len(after) else ()
    return {old: new for old, new in in_place if old not in after and new not in before} | {
        name: name for name in before if name in after
    }


def named_rows(rows: pd.DataFrame, noun: str) -> pd.DataFrame:
    """The rows that have a name yet. A repeated one would overwrite its twin."""
    names = rows.iloc[:, 0]
    if repeated := sorted(set(names[names.duplicated()]) - {""}):
        raise InputError(
            f"There is already a {noun} called {listing(map(quoted, repeated))}.",
            "Give each its own name; until then this grid is not applied.",
        )
    return rows[names != ""]


def _with_edits(first: pd.DataFrame, edits: dict[str, Any]) -> pd.DataFrame:
    rows = first.to_dict("records")
    for index, cells in edits["edited_rows"].items():
        rows[int(index)] |= cells
    rows = [row for index, row in enumerate(rows) if index not in edits["deleted_rows"]] + edits["added_rows"]
    cells = [[str(row.get(column) or "").strip() for column in first.columns] for row in rows]
    return text_frame(cells, list(first.columns))


def _is_applied(row: list[str], applied: list[list[str]]) -> bool:
    """Does some row of the settings hold all that was typed in this one?"""
    return not any(row) or any(
        all(
            not cell or (cell_value(cell) or "") == (cell_value(kept) or "")
            for cell, kept in zip(row, other, strict=True)
        )
        for other in applied
    )


def _as_typed(work: NamedAnalysis, name: str, applied: pd.DataFrame) -> pd.DataFrame:
    """The settings, with any rows that were typed but could not go into them."""
    kept, rows = work.draft.kept_rows.get(name), applied.to_numpy().tolist()
    if kept is None or any(len(row) != len(applied.columns) for row in kept.typed):
        return applied
    if kept.applied == rows:
        return text_frame(kept.typed, list(applied.columns))
    return text_frame(rows + [kept.typed[index] for index in kept.unused], list(applied.columns))


def rows_not_in_use(work: NamedAnalysis) -> list[str]:
    return [
        f"{name}: {kept.problem}"
        if kept.problem
        else f"{name}, {name_rows(index + 1 for index in kept.unused)}: kept, but not used until it is complete."
        for name, kept in work.draft.kept_rows.items()
        if kept.problem or kept.unused
    ]


def grid(
    work: NamedAnalysis,
    name: str,
    read: Callable[[], pd.DataFrame],
    write: Callable[[pd.DataFrame], list[str] | None],
    widths: dict[str, int] | None = None,
    *,
    fixed: str | None = None,
    choices: dict[str, list[str]] | None = None,
    derived: tuple[str, ...] = (),
) -> None:
    """`write` may say what else it discards. With `fixed`, that column and the number of rows cannot change.

    `derived` columns are worked out from the others. Nothing is typed into such a grid, so no row of it is kept.
    """
    current, held = _as_typed(work, name, read()), st.session_state.get(f"grid:{name}")
    if held is None or not held.edited.equals(current) or f"{name}-{held.version}" not in st.session_state:
        held = st.session_state[f"grid:{name}"] = _Held(held.version + 1 if held else 0, current, current)
    key = f"{name}-{held.version}"

    def changed() -> list[str] | None:
        held.edited, problem, discarded = _with_edits(held.first, st.session_state[key]), "", None
        try:
            discarded = write(held.edited)
        except InputError as error:
            problem = in_dashboard_words(error)
        typed, applied = held.edited.to_numpy().tolist(), read().to_numpy().tolist()
        unused = [index for index, row in enumerate(typed) if not _is_applied(row, applied)]
        work.draft.kept_rows[name] = KeptRows(typed, applied, unused, problem)
        if typed == applied or derived:
            del work.draft.kept_rows[name]
        return discarded

    columns = {
        column: st.column_config.TextColumn(
            width=(widths or {}).get(column), disabled=column in (fixed, *derived), pinned=column == fixed
        )
        for column in current.columns
    }
    columns |= {
        column: st.column_config.SelectboxColumn(options=options, width=(widths or {}).get(column))
        for column, options in (choices or {}).items()
    }
    st.data_editor(
        held.first,
        key=key,
        on_change=editing(work, changed),
        column_config=columns,
        hide_index=True,
        row_height=ROW_PIXELS,
        # A height that changed as rows were added would make it another widget, which has lost its edits.
        height=HEADER_PIXELS + ROW_PIXELS * MOST_ROWS if len(held.first) > MOST_ROWS else "content",
        placeholder="",
        num_rows="fixed" if fixed else "dynamic",
        alt=name,
    )

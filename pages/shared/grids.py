"""An editable grid that stands for part of the draft."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from cea_engine.errors import InputError, listing, quoted

ROW_PIXELS = 32


@dataclass
class _Held:
    """Streamlit keeps edits as changes to the frame it was first given, so that frame must stay as it is."""

    version: int
    first: pd.DataFrame
    edited: pd.DataFrame
    draft: pd.DataFrame


def text_frame(rows: list[list[Any]], columns: list[str]) -> pd.DataFrame:
    cells = [
        ["" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows
    ]
    return pd.DataFrame(cells, columns=columns, dtype=object)


def cell_value(text: str) -> float | str:
    """A number where the text is one, so that the analysis file reads naturally."""
    try:
        return float(text) if abs(float(text)) < 1e300 else text
    except ValueError:
        return text


def named_rows(rows: pd.DataFrame, noun: str) -> pd.DataFrame:
    """The rows that have a name yet. A repeated one would overwrite its twin."""
    names = rows.iloc[:, 0]
    if repeated := sorted(set(names[names.duplicated()]) - {""}):
        raise InputError(
            f"There is already a {noun} called {listing(map(quoted, repeated))}. Give each its own name; until then "
            "this grid is not applied."
        )
    return rows[names != ""]


def grid(
    name: str,
    read: Callable[[], pd.DataFrame],
    write: Callable[[pd.DataFrame], None],
    widths: dict[str, int] | None = None,
    *,
    fixed: str | None = None,
    choices: dict[str, list[str]] | None = None,
) -> None:
    """With `fixed`, that column and the number of rows cannot change."""
    current, held = read(), st.session_state.get(f"grid:{name}")
    if held is None or not held.draft.equals(current) or f"{name}-{held.version}" not in st.session_state:
        held = st.session_state[f"grid:{name}"] = _Held(held.version + 1 if held else 0, current, current, current)
    columns = {
        column: st.column_config.TextColumn(
            width=(widths or {}).get(column), disabled=column == fixed, pinned=column == fixed
        )
        for column in current.columns
    }
    columns |= {
        column: st.column_config.SelectboxColumn(options=options) for column, options in (choices or {}).items()
    }
    edited = st.data_editor(
        held.first,
        key=f"{name}-{held.version}",
        column_config=columns,
        hide_index=True,
        row_height=ROW_PIXELS,
        placeholder="",
        num_rows="fixed" if fixed else "dynamic",
        alt=name,
    )
    edited = edited.map(lambda cell: "" if pd.isna(cell) else str(cell).strip()).astype(object)
    if not edited.equals(held.edited):
        write(edited)
        held.edited, held.draft = edited, read()

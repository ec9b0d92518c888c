"""Finds the table in a sheet of cells: its header, and what lies above, beside and beneath it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cea_engine.core import limits
from cea_engine.core.arrays import Bools
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.data.readers.headings import Headings, labels_over, name_columns
from cea_engine.data.spec import FileSection
from cea_engine.data.table import SPACES, TEXT, Table, name_rows, tidy

HEADER_SEARCH = 60
FOOTER_SEARCH = 30
_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|mean|average|median|std\.? ?dev\.?|sd|count|summe|gesamt|totaal|totale)( ?\(.*\))?:?"
)
_NUMBER = re.compile(r"[-+(]?[£$€]?[\d.,' ]*\d([eE][-+]?\d+)?[%)]?")


@dataclass(frozen=True)
class Grid:
    """Cells before any is taken for a header. A cell that a short line does not have is NA."""

    cells: pd.DataFrame
    description: str
    delimiter: str | None = None


def _is_number(cell: object) -> bool:
    return bool(_NUMBER.fullmatch(tidy(cell)))


def _fuller_header_below(cells: pd.DataFrame, filled: Bools, position: int, count: int) -> bool:
    """Is the first row with more cells all words? Then a comma in a title only made it look like a header."""
    fuller = position + np.flatnonzero(filled[position:].sum(axis=1) > count)
    between = range(position + 1, fuller[0] + 1) if len(fuller) else []
    return bool(between) and not any(_is_number(cell) for row in between for cell in cells.iloc[row][filled[row]])


def _overhangs_header_below(cells: pd.DataFrame, filled: Bools, position: int) -> bool:
    """Is the next line shorter, and all words, with numbers beneath? Then this one is a title, cut up."""
    below = position + 1 + np.flatnonzero(filled[position + 1 :].any(axis=1))[:2]
    if len(below) < 2 or not cells.iloc[below].isna().to_numpy()[:, filled[position]].all(axis=0).any():
        return False
    names, values = (cells.iloc[row][filled[row]] for row in below)
    return len(names) >= len(values) > 1 and not any(map(_is_number, names)) and any(map(_is_number, values))


def _find_header(cells: pd.DataFrame, filled: Bools) -> int:
    """The first row of words that names nearly every column in use."""
    top = filled[: 4 * HEADER_SEARCH]
    in_use = top.sum(axis=0) >= min(3, top.any(axis=1).sum()) if len(top) > 10 else top.any(axis=0)
    in_use = in_use if in_use.any() else top.any(axis=0)
    merits = []
    for position in range(min(HEADER_SEARCH, len(top))):
        words = [cell for cell in cells.iloc[position][top[position]] if not _is_number(cell)]
        count = int((top[position] & in_use).sum())
        merits.append(count if len(words) >= 0.3 * count and words else 0)
        # R leaves its row names unnamed, with or without a blank cell for them.
        names_all = merits[-1] >= max(in_use.sum() - 1, min(2, in_use.sum())) and len(words) > count / 2
        if names_all and _overhangs_header_below(cells, top, position):
            merits[-1] = 0
        elif names_all and not tidy(words[0]).endswith(":") and not _fuller_header_below(cells, top, position, count):
            return position
    return int(np.argmax(merits)) if max(merits) else int(np.argmax(top.any(axis=1)))


def _is_unlabelled_total(cells: pd.DataFrame, filled: Bools, position: int) -> bool:
    """Is each filled cell the sum of its column?"""
    if position < 3 or filled[position].all():
        return False
    for column in np.flatnonzero(filled[position]):
        numbers = pd.to_numeric(cells.iloc[: position + 1, column].astype(object), errors="coerce").astype(float)
        total = numbers.iloc[-1]
        if not (abs(numbers.iloc[:-1].sum() - total) <= 1e-4 * abs(total) and (numbers.iloc[:-1].abs() > 0).sum() > 2):
            return False
    return True


def _find_footer(cells: pd.DataFrame, filled: Bools) -> int:
    """Where the notes and totals beneath the table begin."""
    end = len(cells)
    for position in range(len(cells) - 1, max(0, len(cells) - FOOTER_SEARCH), -1):
        row = [tidy(cell) for cell in cells.iloc[position][filled[position]]]
        if row:
            above = cells.iloc[: 1 if _is_number(row[0]) else position, int(np.argmax(filled[position]))]
            above = above.astype(TEXT).str.strip()
            unique_words = not _is_number(row[0]) and not above.eq(row[0]).any()
            sparse = len(row) == 1 < filled.shape[1] or (len(row) <= filled.shape[1] / 2 and ":" in row[0])
            note = sparse and (" " in row[0] or ":" in row[0] or _is_number(above.iloc[0]))
            is_footer = unique_words and (note or _SUMMARY.fullmatch(row[0].casefold()))
            if not is_footer and not _is_unlabelled_total(cells, filled, position):
                break
        end = position
    return end


def finish_table(
    name: str,
    cells: pd.DataFrame,
    options: FileSection,
    section: str,
    reading: list[str],
    headings: Headings | None = None,
    **more: Any,
) -> Table:
    if cells.empty:
        raise InputError(f"{name} has no rows of data.", "It needs a row of column names with the data beneath.")
    limits.check_shape(name, *cells.shape)
    headings = headings or name_columns(list(cells.columns))
    if headings.repeated:
        reading.append(
            f"More than one column is called {listing(map(quoted, sorted(headings.repeated)))}, so each is named by "
            "the label above it or by its letter."
        )
    cells, known_as = cells.set_axis(headings.names, axis=1), headings.other_names
    return Table(name, cells, options, section, reading, repeated_names=headings.repeated, other_names=known_as, **more)


def find_table(grid: Grid, name: str, options: FileSection, section: str) -> Table:
    cells, reading = grid.cells, [grid.description]
    filled = np.zeros(cells.shape, bool, order="F")
    for index, (_, column) in enumerate(cells.items()):
        filled[:, index] = column.astype(TEXT).str.strip(SPACES).ne("").to_numpy(bool, na_value=False)
    if not filled.any():
        raise InputError(f"{name} is empty.", "It needs a row of column names with the data beneath.")
    if options.header_row and options.header_row >= len(cells):
        raise InputError(
            f"{name} has no data beneath row {options.header_row}.", ("Correct ", Setting(f"{section}.header_row"), ".")
        )
    at = options.header_row - 1 if options.header_row else _find_header(cells, filled)
    header, named = list(cells.iloc[at]), filled[at].copy()
    if not options.header_row and all(_is_number(cell) for cell in cells.iloc[at][named]):
        raise InputError(
            f"{name}, row {at + 1}: the first row holds numbers, not column names.",
            "Add a row of names, unless these are the names.",
            setting=f"{section}.header_row",
            choices={str(at + 1): "These numbers are the column names"},
        )
    if filled[:at].any():
        reading.append(f"Column names are in row {at + 1}; the text above them was not read as data.")

    title = " ".join(map(tidy, cells.iloc[:at].to_numpy()[filled[:at]]))[:1000]
    # One cell above the names is a title.
    above = labels_over(list(cells.iloc[at - 1]), header) if at and filled[at - 1].sum() > 1 else [""] * len(header)
    cells, filled = cells.iloc[at + 1 :], filled[at + 1 :]
    end = _find_footer(cells.loc[:, named], filled[:, named]) if named.any() else len(cells)
    while end < len(cells) and filled[end].any() and not filled[end, named].any():
        end += 1
    beneath = cells.index[end:][filled[end:].any(axis=1)]
    blank = ~filled[:end].any(axis=1)
    left_out = {"blank": cells.index[:end][blank], "notes or totals beneath the table": beneath}
    cells, filled = cells.iloc[:end], filled[:end]
    if blank.any():
        cells, filled = cells[~blank], filled[~blank]

    if grid.delimiter and len(cells):
        header = _align_header(header, cells, filled, name, grid.delimiter)
        named = np.array([pd.notna(cell) and bool(tidy(cell)) for cell in header])
    if len(cells) and not named[0] and filled[:, 0].all() and cells.iloc[:, 0].is_unique:
        reading.append("The first column has no name and was taken for row names.")
        filled[:, 0] = False
    kept = named | filled.any(axis=0)
    places = np.flatnonzero(kept).tolist()
    headings = name_columns([header[place] for place in places], places, [above[place] for place in places])
    table = finish_table(
        name,
        cells.loc[:, kept],
        options,
        section,
        reading,
        headings,
        title=title,
        comma_separated=grid.delimiter == ",",
    )
    for reason, rows in left_out.items():
        if len(rows):
            table.leave_out(reason, rows)
    return table


def _align_header(header: list[object], cells: pd.DataFrame, filled: Bools, name: str, delimiter: str) -> list[object]:
    """Refuses rows that are longer than the header, whose values would land in the wrong columns."""
    names = sum(pd.notna(cell) for cell in header)
    overlong = filled[:, names:].any(axis=1)
    if not overlong.any():
        return header
    one_more = cells.iloc[:, names].notna().all() and not filled[:, names + 1 :].any()
    first = cells.iloc[:, 0]
    if one_more and first.is_unique and (delimiter != "," or first.iloc[0] == "1"):
        return [None, *header[:-1]]
    raise InputError(
        f"{name}, {name_rows(cells.index[overlong])}: more cells than the {names} column names.",
        "A value may contain "
        f"{quoted(delimiter) if delimiter.strip() else 'the separator'}; put it in quotes, or save as an Excel "
        "workbook.",
    )

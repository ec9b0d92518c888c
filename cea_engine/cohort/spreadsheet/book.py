"""The workbook as it is planned, and its writing. No text of a user's is ever part of a formula."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from cea_engine.core.errors import InputError

LONGEST_FORMULA, MOST_COLUMNS, MOST_CELLS = 8000, 16_000, 1_000_000  # the first two are Excel's
LIKE_AN_ADDRESS = r"(?i)[a-z]{1,3}\d+|[rc](\d.*)?|rc(\d.*)?|true|false|\d.*"
SHRINK = "Use fewer cycles, cohorts or tunnel stages."


class Live(str):
    """A formula, without its equals sign. Any other text is written as text."""


class Editable(float):
    """A number that the reader may change."""


Cell = Live | str | float | None


@dataclass
class Sheet:
    """Its first row is its headings."""

    name: str
    rows: list[list[Cell]]
    widths: Sequence[int] = ()

    def address(self, row: int, column: int) -> str:
        return f"'{self.name}'!${xl_col_to_name(column)}${row + 1}"

    def add(self, *cells: Cell) -> int:
        self.rows.append(list(cells))
        return len(self.rows) - 1


@dataclass
class Book:
    sheets: list[Sheet] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)

    def sheet(self, wanted: str, headings: Sequence[str], widths: Sequence[int] = ()) -> Sheet:
        stem = " ".join(re.sub(r"[^\w +-]", " ", wanted).split())[:27].strip() or "Strategy"
        taken = {each.name.casefold() for each in self.sheets} | {"history"}
        numbered = (stem, *(f"{stem} {number}" for number in range(2, len(taken) + 2)))
        self.sheets.append(
            Sheet(next(name for name in numbered if name.casefold() not in taken), [[*headings]], widths)
        )
        return self.sheets[-1]

    def name(self, wanted: str, address: str) -> str:
        """
        >>> book = Book()
        >>> [book.name(each, "A1") for each in ("price", "Price", "p1", "New drug.price")]
        ['price', 'Price_', '_p1', 'New_drug.price']
        """
        name = re.sub(r"[^A-Za-z0-9_.]", "_", wanted)[:200]
        name = "_" * bool(re.fullmatch(LIKE_AN_ADDRESS, name) or name[0] == ".") + name
        while name.casefold() in map(str.casefold, self.names):
            name += "_"
        self.names[name] = address
        return name

    def table(self, title: str, columns: dict[str, Sequence[Cell]]) -> dict[str, str]:
        """A sheet of its own, and the name of each column's range."""
        sheet = self.sheet(title, list(columns))
        sheet.rows += map(list, zip(*columns.values(), strict=True))
        ends = ((sheet.address(1, at), sheet.address(len(sheet.rows) - 1, at)) for at in range(len(columns)))
        return {
            heading: self.name(f"{title} {heading}".lower(), f"{first}:{last.partition('!')[2]}")
            for heading, (first, last) in zip(columns, ends, strict=True)
        }

    def content(self) -> bytes:
        with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
            heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
            editable = book.add_format({"font_color": "#0B4F9E", "bg_color": "#FFF8DC"})
            for planned in self.sheets:
                sheet = book.add_worksheet(planned.name)
                sheet.freeze_panes(1, 1)
                sheet.set_column(0, max(map(len, planned.rows)), 15)
                for place, width in enumerate(planned.widths):
                    sheet.set_column(place, place, width)
                for row, cells in enumerate(planned.rows):
                    for place, cell in enumerate(cells):
                        _write(
                            sheet,
                            row,
                            place,
                            cell,
                            editable if isinstance(cell, Editable) else None if row else heading,
                        )
            for name, address in self.names.items():
                book.define_name(name, f"={address}")
        return content.getvalue()


def _write(sheet: Any, row: int, place: int, cell: Cell, look: Any) -> None:
    if isinstance(cell, Live):
        # With no stored result, every spreadsheet works it out on opening, and none shows a stale one.
        sheet.write_formula(row, place, f"={cell}", look, "")
    elif isinstance(cell, str):
        sheet.write_string(row, place, cell, look)
    elif cell is not None:
        sheet.write_number(row, place, float(cell), look)


def check_length(label: str, formula: str) -> str:
    if len(formula) > LONGEST_FORMULA:
        raise InputError(f"The formula for “{label}” would be longer than Excel allows.", SHRINK)
    return formula

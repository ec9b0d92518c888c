"""Excel and OpenDocument workbooks."""

import io
import zipfile

import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cea_engine.core import limits
from cea_engine.core.errors import InputError, quoted
from cea_engine.data.readers.error_cells import error_cells
from cea_engine.data.readers.layout import HEADER_SEARCH, Grid
from cea_engine.data.spec import FileSection
from cea_engine.data.table import match_key


def choose_part(name: str, parts: list[str], wanted: str | None, noun: str, section: str) -> str:
    """The sheet or data frame that was asked for, or the only one there is."""
    if not parts:
        raise InputError(f"{name} has no {noun} with data in it.", "Check that it is the right file.")
    matches = [part for part in parts if wanted is None or match_key(part) == match_key(wanted)]
    if len(matches) == 1:
        return matches[0]
    problem = f"has {len(parts)} {noun}s with data" if wanted is None else f"has no {noun} {quoted(wanted)} with data"
    raise InputError(f"{name} {problem}.", setting=f"{section}.sheet", choices={part: part for part in parts})


def read_workbook(content: bytes, name: str, options: FileSection, section: str) -> Grid:
    if zipfile.is_zipfile(io.BytesIO(content)):
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.check_bytes(name, unpacked, limits.UNPACKED_BYTES, "unpacks to")
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    offered = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and (options.sheet or sheet.visible == SheetVisibleEnum.Visible)
    ]
    sheets = {title: book.get_sheet_by_name(title) for title in offered}
    # A cover sheet of notes is one column wide, and no table.
    tables = [title for title, sheet in sheets.items() if sheet.height > 1 and (sheet.width > 1 or options.sheet)]
    chosen = choose_part(
        name, tables or [title for title in sheets if sheets[title].height], options.sheet, "sheet", section
    )
    last_row, last_column = sheets[chosen].end or (0, 0)
    limits.check_shape(name, last_row - HEADER_SEARCH, last_column + 1)
    cells = pd.DataFrame(sheets[chosen].to_python(skip_empty_area=False), dtype=object)
    if errors := error_cells(content, chosen):
        height = max(cells.shape[0], *(row + 1 for row, _, _ in errors))
        width = max(cells.shape[1], *(column + 1 for _, column, _ in errors))
        limits.check_shape(name, height - HEADER_SEARCH, width)
        grid = cells.reindex(index=range(height), columns=range(width), fill_value="").to_numpy(object, copy=True)
        for row, column, shown in errors:
            grid[row, column] = shown
        cells = pd.DataFrame(grid, dtype=object)
    return Grid(cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), f"Sheet {quoted(chosen)} of a workbook.")

"""Finds cells such as #REF! and #DIV/0!, which the workbook reader would give as blanks."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from xml.etree.ElementTree import Element, iterparse

ErrorCell = tuple[int, int, str]  # row and column, from 0, and what it shows
ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
MOST_REPEATS = 100_000


def _elements(xml: bytes, tag: str) -> Iterator[Element]:
    # Expat limits the growth of entities, and this runs in a process with a limit on its memory.
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == tag:
            yield element
            element.clear()


def _in_xlsx(book: zipfile.ZipFile, title: str) -> Iterator[ErrorCell]:
    links = {
        link.get("Id"): link.get("Target", "")
        for link in _elements(book.read("xl/_rels/workbook.xml.rels"), "Relationship")
    }
    link = next(
        value
        for sheet in _elements(book.read("xl/workbook.xml"), "sheet")
        for key, value in sheet.items()
        if sheet.get("name") == title and key.endswith("}id")
    )
    xml, row = book.read(posixpath.normpath(posixpath.join("/xl", links[link]))[1:]), 0
    for line in _elements(xml, "row") if re.search(rb"""t=["']e["']""", xml) else ():
        row, column = int(line.get("r", row + 1)), 0
        for cell in line:
            letters = cell.get("r", "").rstrip("0123456789")
            column = reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters, 0) or column + 1
            if cell.get("t") == "e":
                yield row - 1, column - 1, cell.findtext("{*}v") or "#VALUE!"


def _in_ods(book: zipfile.ZipFile, title: str) -> Iterator[ErrorCell]:
    xml = book.read("content.xml")
    for sheet in _elements(xml, "table") if b'value-type="error"' in xml else ():
        row = 0
        for line in sheet.iter(f"{ODS_TABLE}table-row") if sheet.get(f"{ODS_TABLE}name") == title else ():
            rows, column = min(int(line.get(f"{ODS_TABLE}number-rows-repeated", 1)), MOST_REPEATS), 0
            for cell in line:
                columns = min(int(cell.get(f"{ODS_TABLE}number-columns-repeated", 1)), MOST_REPEATS)
                if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                    shown = "".join(cell.itertext()).strip() or "#VALUE!"
                    yield from (
                        (row + down, column + across, shown) for down in range(rows) for across in range(columns)
                    )
                column += columns
            row += rows


def _in_xls(content: bytes, title: str) -> Iterator[ErrorCell]:
    import xlrd

    sheet = xlrd.open_workbook(file_contents=content, on_demand=True, ignore_workbook_corruption=True).sheet_by_name(
        title
    )
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")


def error_cells(content: bytes, title: str) -> list[ErrorCell]:
    if not content.startswith(b"PK"):
        return list(_in_xls(content, title))
    book = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in book.namelist():
        return list(_in_ods(book, title))
    return list(_in_xlsx(book, title)) if "xl/workbook.xml" in book.namelist() else []

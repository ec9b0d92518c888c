"""The one way in: every upload and every input of the command line is read here."""

from pathlib import Path

import pandas as pd

from cea_engine.core import limits
from cea_engine.core.errors import InputError, suggestion
from cea_engine.data.readers.binary_files import binary_format, read_apart
from cea_engine.data.readers.layout import find_table, finish_table
from cea_engine.data.readers.text_files import read_text
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table

EXTENSIONS = (
    "csv",
    "tsv",
    "txt",
    "xlsx",
    "xlsm",
    "xls",
    "ods",
    "dta",
    "sav",
    "zsav",
    "sas7bdat",
    "xpt",
    "rds",
    "rdata",
    "rda",
    "parquet",
    "gz",
    "dat",
    "tab",
)


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            content = file.read(limit + 1) if size <= limit else b""
    except FileNotFoundError:
        nearby = [entry.name for entry in path.parent.glob(f"*{path.suffix}")] if path.suffix.isascii() else []
        raise InputError(f"There is no file {path}.", suggestion(path.name, nearby) or "Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.", "Check the path.") from None
    limits.check_bytes(path.name, max(size, len(content)), limit)
    return content


def read_table(content: bytes, name: str, options: FileSection | None = None, section: str = "data") -> Table:
    """The format is told from the contents, because extensions are often wrong."""
    options = options or FileSection()
    limits.check_bytes(name, len(content))
    if binary_format(content):
        return read_apart(content, name, options, section)
    return find_table(read_text(content, name, options, section), name, options, section)


def table_from_frame(frame: pd.DataFrame, options: FileSection | None = None, section: str = "data") -> Table:
    """Rows are numbered from 1."""
    cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    return finish_table("The data frame", cells, options or FileSection(), section, ["A data frame."])

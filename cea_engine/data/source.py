"""Where an analysis's files come from: a folder, a workspace's uploads, or a data frame."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import NotRequired, Self, TypedDict

import pandas as pd

from cea_engine.core.errors import InputError
from cea_engine.data.readers.files import read_bytes, read_table, table_from_frame
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table

Reader = Callable[[FileSection, str], Table]


class LeftOut(TypedDict):
    file: str
    reason: str
    rows: list[int]
    count: NotRequired[int | None]  # where the rows are withheld; None if they are few


def path_from(folder: Path, file: str) -> Path:
    return folder / file.replace("\\", "/")


def folder_reader(folder: Path) -> Reader:
    def read(options: FileSection, section: str) -> Table:
        path = path_from(folder, options.file)
        return read_table(read_bytes(path), path.name, options, section)

    return read


class Source:
    """Remembers what was read through it. A frame stands in for the file of [data]."""

    def __init__(self, reader: Reader, frame: pd.DataFrame | None = None) -> None:
        self.reader, self.frame = reader, frame
        self.tables: list[Table] = []

    def fresh(self) -> Self:
        return type(self)(self.reader, self.frame)

    def table(self, options: FileSection, section: str = "data") -> Table:
        if self.frame is not None and section == "data":
            table = table_from_frame(self.frame, options, section)
        elif not options.file:
            raise InputError(f"[{section}] names no file.", "Set file to the name of one.")
        else:
            table = self.reader(options, section)
        self.tables.append(table.fresh())
        return self.tables[-1]

    def fingerprint(self) -> str:
        return hashlib.sha256("".join(table.fingerprint() for table in self.tables).encode()).hexdigest()

    def left_out(self) -> list[LeftOut]:
        return [
            {"file": table.name, "reason": reason, "rows": rows}
            for table in self.tables
            for reason, rows in table.left_out.items()
        ]

    def reading(self) -> list[str]:
        return [f"{table.name}: {len(table):,} rows. {' '.join(table.reading)}" for table in self.tables]

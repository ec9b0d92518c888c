"""Stata, SPSS, SAS, R and Parquet files, whose columns are already named and typed."""

import io
from collections.abc import Callable

import pandas as pd

from cea_engine.core import limits
from cea_engine.core.errors import listing, quoted
from cea_engine.data.readers.layout import finish_table
from cea_engine.data.spec import FileSection
from cea_engine.data.table import TEXT, Table, match_key, tidy

READSTAT = {"Stata": "read_dta", "SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
ValueLabels = dict[str, dict[str, str]]


def _what_can_be_read(read: Callable[[list[str]], pd.DataFrame], columns: list[str]) -> list[pd.DataFrame]:
    """Halves the columns until those that fail are alone."""
    try:
        return [read(columns)]
    except MemoryError:
        raise
    except Exception:  # each parser has errors of its own
        halves = columns[: len(columns) // 2], columns[len(columns) // 2 :]
        return [part for half in halves for part in _what_can_be_read(read, half)] if len(columns) > 1 else []


def _column_by_column(read: Callable[[list[str]], pd.DataFrame], columns: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the columns that could not be read. If most cannot, the file is damaged."""
    frame = pd.concat(_what_can_be_read(read, columns), axis=1)
    skipped = [name for name in columns if name not in frame.columns]
    if len(skipped) > len(columns) / 2:
        raise ValueError("damaged")
    return frame, skipped


def _read_with_readstat(
    content: bytes, name: str, format_name: str, encoding: str | None
) -> tuple[pd.DataFrame, list[str], ValueLabels]:
    """Each format's own missing codes, such as Stata's .a and SPSS's user-missing values, arrive as NaN."""
    import pyreadstat

    read = getattr(pyreadstat, READSTAT[format_name])
    header = read(io.BytesIO(content), metadataonly=True, encoding=encoding)[1]
    limits.check_shape(name, header.number_rows or 0, header.number_columns)
    frame, skipped = _column_by_column(
        lambda columns: read(io.BytesIO(content), encoding=encoding, row_limit=limits.ROWS + 1, usecols=columns)[0],
        header.column_names,
    )
    labelled = header.variable_value_labels
    return (
        frame,
        skipped,
        {tidy(column): {tidy(code): tidy(text) for code, text in codes.items()} for column, codes in labelled.items()},
    )


def _read_parquet(content: bytes, name: str) -> tuple[pd.DataFrame, list[str]]:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    limits.check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
    unpacked = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    limits.check_bytes(name, unpacked, limits.UNPACKED_BYTES, "unpacks to")
    columns = [column for column in file.schema_arrow.names if not column.startswith("__index_level_")]
    return _column_by_column(
        lambda some: file.read(some, use_threads=False).to_pandas(use_threads=False).pipe(_unindexed), columns
    )


def _unindexed(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(drop=frame.index.names == [None] or frame.index.name in frame.columns)


def _plain(column: pd.Series) -> pd.Series:
    """Numbers stay numbers, and everything else becomes text."""
    if pd.api.types.infer_dtype(column) == "decimal":
        return column.astype(float)
    return column if pd.api.types.is_numeric_dtype(column) else column.astype(TEXT)


def read_statistical(content: bytes, name: str, format_name: str, options: FileSection, section: str) -> Table:
    labels, description, parts = ValueLabels(), f"A {format_name} file.", list[str]()
    if format_name == "R":
        from cea_engine.data.readers.r_files import read_r

        frame, description, skipped, parts = read_r(content, name, options, section)
    elif format_name == "Parquet":
        frame, skipped = _read_parquet(content, name)
    else:
        frame, skipped, labels = _read_with_readstat(content, name, format_name, options.encoding)
        description += " Its own missing codes were honoured" + (", and its value labels." if labels else ".")
    cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    cells = pd.concat([_plain(column) for _, column in cells.items()], axis=1) if cells.size else cells
    reading = [description]
    if skipped:
        reading.append(f"Skipped, as they hold something other than plain values: {listing(map(quoted, skipped))}.")
    return finish_table(
        name,
        cells,
        options,
        section,
        reading,
        value_labels=labels,
        parts=tuple(parts),
        skipped=frozenset(map(match_key, skipped)),
    )

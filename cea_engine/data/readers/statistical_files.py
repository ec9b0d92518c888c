"""Stata, SPSS, SAS, R and Parquet files, whose columns are already named and typed."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cea_engine.core import limits
from cea_engine.core.errors import quoted
from cea_engine.data.readers.layout import finish_table
from cea_engine.data.readers.workbooks import choose_part
from cea_engine.data.spec import FileSection
from cea_engine.data.table import TEXT, Table, tidy

READSTAT = {"Stata": "read_dta", "SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
ValueLabels = dict[str, dict[str, str]]


def _read_with_readstat(
    content: bytes, name: str, format_name: str, encoding: str | None
) -> tuple[pd.DataFrame, ValueLabels]:
    """Each format's own missing codes, such as Stata's .a and SPSS's user-missing values, arrive as NaN."""
    import pyreadstat

    read = getattr(pyreadstat, READSTAT[format_name])
    header = read(io.BytesIO(content), metadataonly=True, encoding=encoding)[1]
    limits.check_shape(name, header.number_rows or 0, header.number_columns)
    frame, header = read(io.BytesIO(content), encoding=encoding, row_limit=limits.ROWS + 1)
    labelled = header.variable_value_labels
    return frame, {
        tidy(column): {tidy(code): tidy(label) for code, label in codes.items()} for column, codes in labelled.items()
    }


def _read_parquet(content: bytes, name: str) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    limits.check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
    unpacked = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    limits.check_bytes(name, unpacked, limits.UNPACKED_BYTES, "unpacks to")
    frame = file.read(use_threads=False).to_pandas(use_threads=False)
    return frame.reset_index(drop=frame.index.names == [None])


def _haven_labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """As R's haven keeps a Stata or SPSS column: labels if every value has one, and otherwise the codes."""
    codes = pd.Series(np.ma.filled(np.ma.asarray(values).astype(object), None)).infer_objects()
    codes = codes.mask(codes.isin(np.asarray(attributes.get("na_values", []))))
    if "na_range" in attributes:
        codes = codes.mask(codes.between(*np.asarray(attributes["na_range"])))
    named = attributes.get("labels")
    names = (
        dict(zip(np.asarray(named).tolist(), named.coords[named.dims[0]].values.tolist(), strict=True))
        if hasattr(named, "coords") and named is not None
        else {}
    )
    return (codes.map(names) if codes.dropna().isin(names).all() else codes).to_numpy()


def _read_r(content: bytes, name: str, options: FileSection, section: str) -> tuple[pd.DataFrame, str]:
    import rdata

    def dated(unit: str) -> Any:
        return lambda values, _: pd.to_datetime(np.ma.filled(np.ma.asarray(values).astype(float), np.nan), unit=unit)

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": dated("D"),
        "POSIXct": dated("s"),
        "haven_labelled": _haven_labelled,
    }
    single = not content.startswith(b"RD")
    with warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(content, extension=".rds" if single else ".rda")
        found = rdata.conversion.convert(parsed, constructors, default_encoding=options.encoding or "utf-8")
    objects = found if isinstance(found, dict) else {"data": found}
    frames = {
        str(key): value.to_pandas() if getattr(value, "ndim", 0) == 2 and hasattr(value, "to_pandas") else value
        for key, value in objects.items()
    }
    tables = [key for key, value in frames.items() if isinstance(value, pd.DataFrame)]
    chosen = choose_part(name, tables, options.sheet if isinstance(found, dict) else None, "data frame", section)
    return frames[chosen], "An R data frame." if single else f"The data frame {quoted(chosen)} of an R file."


def _plain(column: pd.Series) -> pd.Series:
    """Numbers stay numbers, and everything else becomes text."""
    if pd.api.types.infer_dtype(column) == "decimal":
        return column.astype(float)
    return column if pd.api.types.is_numeric_dtype(column) else column.astype(TEXT)


def read_statistical(content: bytes, name: str, format_name: str, options: FileSection, section: str) -> Table:
    labels, description = ValueLabels(), f"A {format_name} file."
    if format_name == "R":
        frame, description = _read_r(content, name, options, section)
    elif format_name == "Parquet":
        frame = _read_parquet(content, name)
    else:
        frame, labels = _read_with_readstat(content, name, format_name, options.encoding)
        description += " Its own missing codes were honoured" + (", and its value labels." if labels else ".")
    cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    cells = pd.concat([_plain(column) for _, column in cells.items()], axis=1) if cells.size else cells
    return finish_table(name, cells, options, section, [description], value_labels=labels)

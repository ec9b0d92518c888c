"""Some columns of a table, kept as Parquet with all that is needed to read them just as they were."""

import io
import json
from dataclasses import replace

from cea_engine.data.table import TEXT, Table

MARK, ROW = b"cea-extract", "__row__"


def write_extract(table: Table, columns: list[str]) -> bytes:
    import pyarrow
    from pyarrow import parquet

    cells = table.cells[columns]
    cells = cells.astype({name: TEXT for name in columns if cells[name].dtype == object})
    arrow = pyarrow.Table.from_pandas(cells.assign(**{ROW: cells.index}), preserve_index=False)
    about = {
        "value_labels": {name: labels for name, labels in table.value_labels.items() if name in columns},
        "other_names": {key: name for key, name in table.other_names.items() if name in columns},
        "comma_separated": table.comma_separated,
    }
    parquet.write_table(arrow.replace_schema_metadata({MARK: json.dumps(about)}), content := io.BytesIO())
    return content.getvalue()


def as_extracted(table: Table, content: bytes) -> Table:
    """A table that was read from Parquet, with its first file's row numbers and labels if it is an extract."""
    from pyarrow import parquet

    if MARK not in (about := parquet.read_schema(io.BytesIO(content)).metadata or {}):
        return table
    noted = json.loads(about[MARK])
    return replace(
        table,
        cells=table.cells.drop(columns=ROW).set_axis(table.cells[ROW].to_numpy(int)),
        reading=["Only the columns in use were kept."],
        value_labels={str(name): dict(labels) for name, labels in noted["value_labels"].items()},
        other_names=dict(noted["other_names"]),
        comma_separated=bool(noted["comma_separated"]),
    )

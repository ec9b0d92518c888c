import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from cea_engine import InputError
from cea_engine.data.dates import days_between, looks_like_dates
from cea_engine.data.numbers import numbers
from cea_engine.data.readers.binary_files import read_binary
from cea_engine.data.readers.files import read_bytes
from cea_engine.data.spec import FileSection
from tests.data.test_reading import read, workbook
from tests.support import FIXTURES

ROWS = [["id", "cost"], [1, 10], [2, "#REF!"], [3, "#N/A"], [4, "#DIV/0!"]]


def opened(content, **options):
    """Without the process of its own, which test_reading covers."""
    return read_binary(content, "file", FileSection(**options), "data")


def open_document(rows):
    def cell(value):
        if str(value).startswith("#"):
            return (
                '<table:table-cell office:value-type="string" office:string-value="" '
                f'calcext:value-type="error"><text:p>{value}</text:p></table:table-cell>'
            )
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><table:table "
            f'table:name="Data">{body}</table:table></office:document-content>',
        )
    return content.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        lambda: read("\n".join(",".join(map(str, row)) for row in ROWS)),
        lambda: opened(workbook({"Other": [["a", "b"], [1, 2]], "Data": ROWS}), sheet="Data"),
        lambda: opened(open_document(ROWS)),
        lambda: opened((FIXTURES / "error-cells.xls").read_bytes()),
    ],
    ids=["csv", "xlsx", "ods", "xls"],
)
def test_error_cells_are_refused_in_every_format_and_only_not_available_is_missing(table):
    with pytest.raises(InputError, match=r'"cost", rows 3 and 5: not a usable number \("#REF!"'):
        numbers(table(), "cost", missing_remedy=None)


def test_odd_columns_and_objects_of_an_r_workspace_spoil_nothing():
    table = opened((FIXTURES / "odd-objects.RData").read_bytes())
    assert table.columns == ["cost", "until", "z"]
    assert list(table.text("until").fillna("")) == ["2020-01-01", "9999-12-31", ""]
    np.testing.assert_allclose(numbers(table, "z"), [-1, 0, 1])
    assert '"fit" and "f"' in table.reading[0]
    assert '"times" and "notes"' in table.reading[1]
    with pytest.raises(InputError, match="one plain value a row"):
        table.find("times")


@pytest.mark.parametrize(
    ("write", "date_format"), [("write_sav", "DATE11"), ("write_dta", "%td"), ("write_xport", "DATE9")]
)
def test_an_impossible_date_does_not_spoil_a_statistical_file(write, date_format, tmp_path):
    frame = pd.DataFrame({"id": [1.0, 2], "until": [100.0, 1e14], "cost": [10.0, 20]})
    getattr(pyreadstat, write)(frame, str(tmp_path / "file"), variable_format={"until": date_format})
    table = opened((tmp_path / "file").read_bytes())
    assert (table.columns, list(numbers(table, "cost"))) == (["id", "cost"], [10, 20])
    assert '"until"' in table.reading[1]


def test_an_impossible_date_does_not_spoil_a_parquet_file():
    columns = {"id": [1, 2], "until": pa.array([0, 2**30], pa.date32()), "cost": [10.0, 20]}
    parquet.write_table(pa.table(columns), content := io.BytesIO())
    assert opened(content.getvalue()).columns == ["id", "cost"]


def test_a_sas_data_set_reads_as_pandas_reads_it():
    content = (FIXTURES / "iris.sas7bdat.gz").read_bytes()
    table, expected = (
        opened(content),
        pd.read_sas(io.BytesIO(gzip.decompress(content)), format="sas7bdat", encoding="ascii"),
    )
    assert list(table.text("Species")) == list(expected.pop("Species"))
    np.testing.assert_array_equal([numbers(table, name) for name in expected], expected.T)


def test_excels_day_numbers_are_dates_where_dates_are_wanted():
    table = read("start,end,cost\n43831,2020-03-01,43831\n43861.5,43862,12000\n")
    assert list(days_between(table, "start", "end")) == [60, 1]
    assert "Excel's days" in table.reading[-1]
    assert (looks_like_dates(table, "start"), looks_like_dates(table, "cost")) == (True, False)


def test_repeated_headings_are_named_by_the_label_above_or_their_letter():
    rows = [["Age", "Males", None, None, "Females"], ["x", "qx", "lx", None, "qx", "lx"], [0, 0.1, 9, None, 0.2, 8]]
    table = opened(workbook({"Data": rows}))
    assert table.columns == ["x", "Males qx", "Males lx", "Females qx", "Females lx"]
    assert table.find("qx (column E)") == table.find("qx (column 4)") == "Females qx"
    with pytest.raises(InputError, match='Say which: "Males qx" or "Females qx"'):
        table.find("qx")
    assert read("x,qx,qx\n0,1,2\n").columns == ["x", "qx (column B)", "qx (column C)"]


@pytest.mark.parametrize("separator", ["  ", "\t", ";", ","])
def test_a_title_with_commas_does_not_decide_the_separator_or_pass_for_the_header(separator):
    rows = [["age", "rate"], *([age, age / 1000] for age in range(9))]
    table = read("Rates, by age, for men, as revised\n\n" + "\n".join(separator.join(map(str, row)) for row in rows))
    assert (table.columns, len(table)) == (["age", "rate"], 9)


def test_a_file_over_the_limit_gets_only_that_message(tmp_path):
    (tmp_path / "big.csv").write_bytes(bytes(3 * 2**20))
    with pytest.raises(InputError) as refusal:
        read_bytes(tmp_path / "big.csv", 2**20)
    assert refusal.value.problem == "big.csv is 3 MB; the limit is 1 MB."

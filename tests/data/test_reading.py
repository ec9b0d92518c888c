import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from cea_engine import InputError
from cea_engine.core import limits
from cea_engine.data.covariates import read_covariates
from cea_engine.data.dates import days_between
from cea_engine.data.labels import labels, read_arms, read_deaths
from cea_engine.data.numbers import numbers, suspected_codes
from cea_engine.data.readers import text_files
from cea_engine.data.readers.files import read_table
from cea_engine.data.roles import profile_columns, read_ids
from cea_engine.data.spec import FileSection, PatientSection
from tests.support import FIXTURES

CLEAN = "id,arm,cost\n1,A,10.5\n2,B,2000\n3,A,-3\n4,B,7\n"
COSTS = [10.5, 2000, -3, 7]


def read(content, **options):
    return read_table(content.encode() if isinstance(content, str) else content, "file", FileSection(**options))


def column_of(cells, delimiter=",", **options):
    return read(
        "\n".join(
            f'{index}{delimiter}"{cell}"' for index, cell in zip(["id", *range(999)], ["x", *cells], strict=False)
        ),
        **options,
    )


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


LAYOUTS = {
    "Excel's sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "titles": "Trial of A, against B\nExported:,2024-01-05\n\n" + CLEAN,
    "padded titles": "Trial export,,\n,,\n" + CLEAN,
    "blank rows and columns": "\n,id,,arm,cost,\n,1,,A,10.5,\n,,,,,\n,2,,B,2000,\n,3,,A,-3,\n,4,,B,7,\n\n",
    "totals and notes": CLEAN + "Total,,2014.5\n\nSource: the registry\n",
    "an unlabelled total": CLEAN + ",,2014.5\n",
    "write.csv": '"","id","arm","cost"\n' + "".join(f'"{row[0]}",{row}\n' for row in CLEAN.splitlines()[1:]),
    "write.table": '"id" "arm" "cost"\n'
    + "".join(f'"{row[0]}" {row.replace(",", " ")}\n' for row in CLEAN.splitlines()[1:]),
    "spaces and case": CLEAN.replace("id,arm,cost", " ID , Arm,COST\u00a0").replace("3,A,", "3, a ,"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "gzip": gzip.compress(CLEAN.encode()),
    "a workbook": workbook(
        {
            "Notes": [["Read me"], ["first"]],
            "Data": [
                ["Title"],
                [],
                ["id", "arm", "cost"],
                [1, "A", "10,5"],
                [2, "B", 2000],
                [3, "A", -3],
                [4, "B", 7],
                ["Total", None, 2014.5],
            ],
        }
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_ordinary_file_reads_as_the_clean_one(layout):
    table = read(LAYOUTS[layout])
    assert [name.lower() for name in table.columns] == ["id", "arm", "cost"]
    assert numbers(table, "cost").tolist() == COSTS
    assert labels(table, "arm").tolist() == list("ABAB")


def test_rows_keep_a_spreadsheets_numbers_and_each_one_left_out_is_listed():
    table = read("Title\n\n" + CLEAN.replace("\n3,", "\n\n3,") + "Total,,2014.5\n")
    assert table.cells.index.tolist() == [4, 5, 7, 8]
    assert table.left_out == {"blank": [6], "notes or totals beneath the table": [9]}


def test_a_last_patient_with_little_recorded_is_not_taken_for_a_note():
    assert len(read(CLEAN + "5,,\n")) == len(read(CLEAN + "5,Total knee replacement,\n")) == 5


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("Contrôle", "cp1252"), ("Контроль", "cp1251"), ("対照群の患者", "cp932"), ("Łódź", "utf-16-le")],
)
def test_code_pages(label, encoding):
    assert labels(read(CLEAN.replace("A", label).encode(encoding)), "arm").iloc[0] == label


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["£1,234.50", "(£20.00)", "-£3", "£0"], [1234.5, -20, -3, 0]),
        (["1.234,50 €", "12,5 €"], [1234.5, 12.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1\u202f234", "1'000.5", "−2", "1,5E+3".replace(",", ".")], [1234, 1000.5, -2, 1500]),
        (["12,34,567", "5-"], [1234567, -5]),
        (["12%", "0.5 %", "0"], [0.12, 0.005, 0]),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["1", "", "NA", "n/a", ".", "#N/A"], [1, *[np.nan] * 5]),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    np.testing.assert_allclose(numbers(column_of(cells), "x", missing_remedy=None), expected)


def test_an_ambiguous_separator_is_settled_by_the_file_or_asked_about():
    for table in (column_of(["1,234", "12"]), column_of(["1.234", "12"], ";")):
        with pytest.raises(
            InputError, match=r'"x", row 2: this could be 1234, or 1 and 234 thousandths.*Set decimal'
        ) as question:
            numbers(table, "x")
        assert question.value.setting == "data.decimal"
    assert numbers(column_of(["1,234", "12"], decimal="."), "x")[0] == 1234
    assert numbers(column_of(["1,234", "12"], decimal=","), "x")[0] == 1.234
    assert numbers(read("x;years\n1.234;0,5\n2.000;1\n"), "x").tolist() == [1234, 2000]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2.5", "3,5"], "row 4: not a usable number"),
        (["£5", "$6"], "mixes £ and \\$"),
        (["5%", "6"], "no % sign"),
        (["1", "<5"], "row 3"),
        (["1", "-"], "row 3"),
        (["1", "--2"], "row 3"),
    ],
)
def test_numbers_that_cannot_be_trusted_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        numbers(column_of(cells), "x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,arm,cost\n", "no rows of data"),
        ("1,2,3\n4,5,6\n", "not column names"),
        (CLEAN.replace("2000", "2,000"), "row 3: more cells than the 3 column names"),
        (CLEAN.replace("2,B", '2,"B'), "row 3: a quote is opened and not closed"),
        (CLEAN.replace("id,", "Cost ,"), 'more than one column called "cost"'),
        (b"%PDF-1.4\n\x00\x01\x02" + b"x" * 50, "not text or a known data format"),
        (b"PK\x03\x04 not really", "looks like an Excel file, but it is damaged"),
        (
            workbook({"One": [["a", "b"], [1, 2]], "Two": [["a", "b"], [3, 4]]}),
            'has 2 sheets with data. Set sheet .* to "One" or "Two"',
        ),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_read_safely_is_explained(content, message):
    with pytest.raises(InputError, match=message):
        numbers(read(content), "cost")


def test_missing_codes_are_pointed_out_and_honoured_when_declared():
    cells = [*range(40, 90), -99, 999]
    table = column_of(cells)
    assert len(suspected_codes(table, "x", numbers(table, "x"))) == 2
    ages = column_of(range(40, 100))
    assert suspected_codes(ages, "x", numbers(ages, "x")) == []
    assert np.isnan(numbers(column_of(cells, missing_values=[-99, 999]), "x", missing_remedy=None)).sum() == 2


def test_spellings_of_an_arm_are_one_and_none_is_an_arm():
    section = PatientSection(treatment="X", control=0.0, labels={"none": "No care"})
    assert read_arms(column_of(["None", "0", "0.0", " 0 ", "NONE"]), section).tolist() == [
        "No care",
        "x 0",
        "x 0",
        "x 0",
        "No care",
    ]


@pytest.mark.parametrize(
    "cells", [(1, 0), ("1.0", "0.0"), ("Yes", "no"), ("TRUE", "FALSE"), ("Dead", "alive", "censored")]
)
def test_events_and_their_meaning_shown_back(cells):
    table = column_of([*cells, cells[1]])
    assert read_deaths(table, "x", None).tolist() == [True, *[False] * len(cells)]
    assert table.reading[-1].endswith(f"1 deaths, {len(cells)} censored.")


@pytest.mark.parametrize(
    ("name", "values"), [("status", "1\n2"), ("censored", "1\n0"), ("CNSR", "1\n0"), ("alive", "yes\nno")]
)
def test_an_event_column_that_could_mean_either_is_asked_about(name, values):
    table = read(f"{name}\n{values}\n")
    with pytest.raises(InputError, match="not clear which value means death") as question:
        read_deaths(table, name, None)
    assert read_deaths(table, name, list(question.value.choices)[1]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2020-02-01", "2020-03-13T08:00:00"),
        ("01/02/2020", "13/03/2020"),
        ("2/1/20", "3/13/20"),
        ("01FEB2020", "13-Mar-20"),
        ("1.2.2020", "March 13, 2020"),
        ("20200201", "20200313"),
    ],
)
def test_dates(start, end):
    options = {"date_order": "dmy"} if start == "1.2.2020" else {}
    assert days_between(read(f"a;b\n{start};{end}\n", **options), "a", "b").tolist() == [41]


def test_the_order_of_day_and_month_is_asked_about_when_nothing_settles_it():
    with pytest.raises(InputError, match="Set date_order"):
        days_between(read("a,b\n01/02/2020,03/04/2020\n"), "a", "b")
    with pytest.raises(InputError, match="row 3: missing, or not a date"):
        days_between(read("a,b\n13/02/2020,14/02/2020\n02/13/2020,15/02/2020\n"), "a", "b")


def test_coded_categories_can_be_marked_and_identifiers_are_recognised():
    table = read("patient_id,row,stage,code\n" + "".join(f"{7 * i},{i},{i % 3},K{i}\n" for i in range(60)))
    assert [name for name, profile in profile_columns(table).items() if not profile.identifier] == ["stage"]
    section = PatientSection(treatment="", control="", covariates=["stage"], categorical=["stage"])
    assert read_covariates(table, section, [])["stage"].cat.categories.tolist() == ["0", "1", "2"]


@pytest.mark.parametrize("extension", ["dta", "sav"])
def test_value_labels_and_a_formats_own_missing_codes(extension, tmp_path):
    path, named = tmp_path / f"file.{extension}", {"arm": {0: "Usual care", 1: "Drug"}}
    if extension == "dta":
        frame = pd.DataFrame({"arm": [1, 0, 1], "cost": [10.5, "a", 3.0]})
        pyreadstat.write_dta(frame, path, variable_value_labels=named, missing_user_values={"cost": ["a"]})
    else:
        frame = pd.DataFrame({"arm": [1, 0, 1], "cost": [10.5, -9, 3.0]})
        pyreadstat.write_sav(frame, path, variable_value_labels=named, missing_ranges={"cost": [-9]})
    table = read(path.read_bytes())
    np.testing.assert_array_equal(numbers(table, "cost", missing_remedy=None), [10.5, np.nan, 3])
    for control in ("0", "usual care"):
        assert read_arms(table, PatientSection(treatment="arm", control=control)).cat.categories.tolist() == [
            "Usual care",
            "Drug",
        ]


@pytest.mark.parametrize(("name", "options"), [("from-r.rds", {}), ("from-r.RData", {"sheet": "patients"})])
def test_files_written_by_r(name, options):
    table = read((FIXTURES / name).read_bytes(), **options)
    assert labels(table, "arm").tolist() == ["Contrôle", "Drug", "Drug"]
    assert labels(table, "sex").tolist() == ["Male", "Female", "Male"]
    np.testing.assert_array_equal(numbers(table, "visits", missing_remedy=None), [1, np.nan, 3])
    assert read_deaths(table, "died", None).tolist() == [True, False, False]
    assert days_between(table, "start", "end").tolist() == [10, 20, 30]


def test_an_xls_workbook():
    assert numbers(read((FIXTURES / "old-excel.xls").read_bytes()), "cost").tolist() == COSTS


def test_limits_are_refused_in_words(monkeypatch):
    with pytest.raises(InputError, match="more than 2,000 columns"):
        read("a," * 2500 + "\n1")
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", "x")
        archive.filelist[0].file_size = 2 * limits.UNPACKED_BYTES - 1
    with pytest.raises(InputError, match="unpacks to 2,048 MB"):
        read(bomb.getvalue())
    monkeypatch.setattr(limits, "ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        read(CLEAN)
    with pytest.raises(InputError, match="the limit is 500 MB"):
        read(bytes(limits.FILE_BYTES + 1))


def test_a_workbook_with_one_cell_in_its_far_corner_costs_the_server_nothing():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="far too large"):
        read(content.getvalue())


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(InputError, match='cannot be read as "utf-8" text at line 12'):
        read(("id,arm\n" + "1,Thérapie\n" * 10).encode() + b"2,Contr\xf4le\n")


def test_a_label_that_differs_only_by_a_full_stop_is_pointed_out():
    section, warnings = PatientSection(treatment="id", control="0", covariates=["x"]), []
    read_covariates(column_of(["Male", "Male.", "Male", "Female", "A+", "A-"]), section, warnings)
    assert len(warnings) == 1
    assert 'row 3: this is very like "Male"' in warnings[0]


def test_a_workbooks_ids_are_whole_numbers():
    table = read(workbook({"Sheet": [["id", "arm"], [1, "A"], [2, "B"], ["007", "B"]]}))
    assert read_ids(table, PatientSection(treatment="arm", control="A", id="id"), []).tolist() == ["1", "2", "007"]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("odd_row", "quick"),
    [
        ('7,"A,""B""",3', True),
        ("", True),
        ("7,  é ,NA", True),
        ('7,5" nail,3', True),
        ('7, "A, B",3', False),
        ('7,"two\nlines",3', False),
        ("7,A", False),
        ("7,A,3,4", False),
        ('7,"open,3', False),
    ],
)
def test_the_quick_reader_of_large_files_agrees_with_the_careful_one(monkeypatch, odd_row, quick, ending):
    rows = [f"{index},{'AB'[index % 2]},{index}.5" for index in range(200)]
    content = ending.join(["A title", "", "id,arm,cost", *rows[:100], odd_row, *rows[100:], "Source: made up", ""])

    def outcome():
        try:
            table = read(content)
        except InputError as error:
            return str(error)
        return table.cells.fillna("").to_dict(), table.reading, table.left_out

    careful = outcome()
    monkeypatch.setattr(text_files, "LARGE_TEXT", 0)
    monkeypatch.setattr(text_files, "END_TEXT", 100)
    assert (text_files._regular_batches(content, ",", "file") is not None) == quick
    assert outcome() == careful

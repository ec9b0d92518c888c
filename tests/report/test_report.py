import io
import zipfile

import numpy as np
import openpyxl
import pytest

import cea_engine
from cea_engine.report.files import result_files
from tests.runs.test_saved import HOSTILE, hostile_result, saved_bytes
from tests.support import SURVIVAL, changed, patients


def test_no_patient_appears_in_any_report_or_in_a_file_saved_without_data():
    frame = patients().assign(patient=[f"SECRET{index}" for index in range(300)])
    frame.loc[0, "cost"] = 31415.926
    result = cea_engine.run(changed(SURVIVAL, data={"id": "patient"}), frame)
    report, manifest = (
        result_files(result)["report.html"]().split(b"<noscript>")[0],
        zipfile.ZipFile(io.BytesIO(saved_bytes(result))).read("manifest.json"),
    )
    assert b"SECRET" in zipfile.ZipFile(io.BytesIO(saved_bytes(result, {}))).read("manifest.json")
    assert not any(trace in report + manifest for trace in (b"SECRET", b"31415.9"))
    for expected in (
        "Not converged",
        result.fingerprint,
        "CHEERS 2022",
        "The arms at baseline",
        "Priors:",
        "R-hat",
        "Seed",
    ):
        assert expected.encode() in report


def test_users_text_stays_text_in_the_report_and_the_workbook():
    files = result_files(hostile_result())
    report = files["report.html"]().split(b"<noscript>")[0]
    assert b"<img" not in report
    assert b"&lt;img" in report
    book = openpyxl.load_workbook(io.BytesIO(files["results.xlsx"]()))
    assert not [
        cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f" or cell.hyperlink
    ]
    assert [cell.value for cell in book["Strategies"]["A"][1:]] == HOSTILE
    assert files["parameters.csv"]().splitlines()[0].count(b",'=1+1") == 1


def test_the_workbook_holds_real_numbers_with_formats():
    result = hostile_result()
    book = openpyxl.load_workbook(io.BytesIO(result_files(result)["results.xlsx"]()))
    cell = book["Strategies"]["B2"]
    assert (cell.value, cell.number_format) == (pytest.approx(result.draws.cost[:, 0].mean()), "#,##0.00")
    np.testing.assert_allclose([cell.value for cell in book["Draws"]["B"][1:]], result.draws.cost[:, 0])

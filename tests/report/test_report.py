import io
import os

import docx
import numpy as np
import openpyxl
import pytest
from PIL import Image

import cea_engine
from cea_engine.command.batch import write_reports
from cea_engine.models.markov.examples import EXAMPLES
from cea_engine.report.contents import contents_of
from cea_engine.report.files import result_files
from cea_engine.report.pictures import find_chrome
from cea_engine.report.word import NO_FIGURES, word_report
from tests.runs.test_saved import HOSTILE, hostile_result
from tests.support import changed, short_survival_result


def test_the_report_says_how_the_answer_was_reached():
    result = short_survival_result()
    report = result_files(result)["report.html"]().split(b"<noscript>")[0].decode()
    for expected in ("Not converged", result.fingerprint, "The arms at baseline", "Priors:", "R-hat", "seed = 1"):
        assert expected in report
    first = report.partition("</section>")[0]
    for expected in (
        "Is New therapy worth its cost",
        "(ICER)",
        "5 years",
        "Nothing is discounted",
        "Perspective",
        "Caveats",
    ):
        assert expected in first


def test_a_models_inputs_are_tables_and_its_authors_can_fill_in_the_checklist():
    written = {"question": "Should we fund it?", "cheers": {"funding": "A public grant."}}
    settings = changed(
        EXAMPLES[0].settings,
        model={"draws": 100},
        report=written,
        scenarios={"No discounting": {"model.discount.cost": 0}},
    )
    result = cea_engine.run(settings)
    contents = contents_of(result)
    tables = {shown.title: shown.tables for own in contents.sections.values() for shown in own}
    assert len(tables["Transitions"][0]) == sum(map(len, settings["transitions"].values()))
    assert set(settings["parameters"]) <= set(tables["Inputs"][0]["Name"])
    assert "No discounting" in set(tables["Scenarios"][0]["Scenario"])
    checklist = dict(tables["CHEERS 2022 checklist"][0].to_numpy())
    assert (len(checklist), checklist["27. Source of funding"], contents.question) == (
        28,
        "A public grant.",
        written["question"],
    )
    assert not any(text.startswith("No") for text in checklist.values())
    assert b"[parameters]" not in result_files(result)["report.html"]()


def test_the_word_report_has_the_same_headings_and_tables_and_says_when_it_has_no_figures():
    contents = contents_of(hostile_result())
    document = docx.Document(io.BytesIO(word_report(contents, None)))
    exhibits = [shown for own in contents.sections.values() for shown in own]
    headings = {
        level: [each.text for each in document.paragraphs if each.style.name == level]
        for level in ("Title", "Heading 1", "Heading 2")
    }
    assert headings == {
        "Title": [HOSTILE[1]],
        "Heading 1": ["Caveats", *contents.sections],
        "Heading 2": [shown.title for shown in exhibits if shown.title],
    }
    frames = [frame for shown in exhibits for frame in shown.tables]
    assert [[cell.text for cell in table.rows[-1].cells] for table in document.tables[1:]] == [
        list(frame.iloc[-1]) for frame in frames
    ]
    assert (len(document.inline_shapes), any(NO_FIGURES in each.text for each in document.paragraphs)) == (0, True)


def test_the_command_line_draws_the_word_reports_figures_where_there_is_a_chrome(tmp_path):
    if not find_chrome() and not os.environ.get("CI"):
        pytest.skip("This test needs Chromium.")
    write_reports(result := hostile_result(), tmp_path)
    document = docx.Document(tmp_path / "report.docx")
    assert len(document.inline_shapes) == len(contents_of(result).figures()) + 1
    picture = Image.open(io.BytesIO(next(iter(document.part.package.image_parts)).blob))
    assert (picture.width, len(picture.getcolors(10**6)) > 20) == (1400, True)


def test_users_text_stays_text_in_the_report_and_the_workbook():
    files = result_files(hostile_result())
    report = files["report.html"]().split(b"<noscript>")[0]
    assert b"<img src=x" not in report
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

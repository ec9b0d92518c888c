"""Report and save: take the result to the committee, a spreadsheet or a colleague."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.report.cheers import ITEMS, covered
from cea_engine.report.disclosure import releasable
from cea_engine.report.files import live_model, result_files
from cea_engine.results.result import Result
from cea_engine.runs.drafts import Run
from cea_engine.runs.saved.file import EXTENSION, write_saved
from pages.forms.sharing import sharing_form
from pages.forms.word_report import word_button
from pages.frame.navigation import page
from pages.frame.routes import REPORT
from pages.frame.session import Tab
from pages.frame.shown import require_result
from pages.widgets import display
from pages.widgets.actor import download_button
from pages.widgets.fields import Form

DOWNLOADS = {
    "model.xlsx": ("Download the Excel model", "The base case in live formulas, for others to audit and change."),
    "results.xlsx": ("Download the workbook", "The tables and the draws, as numbers in Excel."),
    "draws.csv": ("Download the draws", "Each strategy's effect and cost, in the layout that BCEAweb reads."),
    "parameters.csv": ("Download the parameters", "The same simulations' inputs, for BCEAweb."),
    "rebuilt-patients.csv": ("Download the rebuilt patients", "The times and events that give the published curves."),
    "summary.json": ("Download the summary", "For programs: what the command line prints."),
}


def authors_fields(form: Form, result: Result) -> None:
    title, perspective, year = st.columns([2, 2, 1])
    with title:
        form.text("title", "Name of the analysis", max_chars=200)
    with perspective:
        hint = "Whose costs count, such as the health service's"
        form.text("decision.perspective", "Perspective", max_chars=200, placeholder=hint)
    with year:
        form.number("decision.price_year", "Price year", whole=True)
    form.text("report.question", "The question that the report answers", max_chars=400, placeholder="Optional")
    checklist = st.expander("What only you can say: the CHEERS 2022 checklist", key="checklist", on_change="rerun")
    places = covered(result)
    for key in sorted(ITEMS, key=lambda key: key in places) if checklist.open else ():
        with checklist:
            form.text(
                f"report.cheers.{key}",
                display.md(ITEMS[key]),
                max_chars=4000,
                store=lambda text: text.strip() or None,
                placeholder=f"{places[key]} Add your reasons." if key in places else "",
            )


@contextmanager
def beside(words: str) -> Iterator[None]:
    button, text = st.columns([1, 2], vertical_alignment="center")
    text.write(words)
    with button:
        yield


def downloads(released: Result) -> None:
    files, model = result_files(released), live_model(released)
    with beside("One file that opens offline and prints to PDF. Its first page stands alone."):
        download_button("Download the report", files["report.html"], "report.html", type="primary", width="stretch")
    with beside("The same, with headings and tables that can be edited."):
        word_button(released)
    files |= {"model.xlsx": model} if callable(model) else {}
    for name in (name for name in DOWNLOADS if name in files):
        with beside(DOWNLOADS[name][1]):
            download_button(DOWNLOADS[name][0], files[name], name, width="stretch")
    if isinstance(model, str) and model:
        display.alert(model, "info")
    display.explanation(
        f"{released.disclosure} To save one figure, hover over it and press the camera. The sidebar sets the format."
    )


def save_button(tab: Tab, run: Run, result: Result, *, only_with_data: bool) -> None:
    st.header("Save the analysis", anchor=False)
    display.explanation(
        "One file with the settings and results. A colleague opens it on the Home page, and sees every page without "
        "refitting."
    )
    with_data = st.checkbox(
        "Include the data, and each patient's results", help="Then the file must be kept as safely as the data."
    )

    def saved() -> bytes:
        uploads = {name: tab.work.content(name, run.draft) for name in run.draft.files if with_data}
        write_saved(content := io.BytesIO(), result, uploads, patient_level=with_data)
        return content.getvalue()

    what, is_refused = "the analysis" + " with its data" * with_data, only_with_data and not with_data
    download_button(
        "Save the analysis", saved, f"analysis{EXTENSION}", what, icon=":material/save:", disabled=is_refused
    )


with page(REPORT) as tab:
    result = require_result(tab)
    assert tab.run is not None
    authors_fields(Form(tab.work), result)
    try:
        released = releasable(result)
    except InputError as refusal:
        display.failure(refusal)
        save_button(tab, tab.run, result, only_with_data=True)
    else:
        downloads(released)
        sharing_form(tab, tab.run)
        save_button(tab, tab.run, result, only_with_data=False)

"""Report and save: take the result to the committee, a spreadsheet or a colleague."""

import io

import streamlit as st

from cea_engine.report.files import result_files
from cea_engine.runs.saved.file import EXTENSION, write_saved
from pages.frame.navigation import page
from pages.frame.routes import REPORT
from pages.frame.shown import require_result
from pages.widgets import display
from pages.widgets.fields import Form

DOWNLOADS = {
    "report.html": ("Download the report", "One file that opens offline and prints to PDF, with no patient rows."),
    "results.xlsx": ("Download the workbook", "The tables and the draws, as numbers in Excel."),
    "draws.csv": ("Download the draws", "Each strategy's effect and cost, in the layout that BCEAweb reads."),
    "parameters.csv": ("Download the parameters", "The same simulations' inputs, for BCEAweb."),
    "rebuilt-patients.csv": ("Download the rebuilt patients", "The times and events that give the published curves."),
    "summary.json": ("Download the summary", "For programs: what the command line prints."),
}

with page(REPORT) as tab:
    result, form = require_result(tab), Form(tab.work)
    display.answer(result.answer())
    title, perspective, year = st.columns([2, 2, 1])
    with title:
        form.text("title", "Name of the analysis", max_chars=200)
    with perspective:
        form.text(
            "decision.perspective",
            "Perspective",
            max_chars=200,
            placeholder="Whose costs count, such as the health service's",
        )
    with year:
        form.number("decision.price_year", "Price year", whole=True)

    files = result_files(result)
    for name in (name for name in DOWNLOADS if name in files):
        button, words = st.columns([1, 3], vertical_alignment="center")
        button.download_button(
            DOWNLOADS[name][0],
            files[name],
            name,
            icon=":material/download:",
            on_click="ignore",
            width="stretch",
            type="primary" if name == "report.html" else "secondary",
        )
        words.write(DOWNLOADS[name][1])
    display.explanation(
        "To save one figure, hover over it and press the camera. The sidebar sets the format, PNG or SVG."
    )

    st.header("Save the analysis", anchor=False)
    display.explanation(
        "One file with the settings and results. A colleague opens it on the Home page, and sees every page without "
        "refitting."
    )
    run = tab.run
    assert run is not None
    fitted = run.draft
    with_data = st.checkbox(
        "Include the data, and each patient's results", help="Then the file must be kept as safely as the data."
    )

    def saved() -> bytes:
        uploads = {name: tab.work.content(name, fitted) for name in fitted.files if with_data}
        write_saved(content := io.BytesIO(), result, uploads, patient_level=with_data)
        return content.getvalue()

    st.download_button("Save the analysis", saved, f"analysis{EXTENSION}", icon=":material/save:", on_click="ignore")

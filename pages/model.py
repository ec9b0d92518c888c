"""Model: the question to be answered, and under Advanced, how."""

import streamlit as st

from cea_engine.models.analysis_file import write_analysis
from pages.forms import load_view
from pages.forms.run_button import run_button
from pages.frame.navigation import page
from pages.frame.routes import MODEL
from pages.frame.starting import require_data
from pages.widgets import display
from pages.widgets.actor import download_button
from pages.widgets.fields import Form
from pages.widgets.uploads import questions_asked

with page(MODEL) as tab:
    require_data(tab.work)
    Form(tab.work).text("title", "Name of the analysis", max_chars=200, placeholder="Optional")
    view = load_view(tab.work.draft.get("kind"))
    view.model_form(tab.work)
    with questions_asked(tab.work):
        prepared = tab.work.prepare()
        for warning in prepared.inputs.warnings:
            display.alert(warning)
        with st.container(horizontal=True):
            run_button(tab)
            download_button(
                "Download the analysis file",
                lambda: write_analysis(prepared.analysis).encode(),
                "analysis.toml",
                help="Put it beside your data, and `cea run analysis.toml` gives the same result.",
            )
        view.preview(prepared)

"""Model: the question to be answered, and under Advanced, how."""

import streamlit as st

from cea_engine.analysis_file import write_analysis
from pages.shared import display
from pages.shared.fields import Form
from pages.shared.frame import page
from pages.shared.kinds import load_view
from pages.shared.routes import MODEL
from pages.shared.starting import require_data, run_button
from pages.shared.uploads import questions_asked

with page(MODEL) as workspace:
    require_data(workspace)
    Form(workspace).text("title", "Title of the analysis", max_chars=200, placeholder="Optional")
    view = load_view(workspace.draft.get("kind"))
    view.model_form(workspace)
    with questions_asked(workspace):
        prepared = workspace.prepare()
        for warning in prepared.inputs.warnings:
            display.alert(warning)
        with st.container(horizontal=True):
            run_button(workspace)
            st.download_button(
                "Download the analysis file",
                write_analysis(prepared.analysis),
                "analysis.toml",
                "application/toml",
                icon=":material/download:",
                on_click="ignore",
                help="Put it beside your data, and `cea run analysis.toml` gives the same result.",
            )
        view.preview(prepared)

"""Starting a run from a page."""

from typing import Any

import streamlit as st

from cea_engine.runs.launch import start_follow_up, start_run
from cea_engine.runs.workspace import Workspace
from pages.shared import display
from pages.shared.fields import reported
from pages.shared.routes import DATA, HOME, RESULTS, RUN
from pages.shared.session import notify


def require_data(workspace: Workspace) -> None:
    """Stops the page, saying what to do, if no analysis has been begun."""
    if not workspace.draft.begun:
        display.alert("There is nothing to analyse yet. Upload data, or try an example.", "info")
        DATA.link("Upload data")
        HOME.link("Try an example")
        st.stop()


def follow_up_button(workspace: Workspace, name: str, label: str, **options: Any) -> None:
    if run := workspace.find_run(workspace.shown):
        st.button(
            label, disabled=workspace.busy, on_click=reported(start_follow_up), args=(workspace, run, name), **options
        )


def run_button(workspace: Workspace) -> None:
    if st.button("Run the analysis", type="primary", icon=":material/play_arrow:", disabled=workspace.busy):
        if start_run(workspace):
            RUN.go()
        notify("These data and settings have been run before, so that result is shown.", "info")
        RESULTS.go()

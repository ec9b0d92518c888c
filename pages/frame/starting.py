"""Starting a run from a page."""

from typing import Any

import streamlit as st

from cea_engine.runs.drafts import Run
from cea_engine.runs.launch import start_follow_up, start_run
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.frame.routes import DATA, HOME, RESULTS, RUN
from pages.frame.session import Tab
from pages.widgets import display
from pages.widgets.actor import record
from pages.widgets.notices import notify, reported


def require_data(work: NamedAnalysis) -> None:
    """Stops the page, saying what to do, if no analysis has been begun."""
    if not work.draft.begun:
        display.alert("There is nothing to analyse yet. Upload data, or try an example.", "info")
        DATA.link("Upload data")
        HOME.link("Try an example")
        st.stop()


def follow_up_button(tab: Tab, name: str, label: str, **options: Any) -> None:
    @reported
    def start(run: Run) -> None:
        start_follow_up(tab.workspace, tab.work, run, name)
        record("ran", run=run.number, what=name)

    if tab.run and not tab.link:
        st.button(label, disabled=bool(tab.workspace.running), on_click=start, args=(tab.run,), **options)


def run_and_watch(tab: Tab) -> None:
    before = tab.work.job
    tab.show(start_run(tab.workspace, tab.work))
    if tab.work.job is not before:
        record("ran", run=tab.number)
        st.session_state["watching"] = tab.work.job
        RUN.go()
    notify("These data and settings have been run before, so that result is shown.", "info")
    RESULTS.go()

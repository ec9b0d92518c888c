"""The result on show, and what must be said wherever it appears."""

import streamlit as st

from cea_engine.results.result import Result
from cea_engine.runs.drafts import Run
from cea_engine.runs.launch import extend_run
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.frame.routes import DATA, HOME, RESULTS, RUN, Route
from pages.frame.session import Tab
from pages.widgets import display
from pages.widgets.actor import record


def _say_what_is_next(work: NamedAnalysis) -> None:
    if work.busy:
        display.alert("The model is running. Its findings will appear here when it ends.", "info")
        RUN.link("Watch the run")
    elif work.current_key():
        display.alert("There are no findings yet. Your analysis is ready to run.", "info")
        RUN.link("Go to Run")
    else:
        display.alert("There are no findings yet. Try an example, or bring your own data.", "info")
        HOME.link("Try an example")
        DATA.link("Upload data")


def sample_on(tab: Tab, run: Run) -> None:
    tab.show(extend_run(tab.workspace, tab.work, run))
    record("ran", run=run.number, what="an extension")
    RUN.go()


def require_result(tab: Tab) -> Result:
    """Stops the page if there is none, and warns if it is unconverged or out of date."""
    if (run := tab.run) is None:
        _say_what_is_next(tab.work)
        st.stop()
    result = tab.work.viewed(run)
    display.show_notes_of(result)
    with st.container():
        if tab.work.has_changed_since(run):
            display.alert(
                f"Out of date: the data or settings have changed since run {run.number}, which is shown here."
            )
            RUN.link("Run with the changes")
        if result.convergence_warning:
            display.alert(result.convergence_warning, "error")
            if result.extendable and st.button(
                "Extend the run", icon=":material/more_time:", help="Carries on from where the chains stopped."
            ):
                sample_on(tab, run)
    return result


def require_topic(tab: Tab, route: Route, otherwise: str) -> Result:
    """For a page that only some results have something for."""
    result = require_result(tab)
    if route.needs not in result.topics:
        display.alert(otherwise, "info")
        RESULTS.link("Go to Results")
        st.stop()
    return result

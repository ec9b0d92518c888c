"""The result on show, and what must be said wherever it appears."""

from dataclasses import replace

import streamlit as st

from cea_engine.result import Result
from cea_engine.runs.launch import extend_run
from cea_engine.runs.workspace import Workspace
from cea_engine.spec import Decision, Information
from pages.shared import display
from pages.shared.routes import DATA, HOME, RESULTS, RUN, Route


def shown_result(workspace: Workspace) -> Result | None:
    """Seen at the κ, currency and comparator now chosen."""
    if workspace.shown is None:
        return None
    result = workspace.result(workspace.shown)
    draft, run = workspace.draft, workspace.find_run(workspace.shown)
    # Once the draft is about other data, its title and currency are not this result's.
    own = (
        draft
        if run is None or (draft.get("kind"), draft.files) == (run.draft.get("kind"), run.draft.files)
        else run.draft
    )
    chosen = {key: value for key in ("wtp", "comparator") if (value := draft.get(f"decision.{key}")) is not None}
    presentation = {
        "title": own.get("title", ""),
        "decision": Decision(**{**own.get("decision", {}), "wtp": Decision().wtp, **chosen}),
        "value_of_information": Information(**draft.get("value_of_information", {})),
    }
    return replace(result, analysis=result.analysis.model_copy(update=presentation))


def _say_what_is_next(workspace: Workspace) -> None:
    if workspace.busy:
        display.alert("The model is running. Its findings will appear here when it ends.", "info")
        RUN.link("Watch the run")
    elif workspace.current_key():
        display.alert("There are no findings yet. Your analysis is ready to run.", "info")
        RUN.link("Go to Run")
    else:
        display.alert("There are no findings yet. Try an example, or bring your own data.", "info")
        HOME.link("Try an example")
        DATA.link("Upload data")


def require_result(workspace: Workspace) -> Result:
    """Stops the page if there is none, and warns if it is unconverged or out of date."""
    result, run = shown_result(workspace), workspace.find_run(workspace.shown)
    if result is None or run is None:
        _say_what_is_next(workspace)
        st.stop()
    with st.container():
        st.caption(display.md(f"Run {run.number}: {result.analysis.title or run.title}"))
        if workspace.has_changed_since(run):
            display.alert(
                f"Out of date: the data or settings have changed since run {run.number}, which is shown here."
            )
            RUN.link("Run with the changes")
        if result.convergence_warning:
            display.alert(result.convergence_warning, "error")
            if result.extendable and st.button(
                "Extend the run", icon=":material/more_time:", help="Carries on from where the chains stopped."
            ):
                extend_run(workspace, run)
                RUN.go()
    return result


def require_details(workspace: Workspace, route: Route, otherwise: str) -> Result:
    """For a page that only some results have something for."""
    result = require_result(workspace)
    if route.needs not in result.details:
        display.alert(otherwise, "info")
        RESULTS.link("Go to Results")
        st.stop()
    return result

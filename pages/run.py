"""Run: start the model in the background, watch it, and reopen earlier runs."""

import streamlit as st

from cea_engine.runs.drafts import Run
from cea_engine.runs.launch import resume_run
from cea_engine.runs.workspace import Workspace
from cea_engine.spec import Decision
from pages.shared import display
from pages.shared.fields import reported
from pages.shared.frame import page
from pages.shared.progress import follow_job
from pages.shared.routes import DATA, RESULTS, RUN
from pages.shared.starting import require_data, run_button
from pages.shared.uploads import questions_asked


def offer_to_resume(workspace: Workspace, run: Run) -> None:
    """It waits to be asked, in case this run is what brought the server down."""
    display.alert(f"The run of {run.title} was interrupted. Resuming gives the same result as an unbroken one.", "info")
    with st.container(horizontal=True):
        st.button("Resume the run", type="primary", on_click=reported(resume_run), args=(workspace, run))
        st.button("Discard it", on_click=reported(workspace.drop_unfinished))


def show_earlier_runs(workspace: Workspace) -> None:
    st.header("Earlier runs", anchor=False)
    for run in reversed(workspace.runs):
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Open", key=f"open:{run.key}"):
                workspace.reopen(run.key)
                RESULTS.go()
            st.button("Delete", key=f"delete:{run.key}", on_click=reported(workspace.forget), args=(run.key,))
            st.text(run.label)


with page(RUN) as workspace:
    job = workspace.job
    if job and job.active:
        fitted = workspace.unfinished.draft if workspace.unfinished else workspace.draft
        chosen = {"wtp": workspace.draft.get("decision.wtp"), "currency": fitted.get("decision.currency")}
        follow_job(job, Decision(**{key: value for key, value in chosen.items() if value is not None}))
        st.stop()
    if job and job.status == "done" and not job.acknowledged:
        job.acknowledged = True
        RESULTS.go()
    if job and job.status == "failed":
        display.alert(f"The run failed. {job.error}", "error")
    if job and job.status == "cancelled":
        display.alert("The run was cancelled. Your data and settings are kept.", "info")
    if workspace.interrupted:
        offer_to_resume(workspace, workspace.interrupted)
    if not workspace.runs:
        require_data(workspace)
    with questions_asked(workspace):
        prepared = workspace.prepare()
        done = workspace.find_run(prepared.key)
        display.explanation(
            f"These data and settings are those of run {done.number}. Change one to make another run."
            if done
            else f"{prepared.analysis.title or 'The analysis'} is ready to run."
        )
        display.sentences(prepared.reading)
        run_button(workspace)
    if workspace.current_key() is None:
        DATA.link("Go to Data")
    if workspace.runs:
        show_earlier_runs(workspace)

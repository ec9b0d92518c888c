"""Run: start the model in the background, watch it, and reopen earlier runs."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cea_engine.core.spec import Decision
from cea_engine.runs.drafts import Run
from cea_engine.runs.launch import extend_run, obstacle_to_resuming, restart_run
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.workspace import Workspace
from pages.forms.run_button import run_button
from pages.frame.navigation import page
from pages.frame.progress import follow_job
from pages.frame.routes import DATA, RESULTS, RUN
from pages.frame.session import Tab
from pages.frame.starting import require_data
from pages.widgets import display
from pages.widgets.actor import forget_downloads, record
from pages.widgets.grids import rows_not_in_use
from pages.widgets.notices import ask, reported
from pages.widgets.uploads import questions_asked


def _carry_on(tab: Tab, start: Callable[[Workspace, NamedAnalysis, Run], Run], run: Run) -> None:
    tab.show(start(tab.workspace, tab.work, run))
    record("ran", run=tab.number, what="an interrupted run")


def _delete(work: NamedAnalysis, run: Run) -> None:
    work.forget(run)
    forget_downloads()
    record("deleted", what="a run", run=run.number)


def offer_to_resume(tab: Tab, run: Run) -> None:
    """It waits to be asked, in case this run is what brought the server down."""
    if obstacle := obstacle_to_resuming(tab.work, run):
        display.alert(f"Run {run.number} was interrupted, and cannot resume because {obstacle}.", "info")
    else:
        display.alert(f"Run {run.number} was interrupted. Resuming gives the same result as an unbroken one.", "info")
    label, start = ("Start it again", restart_run) if obstacle else ("Resume the run", extend_run)
    with st.container(horizontal=True):
        st.button(label, type="primary", on_click=reported(_carry_on), args=(tab, start, run))
        st.button("Discard it", on_click=reported(tab.work.drop_unfinished))


def _rename(work: NamedAnalysis, run: Run, key: str) -> None:
    run.name = st.session_state[key].strip() or run.name
    work.save()


def _take_settings(work: NamedAnalysis, run: Run) -> None:
    if all(map(work.has_changed_since, work.runs)):
        text = f"Your present data and settings have not been run. Those of run {run.number} would replace them."
        ask(text, "Replace them", partial(work.take_settings_of, run))
    else:
        work.take_settings_of(run)


def show_runs(tab: Tab) -> None:
    st.header("Runs", anchor=False)
    work = tab.work
    for run in reversed(work.runs):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            key, label = f"name:{run.file}", f"Name of run {run.number}{'' if run.converged else ' (not converged)'}"
            if st.session_state.get(key) != run.name:
                st.session_state[key] = run.name
            st.text_input(label, key=key, max_chars=200, on_change=reported(_rename), args=(work, run, key), width=420)
            if st.button("Show", key=f"show:{run.file}"):
                tab.show(run)
                RESULTS.go()
            changed = work.has_changed_since(run)
            st.button(
                "Use its settings",
                key=f"use:{run.file}",
                disabled=not changed,
                on_click=reported(_take_settings),
                args=(work, run),
            )
            delete = partial(
                ask, f"This deletes run {run.label} for good.", "Delete the run", partial(_delete, work, run)
            )
            st.button("Delete", key=f"delete:{run.file}", on_click=delete)


with page(RUN) as tab:
    work, job = tab.work, tab.work.job
    if job and job.active:
        st.session_state["watching"] = job
        follow_job(job, Decision(**work.draft.get("decision", {})))
        st.stop()
    if job and job.status == "done" and (st.session_state.pop("watching", None) is job or not job.acknowledged):
        job.acknowledged, tab.number = True, work.last_kept
        RESULTS.go()
    if job and job.error:
        display.failure(job.error, "The run failed. ")
    if job and job.status == "cancelled":
        display.alert("The run was cancelled. Your data and settings are kept.", "info")
    if work.interrupted:
        offer_to_resume(tab, work.interrupted)
    if not work.runs:
        require_data(work)
    with questions_asked(work):
        prepared = work.prepare()
        done = work.find_run(prepared.key)
        display.explanation(
            f"These data and settings are those of run {done.number}. Change one to make another run."
            if done
            else f"{work.name} is ready to run."
        )
        display.sentences(prepared.reading)
        for sentence in rows_not_in_use(work):
            display.alert(sentence)
        run_button(tab)
    if work.current_key() is None:
        DATA.link("Go to Data")
    if work.runs:
        show_runs(tab)

"""A background job as it runs."""

import math
import time

import streamlit as st

from cea_engine.figures.chains import trace_figure
from cea_engine.formats import duration
from cea_engine.inference.diagnostics import ESS_TARGET, RHAT_LIMIT
from cea_engine.inference.monitor import Progress
from cea_engine.runs.jobs import QUEUE, Job
from cea_engine.runs.workspace import Workspace
from pages.shared import display
from pages.shared.routes import RUN

TRACE_GROWTH = 1.5


def _status(job: Job) -> str:
    if job.stopping:
        return "Stopping"
    place = QUEUE.place(job)
    return f"Waiting: number {place} in the queue" if place else job.stages[-1] if job.stages else "Starting"


def _share_done(job: Job) -> float:
    latest = job.latest
    return job.stage_done or (min(1.0, min(latest.done) / latest.planned) if latest else 0.0)


def _in_brief(job: Job) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(_share_done(job), display.md(f"{job.title}. {_status(job)}…"))
        RUN.link("Watch the run")


def _chains(progress: Progress) -> None:
    judged = progress.diagnostics if progress.diagnostics and progress.diagnostics.rhat else None
    open_ended = progress.planned < progress.cap
    left, rhat, ess = st.columns(3)
    left.metric(
        "Time left, if it has converged by then" if open_ended else "Time left",
        duration(progress.seconds_left),
        help=f"Sampling goes on until the chains agree, up to {progress.cap:,} iterations." if open_ended else None,
    )
    rhat.metric(
        f"R-hat (aim: at most {RHAT_LIMIT})",
        f"{judged.rhat_max:.3f}" if judged else "warming up",
        help="Near 1 when chains that started apart agree.",
    )
    ess.metric(
        f"Effective draws, ESS (aim: {ESS_TARGET})",
        f"{judged.ess_min:,.0f}" if judged else "warming up",
        help="How many independent draws the chains amount to.",
    )
    columns = st.columns(min(len(progress.done), 4))
    for index, done in enumerate(progress.done):
        columns[index % len(columns)].progress(
            min(1.0, done / progress.planned), f"Chain {index + 1}: {done:,} of {progress.planned:,}"
        )
    # Redrawing is hard work for a browser, so the plot waits until it would look different.
    last = round(TRACE_GROWTH ** math.floor(math.log(min(progress.done), TRACE_GROWTH)))
    first = last // 5  # the first steps are far from the rest, and would flatten the plot
    display.chart(
        trace_figure({name: values[:, first:last] for name, values in progress.traces.items()}, first), "Live traces"
    )


def _in_full(job: Job) -> None:
    display.explanation(f"{job.title}. You can use the other pages, or close the tab and come back to this address.")
    with st.container(horizontal=True, vertical_alignment="center"):
        done = "".join(f":material/check: {display.md(stage)} &nbsp; " for stage in job.stages[:-1][-3:])
        st.markdown(
            f"{done}**{display.md(_status(job))}…** ({duration(time.monotonic() - job.started)})", width="stretch"
        )
        st.button("Cancel", icon=":material/stop_circle:", on_click=QUEUE.cancel, args=(job,), disabled=job.stopping)
    if (latest := job.latest) is not None:
        _chains(latest)
    else:
        st.progress(_share_done(job))


@st.fragment(run_every=1.0)
def follow_job(job: Job, *, in_full: bool) -> None:
    if not job.active:
        st.rerun()
    (_in_full if in_full else _in_brief)(job)


def report_job(workspace: Workspace) -> None:
    """How the job is going, or what became of it, for the pages other than Run."""
    job = workspace.job
    if job and job.active:
        follow_job(job, in_full=False)
    elif job and not job.acknowledged:
        job.acknowledged = True
        if job.status == "failed":
            display.alert(f"{job.title}: {job.error}", "error")
    if workspace.interrupted:
        RUN.link("A run was interrupted: resume or discard it")

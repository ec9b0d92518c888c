"""A background job as it runs."""

import math
import time

import numpy as np
import streamlit as st

from cea_engine.core.formats import duration
from cea_engine.core.spec import Decision
from cea_engine.decision.draws import Draws, Estimate
from cea_engine.decision.statements import answer
from cea_engine.exhibits.figures.chains import trace_figure
from cea_engine.exhibits.figures.running import running_figure
from cea_engine.inference.diagnostics import ESS_TARGET, RHAT_LIMIT
from cea_engine.inference.monitor import Progress, Running
from cea_engine.runs.jobs import QUEUE, Job
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.frame.routes import RUN
from pages.widgets import display

TRACE_GROWTH, ANSWER_POINTS = 1.5, 16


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


def _last_drawn(progress: Progress) -> int:
    """Redrawing is hard work for a browser, so plots wait until they would look different."""
    return round(TRACE_GROWTH ** math.floor(math.log(min(progress.done), TRACE_GROWTH)))


def _answer_so_far(progress: Progress, running: Running, decision: Decision) -> None:
    def net_benefit(draws: Draws) -> Estimate:
        return Estimate.of(draws.nmb(decision.wtp)[:, 1])

    if decision.comparator in running.model.strategies:
        running = running.versus(str(decision.comparator))
    corrected, last = running.corrected, _last_drawn(progress)
    leading = corrected if corrected and running.leads == "corrected" else running.model_after(min(progress.done))
    display.running_answer(f"So far: {answer(leading, decision.wtp, decision.currency)}")
    iterations = np.unique(np.linspace(max(last / 8, 1), last, ANSWER_POINTS).round().astype(int)).tolist()
    model = [net_benefit(running.model_after(count)) for count in iterations]
    figure = running_figure(iterations, model, net_benefit(corrected) if corrected else None, decision.currency)
    display.chart(figure, "Net benefit so far")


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
    last = _last_drawn(progress)
    first = last // 5  # the first steps are far from the rest, and would flatten the plot
    display.chart(
        trace_figure({name: values[:, first:last] for name, values in progress.traces.items()}, first), "Live traces"
    )


def _in_full(job: Job, decision: Decision) -> None:
    display.explanation(f"{job.title}. You can use the other pages, or close the tab and come back to this address.")
    with st.container(horizontal=True, vertical_alignment="center"):
        done = "".join(f":material/check: {display.md(stage)} &nbsp; " for stage in job.stages[:-1][-3:])
        st.markdown(
            f"{done}**{display.md(_status(job))}…** ({duration(time.monotonic() - job.started)})", width="stretch"
        )
        st.button("Cancel", icon=":material/stop_circle:", on_click=QUEUE.cancel, args=(job,), disabled=job.stopping)
    if (latest := job.latest) is not None:
        if latest.running:
            _answer_so_far(latest, latest.running, decision)
        _chains(latest)
    else:
        st.progress(_share_done(job))


@st.fragment(run_every=1.0)
def follow_job(job: Job, decision: Decision | None = None) -> None:
    """In full if there is a `decision` to judge the answer by."""
    if not job.active:
        st.rerun()
    _in_full(job, decision) if decision else _in_brief(job)


@st.fragment(run_every=2.0)
def follow_settling(job: Job) -> None:
    if not job.active or job.stopping:
        st.rerun()
    latest, status = job.latest, "It is waiting its turn to sample on"
    if job.status == "running":
        status = "It is sampling on in the background"
    if latest and latest.diagnostics and latest.diagnostics.rhat:
        status += f" ({min(latest.done):,} iterations, R-hat {latest.diagnostics.rhat_max:.3f})"
    st.caption(f"The model has not converged, so hidden clusters are provisional. {status}; this page will update.")


def report_job(work: NamedAnalysis) -> None:
    """How the job is going, or what became of it, for the pages other than Run."""
    job = work.job
    st.session_state.pop("watching", None)
    if job and job.active:
        follow_job(job)
    elif job and not job.acknowledged:
        job.acknowledged = True
        if job.error:
            display.failure(job.error, f"{job.title}: ")
    if work.interrupted:
        RUN.link("A run was interrupted: see what can be done")

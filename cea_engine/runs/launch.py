"""Starts a workspace's background jobs: a fit, its extension, and its follow-ups."""

import copy
from collections.abc import Callable
from dataclasses import replace

from cea_engine.api import Prepared, fit, follow_up, lengthened
from cea_engine.arrays import Arrays
from cea_engine.errors import InputError
from cea_engine.result import Result
from cea_engine.runs.jobs import QUEUE, Job
from cea_engine.runs.workspace import Draft, Run, Workspace


def _submit(workspace: Workspace, title: str, work: Callable[[Job], None]) -> None:
    with workspace.lock:
        if workspace.job and workspace.job.active:
            raise InputError("A run is already under way in this workspace. Wait for it, or cancel it on the Run page.")
        job = Job(title, work)
        QUEUE.submit(job)
        workspace.job = job


def new_run(workspace: Workspace, key: str, draft: Draft) -> Run:
    title = draft.get("title") or next(iter(draft.files), "Untitled")
    return Run(key, max((run.number for run in workspace.runs), default=0) + 1, title, copy.deepcopy(draft))


def _start_fit(workspace: Workspace, run: Run, prepared: Prepared, earlier: Result | None = None) -> None:
    resume: Arrays | None = earlier.details["resume"] if earlier else None

    def work(job: Job) -> None:
        result = fit(prepared, job, resume)
        workspace.keep(run, replace(result, conventional=earlier.conventional) if earlier else result)

    _submit(workspace, run.title, work)


def start_run(workspace: Workspace) -> bool:
    """Fit the draft. False if it has been fitted already, in which case that run is shown."""
    prepared = workspace.prepare()
    if workspace.find_run(prepared.key):
        try:
            workspace.result(prepared.key)
        except InputError:
            workspace.forget(prepared.key)
        else:
            workspace.shown = prepared.key
            workspace.save()
            return False
    _start_fit(workspace, new_run(workspace, prepared.key, workspace.draft), prepared)
    return True


def extend_run(workspace: Workspace, run: Run) -> None:
    """The longer run keeps the shorter one's place, and still answers to its settings."""
    result = workspace.result(run.key)
    _start_fit(workspace, run, lengthened(workspace.prepare(run.draft), result), result)


def start_follow_up(workspace: Workspace, run: Run, name: str) -> None:
    prepared, result = workspace.prepare(run.draft), workspace.result(run.key)
    _submit(workspace, run.title, lambda job: workspace.keep(run, follow_up(name, result, prepared, job)))

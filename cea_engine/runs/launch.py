"""Starts a workspace's background jobs: a fit, its extension, and its follow-ups."""

import copy
import logging
from contextlib import suppress
from dataclasses import replace

from cea_engine import settings
from cea_engine.api import Prepared, fit, follow_up, lengthened
from cea_engine.errors import InputError
from cea_engine.result import Result
from cea_engine.runs.checkpoints import Checkpoint
from cea_engine.runs.drafts import Draft, Run
from cea_engine.runs.jobs import QUEUE, SPARE_TIME, Job, Status
from cea_engine.runs.workspace import Workspace

SPARE_WORK = 400_000_000  # patients × chains × iterations: a few minutes


def _submit(workspace: Workspace, job: Job, fitting: Run | None = None) -> None:
    with workspace.lock:
        if workspace.busy:
            raise InputError("A run is already under way in this workspace. Wait for it, or cancel it on the Run page.")
        workspace.check_room()
        QUEUE.submit(job)
        workspace.stop_settling()
        workspace.job = job
        if fitting:  # the lock keeps a quick job from tidying up before this
            workspace.unfinished = fitting
            workspace.save()


def new_run(workspace: Workspace, key: str, draft: Draft) -> Run:
    title = draft.get("title") or next(iter(draft.files), "Untitled")
    return Run(key, max((run.number for run in workspace.runs), default=0) + 1, title, copy.deepcopy(draft))


def settle_in_spare_time(workspace: Workspace, run: Run) -> None:
    """Sample on for the subgroups of an answer that did not wait for them, unless the user fixed the run's length."""
    result = workspace.result(run.key)
    sampler = result.analysis.sampler
    if not (result.extendable and result.diagnostics.converged and result.patients) or sampler.iterations:
        return
    cap = min(sampler.max_iterations, SPARE_WORK // (result.patients * sampler.chains))
    if cap <= result.details["sampling"]["iterations"]:
        return

    def work(job: Job) -> None:
        longer = fit(lengthened(workspace.prepare(run.draft), result, cap), job, result.details["resume"])
        # The settings stay the user's own, so that they still describe the answer.
        settled = replace(longer, analysis=result.analysis, conventional=result.conventional)
        with workspace.lock:
            job.check()
            if settled.diagnostics.converged:
                workspace.replace_result(run.key, settled)

    with workspace.lock, suppress(InputError):  # if too many are waiting, the page offers to sample on
        workspace.stop_settling()
        SPARE_TIME.submit(job := Job(run.title, work))
        workspace.settling = run.key, job


def _start_fit(workspace: Workspace, run: Run, prepared: Prepared, earlier: Result | None = None) -> None:
    checkpoint = Checkpoint(workspace.checkpoint_path, prepared.key)

    def work(job: Job) -> None:
        job.on_checkpoint = checkpoint.offer
        if resume := checkpoint.chains():
            logging.getLogger(__name__).info("job resumed from iteration %d", resume["trace"].shape[1])
            job.stage(f"Resuming from iteration {resume['trace'].shape[1]:,}")
        result = fit(prepared, job, resume or (earlier.details["resume"] if earlier else None))
        workspace.keep(run, replace(result, conventional=earlier.conventional) if earlier else result)
        settle_in_spare_time(workspace, run)

    def tidy(status: Status) -> None:
        """A run that a lost cluster or a full disk stopped can be taken up again."""
        if status != "failed" or not checkpoint.path.exists():
            workspace.drop_unfinished()

    _submit(workspace, Job(run.title, work, tidy), run)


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
    if len(workspace.runs) >= settings.workspace_runs():
        raise InputError(
            f"This workspace holds {len(workspace.runs)} runs, which is its limit. Delete some on the Run page."
        )
    _start_fit(workspace, new_run(workspace, prepared.key, workspace.draft), prepared)
    return True


def extend_run(workspace: Workspace, run: Run) -> None:
    """The longer run keeps the shorter one's place, and still answers to its settings."""
    result = workspace.result(run.key)
    _start_fit(workspace, run, lengthened(workspace.prepare(run.draft), result), result)


def resume_run(workspace: Workspace, run: Run) -> None:
    """From its checkpoint, or from the start if it never reached one."""
    if not workspace.find_run(run.key):
        _start_fit(workspace, run, workspace.prepare(run.draft))
    elif workspace.result(run.key).extendable:
        extend_run(workspace, run)
    else:
        workspace.drop_unfinished()  # the server stopped just after saving the result


def start_follow_up(workspace: Workspace, run: Run, name: str) -> None:
    prepared = workspace.prepare(run.draft)

    def work(job: Job) -> None:
        workspace.keep(run, follow_up(name, workspace.result(run.key), prepared, job))
        settle_in_spare_time(workspace, run)

    _submit(workspace, Job(run.title, work))

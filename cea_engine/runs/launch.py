"""Starts an analysis's background jobs: a fit, its extension, and its follow-ups."""

import copy
import logging
from contextlib import suppress
from dataclasses import replace

from cea_engine.api import Prepared, fit, follow_up, lengthened
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.core.formats import capital, in_words
from cea_engine.models.analysis_file import flattened, validate
from cea_engine.results.result import Result
from cea_engine.runs.checkpoints import Checkpoint
from cea_engine.runs.drafts import Draft, Run
from cea_engine.runs.jobs import QUEUE, SPARE_TIME, Job, Status
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.workspace import Workspace

SPARE_WORK = 400_000_000  # patients × chains × iterations: a few minutes
NAME_CHARACTERS = 80


def _submit(workspace: Workspace, work: NamedAnalysis, job: Job, fitting: Run | None = None) -> None:
    with workspace.lock:
        if running := workspace.running:
            raise InputError(
                f"A run of {quoted(running.name)} is already under way.", "Wait for it, or cancel it on its Run page."
            )
        workspace.storage.check_room()
        QUEUE.submit(job)
        workspace.stop_settling()
        work.job = job
        if fitting:  # the lock keeps a quick job from tidying up before this
            work.unfinished, work.numbered = fitting, max(work.numbered, fitting.number)
            work.save()


def _what_changed(before: Draft, after: Draft) -> str:
    """A first name for a run, which the user can change."""
    if before.files != after.files:
        return "Other data"
    old, new = (flattened(validate(draft.settings).fit_settings()) for draft in (before, after))
    changes = [
        f"{in_words(key.removeprefix('model.').removeprefix('parameters.'))} {new.get(key, 'removed')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    return capital(listing(changes, limit=2))[:NAME_CHARACTERS] or "The same settings"


def _new_run(work: NamedAnalysis, key: str, draft: Draft) -> Run:
    name = _what_changed(work.runs[-1].draft, draft) if work.runs else "First run"
    return Run(key, work.numbered + 1, name, copy.deepcopy(draft))


def settle_in_spare_time(work: NamedAnalysis, run: Run) -> None:
    """Sample on for the subgroups of an answer that did not wait for them, unless the user fixed the run's length."""
    result = work.result(run)
    sampler = result.analysis.sampler
    waiting = result.extendable and result.diagnostics.converged and hasattr(sampler, "wait_for_subgroups")
    if not (waiting and result.patients and result.sampling) or sampler.iterations:
        return
    cap = min(sampler.max_iterations, SPARE_WORK // (result.patients * sampler.chains))
    if cap <= result.sampling.iterations:
        return

    def sample_on(job: Job) -> None:
        longer = fit(lengthened(work.prepare(run.draft), result, cap), job, result.patient_level.chains)
        # The settings stay the user's own, so that they still describe the answer.
        settled = replace(longer, analysis=result.analysis, conventional=result.conventional)
        with work.storage.lock:
            job.check()
            if settled.diagnostics.converged:
                work.replace_result(run, settled)

    with work.storage.lock, suppress(InputError):  # if too many are waiting, the page offers to sample on
        work.stop_settling()
        SPARE_TIME.submit(job := Job(work.name, sample_on))
        work.settling = run, job


def _start_fit(
    workspace: Workspace, work: NamedAnalysis, run: Run, prepared: Prepared, earlier: Result | None = None
) -> Run:
    checkpoint = Checkpoint(work.checkpoint_path, prepared.key)

    def sample(job: Job) -> None:
        job.on_checkpoint = checkpoint.offer
        if resume := checkpoint.chains():
            logging.getLogger(__name__).info("job resumed from iteration %d", resume["trace"].shape[1])
            job.stage(f"Resuming from iteration {resume['trace'].shape[1]:,}")
        result = fit(prepared, job, resume or (earlier.patient_level.chains if earlier else None))
        work.keep(run, replace(result, conventional=earlier.conventional) if earlier else result)
        settle_in_spare_time(work, run)

    def tidy(status: Status) -> None:
        """A run that a lost cluster or a full disk stopped can be taken up again."""
        if status != "failed" or not checkpoint.path.exists():
            work.drop_unfinished()

    _submit(workspace, work, Job(work.name, sample, tidy), run)
    return run


def start_run(workspace: Workspace, work: NamedAnalysis, draft: Draft | None = None) -> Run:
    """Fit the draft. If it has been fitted already, that run is returned and nothing starts."""
    prepared = work.prepare(draft)
    if done := work.find_run(prepared.key):
        try:
            work.result(done)
        except InputError:
            work.forget(done)
        else:
            return done
    workspace.check_run_count()
    return _start_fit(workspace, work, _new_run(work, prepared.key, draft or work.draft), prepared)


def _continuation(work: NamedAnalysis, run: Run) -> tuple[Run, Prepared, Result | None]:
    """What carrying a run on would fit: its extension, if it has a result already."""
    prepared = work.prepare(run.draft)
    if done := work.find_run(run.key):
        return done, lengthened(prepared, work.result(done)), work.result(done)
    return run, prepared, None


def extend_run(workspace: Workspace, work: NamedAnalysis, run: Run) -> Run:
    """From its checkpoint if it has one. A longer run keeps the shorter one's place, and answers to its settings."""
    return _start_fit(workspace, work, *_continuation(work, run))


def obstacle_to_resuming(work: NamedAnalysis, run: Run) -> str:
    """Why an interrupted run cannot go on from where it stopped, or "" if it can."""
    if not work.checkpoint_path.exists():
        return "it had not yet saved its progress"
    with suppress(InputError):
        if Checkpoint(work.checkpoint_path, _continuation(work, run)[1].key).fits():
            return ""
    return "its saved progress is damaged or from an earlier release"


def restart_run(workspace: Workspace, work: NamedAnalysis, run: Run) -> Run:
    """An interrupted run, from the beginning."""
    done = work.find_run(work.prepare(run.draft).key)
    if done and work.result(done).extendable:
        return extend_run(workspace, work, done)
    if done:
        work.drop_unfinished()  # the server stopped just after saving the result
    return start_run(workspace, work, run.draft)


def start_follow_up(workspace: Workspace, work: NamedAnalysis, run: Run, name: str) -> None:
    prepared = work.prepare(run.draft)

    def add(job: Job) -> None:
        work.keep(run, follow_up(name, work.result(run), prepared, job))
        settle_in_spare_time(work, run)

    _submit(workspace, work, Job(work.name, add))

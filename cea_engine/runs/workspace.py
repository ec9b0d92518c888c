"""One analyst's named analyses. The folder is the truth, so a refresh or a restart loses nothing."""

import copy
import os
import shutil
import time
from contextlib import suppress
from dataclasses import replace

from cea_engine.core import settings
from cea_engine.core.errors import InputError
from cea_engine.runs.drafts import Draft, new_id
from cea_engine.runs.jobs import QUEUE
from cea_engine.runs.named_analysis import PREPARED, RESULTS, TABLES, NamedAnalysis
from cea_engine.runs.saved.folder import analysis_path, read_folder, state_path
from cea_engine.runs.storage import Storage

UNTOUCHED_SECONDS = 86_400  # after which an analysis that was begun and never used is cleared away


class Workspace:
    def __init__(self, identifier: str) -> None:
        self.id = identifier
        self.folder = settings.workspaces_folder() / identifier
        self.storage = Storage(self.folder, self._uploads_in_use)
        self.lock = self.storage.lock
        self._analyses: list[NamedAnalysis] = []
        if state_path(self.folder).exists():
            self._load()

    def _load(self) -> None:
        for partial in self.folder.rglob(".*.partial"):  # left by a server that was killed
            partial.unlink()
        try:
            states = read_folder(self.folder)
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                "This workspace is damaged or from a newer release.",
                "Ask the administrator to restore it or, if there is no sign-in, open the dashboard's address without "
                "?w=… for a new one.",
            ) from None
        self._analyses = [NamedAnalysis(**vars(state), storage=self.storage, stored=True) for state in states]

    @property
    def analyses(self) -> list[NamedAnalysis]:
        """Those with anything in them, the latest first."""
        return sorted((each for each in self._analyses if not each.untouched), key=lambda each: -each.used_at)

    def find(self, identifier: str | None) -> NamedAnalysis | None:
        return next((each for each in self._analyses if each.id == identifier), None)

    @property
    def running(self) -> NamedAnalysis | None:
        """A workspace has one job at a time, which keeps the queue fair."""
        return next((each for each in self._analyses if each.busy), None)

    def stop_settling(self) -> None:
        for each in self._analyses:
            each.stop_settling()

    def begin(self, draft: Draft, *, edited: bool = False) -> NamedAnalysis:
        """A new analysis, which reaches the disk when it is first saved."""
        with self.lock:
            for each in self._analyses:
                if each.untouched and each.stored and time.time() - each.used_at > UNTOUCHED_SECONDS:
                    analysis_path(self.folder, each.id).unlink(missing_ok=True)
                    each.stored = False
            work = NamedAnalysis(draft=copy.deepcopy(draft), storage=self.storage, edited=edited)
            if title := draft.get("title"):
                work.draft.put("title", self._unused_name(title))
            self._analyses = [*self._analyses, work]
            return work

    def _unused_name(self, name: str) -> str:
        taken = {each.name for each in self._analyses}
        numbered = (f"{name[:190]} ({number})" for number in range(2, len(taken) + 3))
        return next(candidate for candidate in (name, *numbered) if candidate not in taken)

    def check_run_count(self, more: int = 1) -> None:
        if (held := sum(len(each.runs) for each in self._analyses)) + more > settings.workspace_runs():
            raise InputError(
                f"This workspace holds {held} runs, and its limit is {settings.workspace_runs()}.",
                "Delete some on the Run page, or a whole analysis on the Home page.",
            )

    def duplicate(self, original: NamedAnalysis) -> NamedAnalysis:
        with self.lock:
            self.check_run_count(len(original.runs))
            work = self.begin(
                replace(original.draft, settings=original.draft.settings | {"title": original.name}), edited=True
            )
            work.numbered, work.last_shown = original.numbered, original.last_shown
            try:
                for run in original.runs:
                    work.runs.append(replace(copy.deepcopy(run), file=new_id()))
                    self.storage.copy_result(run.file, work.runs[-1].file)
                work.save()
            except InputError:
                self.delete(work)
                raise
            return work

    def _stop(self, analyses: list[NamedAnalysis]) -> None:
        """Not under the lock, which a job needs in order to end."""
        for job in [each.job for each in analyses if each.job]:
            QUEUE.cancel(job)
            job.wait()

    def _remove(self, analyses: list[NamedAnalysis]) -> None:
        if any(each.busy for each in analyses):
            raise InputError("A run has just been started in another tab.", "Try again.")
        for each in analyses:
            each.stop_settling()
            each.deleted = True
        self._analyses = [each for each in self._analyses if not each.deleted]
        self.forget_what_was_read()

    def delete(self, work: NamedAnalysis) -> None:
        self._stop([work])
        with self.lock:
            self._remove([work])
            for path in (analysis_path(self.folder, work.id), work.checkpoint_path):
                path.unlink(missing_ok=True)
            for run in work.runs:
                work.remove_result(run)
            self.storage.remove_unused_uploads(grace_seconds=0)

    def erase(self) -> None:
        """Everything, on disk and in memory. It can never hold anything again, so its link is dead."""
        self._stop(self._analyses)
        with self.lock:
            self._remove(self._analyses)
            self.storage.closed = True
            with suppress(FileNotFoundError):
                shutil.rmtree(self.folder)

    def drafts_using(self, digest: str) -> list[tuple[NamedAnalysis, Draft]]:
        """Of every analysis and run, but not those that only undoing would bring back."""
        return [
            (each, draft)
            for each in self._analyses
            for draft in (each.draft, *(run.draft for run in (*each.runs, each.unfinished) if run))
            if digest in draft.files.values()
        ]

    def forget_what_was_read(self) -> None:
        for cache in (TABLES, PREPARED, RESULTS):
            cache.drop(lambda key: key[0] == self.folder)

    def _uploads_in_use(self, thorough: bool) -> set[str]:
        """To be thorough, edits can no longer be undone past a file that nothing else needs."""
        used = {
            digest
            for each in self._analyses
            for draft in (each.draft, *(run.draft for run in (*each.runs, each.unfinished) if run))
            for digest in draft.files.values()
        }
        histories = [steps for each in self._analyses for steps in (each.undo_steps, each.redo_steps)]
        for steps in histories if thorough else ():
            while any(set(draft.files.values()) - used for draft in steps):
                del steps[0]
        return used.union(*(draft.files.values() for steps in histories for draft in steps))

    def mark_used(self) -> None:
        with suppress(OSError):
            os.utime(self.folder)

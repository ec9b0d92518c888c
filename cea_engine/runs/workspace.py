"""One analyst's uploads, settings and runs. The folder is the truth, so a refresh or a restart loses nothing."""

import copy
import json
import os
import shutil
import threading
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from cea_engine import limits, settings
from cea_engine.analysis_file import validate
from cea_engine.api import Prepared, prepare
from cea_engine.data.files import read_table
from cea_engine.data.source import Source
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table
from cea_engine.errors import InputError, quoted
from cea_engine.kinds import KINDS
from cea_engine.result import Result
from cea_engine.runs.archive import replacing
from cea_engine.runs.drafts import Draft, Run
from cea_engine.runs.jobs import QUEUE, SPARE_TIME, Job
from cea_engine.runs.recent import Recent
from cea_engine.runs.storage import Storage

STATE_VERSION = 1
_TABLES, _PREPARED, _RESULTS = Recent[Table](8), Recent[Prepared](8), Recent[Result](12)


def _run_from(plain: dict[str, Any]) -> Run:
    return Run(draft=Draft(**plain.pop("draft")), **plain)


class Workspace:
    def __init__(self, identifier: str) -> None:
        self.id = identifier
        self.folder = settings.workspaces_folder() / identifier
        self.checkpoint_path = self.folder / "checkpoint.zip"
        self._storage = Storage(self.folder)
        self.lock = threading.RLock()
        self._empty()
        if (self.folder / "state.json").exists():
            self._load()

    def _empty(self) -> None:
        self.job: Job | None = None
        self.settling: tuple[str, Job] | None = None  # a run's key, and the job that samples on for its subgroups
        self.draft = Draft({"kind": KINDS[0]})
        self.set_aside: Draft | None = None  # what an example or an opened file took the place of
        self.runs: list[Run] = []
        self.shown: str | None = None
        self.unfinished: Run | None = None

    @property
    def busy(self) -> bool:
        return bool(self.job and self.job.active)

    @property
    def interrupted(self) -> Run | None:
        return None if self.busy else self.unfinished

    def settling_job(self, key: str | None) -> Job | None:
        settling = self.settling
        return (
            settling[1] if settling and settling[0] == key and settling[1].active and not settling[1].stopping else None
        )

    def stop_settling(self) -> None:
        """Once this returns under the lock, the job will save nothing."""
        if settling := self.settling:
            SPARE_TIME.cancel(settling[1])

    def _load(self) -> None:
        for partial in self.folder.rglob(".*.partial"):  # left by a server that was killed
            partial.unlink()
        try:
            state = json.loads((self.folder / "state.json").read_bytes())
            if state["version"] > STATE_VERSION:
                raise ValueError("newer")
            self.draft, self.shown = Draft(**state["draft"]), state["shown"]
            self.set_aside = state["set_aside"] and Draft(**state["set_aside"])
            self.unfinished = state["unfinished"] and _run_from(state["unfinished"])
            self.runs = [_run_from(run) for run in state["runs"]]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                "This workspace is damaged or from a newer release. Ask the administrator to restore it or, if "
                "there is no sign-in, open the dashboard's address without ?w=… for a new one."
            ) from None

    def save(self) -> None:
        with self.lock:
            state = {
                "version": STATE_VERSION,
                "draft": asdict(self.draft),
                "set_aside": self.set_aside and asdict(self.set_aside),
                "runs": [asdict(run) for run in self.runs],
                "shown": self.shown,
                "unfinished": self.unfinished and asdict(self.unfinished),
            }
            with replacing(self.folder / "state.json") as file:
                file.write(json.dumps(state).encode())

    def edit(self, path: str, value: Any) -> None:
        with self.lock:
            self.draft.put(path, value)
            self.save()

    def begin(self, draft: Draft) -> None:
        """Work on another analysis, keeping a way back to one that was never run."""
        with self.lock:
            if self.draft.begun and all(map(self.has_changed_since, self.runs)):
                self.set_aside = self.draft
            self.draft = copy.deepcopy(draft)
            self.save()

    def take_up_again(self) -> None:
        with self.lock:
            draft, self.set_aside = self.set_aside, None
            if draft:
                self.begin(draft)

    def attach(self, section: str, name: str, content: bytes, key: str = "file") -> None:
        """Make an upload the section's file. What was known of an earlier file says nothing about this one."""
        digest, draft = self.store(name, content), self.draft
        with self.lock:
            replaced = draft.files.pop(draft.get(f"{section}.{key}", ""), None)
            for setting in (*FileSection.model_fields, "true_risk") if replaced and key == "file" else ():
                draft.put(f"{section}.{setting}", None)
            if draft.files.get(name, digest) != digest:
                name = f"{section} {key} {name}"  # another file of this analysis has that name
            # A file within a section, such as the claims, says nothing new about the roles of the main one.
            draft.files[name], draft.fresh_upload = digest, draft.fresh_upload or "." not in section
            self.edit(f"{section}.{key}", name)

    def detach(self, section: str) -> None:
        with self.lock:
            self.draft.files.pop(self.draft.get(f"{section}.file", ""), None)
            self.edit(section, None)

    def store(self, name: str, content: bytes) -> str:
        limits.check_bytes(name, len(content))
        self._remove_unused_uploads()
        return self._storage.add_upload(content)

    def _remove_unused_uploads(self, grace_seconds: float = 60) -> None:
        """A file stored a moment ago may be about to join a draft, hence the grace."""
        with self.lock:
            runs = filter(None, [*self.runs, self.unfinished])
            drafts = filter(None, [self.draft, self.set_aside, *(run.draft for run in runs)])
            used = {digest for draft in drafts for digest in draft.files.values()}
            self._storage.keep_only_uploads(used, grace_seconds)

    def check_room(self, wanted: int = 0) -> None:
        self._remove_unused_uploads()
        self._storage.check_room(wanted)

    def mark_used(self) -> None:
        with suppress(OSError):
            os.utime(self.folder)

    def erase(self) -> None:
        """Everything, on disk and in memory."""
        if job := self.job:
            QUEUE.cancel(job)
            job.wait()
        with self.lock:
            if self.busy:
                raise InputError("A run has just been started in another tab. Try again.")
            self.stop_settling()
            with suppress(FileNotFoundError):
                shutil.rmtree(self.folder)
            self._empty()
            for cache in (_TABLES, _PREPARED, _RESULTS):
                cache.drop(lambda key: key[0] == self.id)

    def content(self, name: str, draft: Draft | None = None) -> bytes:
        try:
            return self._storage.upload((draft or self.draft).files[name])
        except (KeyError, OSError):
            raise InputError(f"The analysis needs the file {quoted(name)}. Upload it on the Data page.") from None

    def table(self, options: FileSection, section: str = "data", draft: Draft | None = None) -> Table:
        draft = draft or self.draft
        reading = FileSection(**{key: getattr(options, key) for key in FileSection.model_fields})
        key = self.id, draft.files.get(options.file), section, reading.model_dump_json()
        table = _TABLES.get(key, lambda: read_table(self.content(options.file, draft), options.file, reading, section))
        return table.fresh()

    def prepare(self, draft: Draft | None = None) -> Prepared:
        """Raises InputError if the draft cannot be run."""
        with self.lock:
            draft = copy.deepcopy(draft or self.draft)
        analysis, source = (
            validate(draft.settings),
            Source(lambda options, section: self.table(options, section, draft)),
        )
        key = self.id, json.dumps([analysis.fit_settings(), draft.files])
        return replace(_PREPARED.get(key, lambda: prepare(analysis, source)), analysis=analysis)

    def current_key(self) -> str | None:
        """That of the run which the draft describes, if it is valid."""
        try:
            return self.prepare().key
        except InputError:
            return None

    def has_changed_since(self, run: Run) -> bool:
        """Would the draft give other draws than that run did?"""

        def inputs(draft: Draft) -> object:
            with suppress(InputError):
                return validate(draft.settings).fit_settings(), draft.files
            return draft

        return inputs(self.draft) != inputs(run.draft) and self.current_key() != run.key

    def find_run(self, key: str | None) -> Run | None:
        return next((run for run in self.runs if run.key == key), None)

    def result(self, key: str) -> Result:
        return _RESULTS.get((self.id, key), lambda: self._storage.result(key))

    def replace_result(self, key: str, result: Result) -> None:
        self._storage.add_result(key, result)
        _RESULTS.put((self.id, key), result)

    def keep(self, run: Run, result: Result) -> None:
        self.replace_result(run.key, result)
        with self.lock:
            run.converged = result.diagnostics.converged
            self.runs = sorted(
                [*(other for other in self.runs if other.key != run.key), run], key=lambda run: run.number
            )
            self.shown = run.key
            self.save()

    def forget(self, key: str) -> None:
        with self.lock:
            if self.settling_job(key):
                self.stop_settling()
            self._storage.remove_result(key)  # before saving, so that it works on a full disk
            self.runs = [run for run in self.runs if run.key != key]
            self.shown = self.shown if self.shown != key else None
            self.save()
        _RESULTS.drop(lambda cached: cached == (self.id, key))
        self._remove_unused_uploads(grace_seconds=0)

    def drop_unfinished(self) -> None:
        with self.lock:
            self.checkpoint_path.unlink(missing_ok=True)
            self.unfinished = None
            self.save()

    def reopen(self, key: str) -> None:
        """Show an earlier run, and bring back its data and settings."""
        run = self.find_run(key)
        if run:
            with self.lock:
                self.shown = key
                self.begin(run.draft)

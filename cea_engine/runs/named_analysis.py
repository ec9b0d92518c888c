"""One analysis of a workspace: its files, its draft with the edits that can be undone, and its runs."""

import copy
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cea_engine.api import Prepared, prepare
from cea_engine.core.errors import InputError, quoted
from cea_engine.core.spec import Authored, Decision, Information
from cea_engine.data.readers.files import read_table
from cea_engine.data.source import Source
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table
from cea_engine.models.analysis_file import validate
from cea_engine.models.registry import load_kind
from cea_engine.results.result import Result
from cea_engine.runs.drafts import AnalysisState, Draft, Run
from cea_engine.runs.jobs import SPARE_TIME, Job
from cea_engine.runs.recent import Recent
from cea_engine.runs.saved.folder import checkpoint_path, write_analysis_state
from cea_engine.runs.storage import Storage

UNDO_STEPS = 50
ABOUT_ONE_FILE = {
    "trial": ("true_risk",),
    "data.claims": ("time_unit", "origin"),
    "eq5d": ("state", "value"),
    "unit_costs": ("item", "cost", "category"),
    "life_table": ("age", "rate", "probability", "per", "sex", "male", "use_sex", "year"),
    "population": ("sex", "male", "unused"),
    "norms": ("value", "sex", "male"),
}
# Every key begins with the workspace's folder, so that no user is ever given another's.
TABLES, PREPARED, RESULTS = Recent[Table](8), Recent[Prepared](8), Recent[Result](12)


class FileNotUploaded(InputError):
    """No fault of the user's: the analysis was saved without its data, or came from an analysis file."""


@dataclass(eq=False, kw_only=True)
class NamedAnalysis(AnalysisState):
    storage: Storage
    job: Job | None = None  # its latest
    settling: tuple[Run, Job] | None = None  # the job that samples on for a run's subgroups
    last_kept: int | None = None  # the number of the run that it finished
    stored: bool = False
    deleted: bool = False
    _last_step: str = ""

    @property
    def name(self) -> str:
        return str(
            self.draft.get("title")
            or self.draft.get("data.file")
            or self.draft.get("published.file")
            or "Untitled analysis"
        )

    @property
    def untouched(self) -> bool:
        return not (self.edited or self.draft.files or self.draft.get("title") or self.numbered or self.undo_steps)

    @property
    def busy(self) -> bool:
        return bool(self.job and self.job.active)

    @property
    def interrupted(self) -> Run | None:
        return None if self.busy else self.unfinished

    @property
    def checkpoint_path(self) -> Path:
        return checkpoint_path(self.storage.folder, self.id)

    def save(self) -> None:
        with self.storage.lock:
            if not self.deleted:
                self.storage.check_open()
                self.used_at, self.stored = time.time(), True
                write_analysis_state(self.storage.folder, self)

    # The draft

    def edit(self, path: str, value: Any) -> None:
        with self.storage.lock:
            self.draft.put(path, value)
            self.save()

    @contextmanager
    def step(self, continuing: str = "") -> Iterator[None]:
        """What is changed within is undone together. Steps that are `continuing` the same thing count as one."""
        with self.storage.lock:
            before = copy.deepcopy(self.draft)
            try:
                yield
            except BaseException:
                changed, self.draft = self.draft != before, before
                with suppress(InputError):  # the disk may be what went wrong
                    if changed:
                        self.save()
                raise
            if self.draft != before:
                if not continuing or continuing != self._last_step:
                    self.undo_steps = [*self.undo_steps, before][-UNDO_STEPS:]
                self.redo_steps, self._last_step = [], continuing
                self.save()

    def _travel(self, source: list[Draft], target: list[Draft]) -> None:
        with self.storage.lock:
            if source:
                target.append(self.draft)
                self.draft, self._last_step = source.pop(), ""
                self.save()

    def undo(self) -> None:
        self._travel(self.undo_steps, self.redo_steps)

    def redo(self) -> None:
        self._travel(self.redo_steps, self.undo_steps)

    def take_settings_of(self, run: Run) -> None:
        """The title, and how results are judged, stay as they are."""
        with self.step():
            shown = {key: self.draft.get(key) for key in load_kind(run.draft.get("kind")).spec.PRESENTATION}
            shown["decision"] = (shown["decision"] or {}) | {"currency": self._currency(run)}
            self.draft = copy.deepcopy(run.draft)
            for key, value in shown.items():
                self.draft.put(key, value)

    # Its files

    def attach(self, section: str, name: str, content: bytes, key: str = "file") -> None:
        """Make an upload the section's file. What was known of an earlier file says nothing about this one."""
        digest = self.storage.add_upload(name, content)
        with self.step():
            draft = self.draft
            replaced = draft.files.pop(draft.get(f"{section}.{key}", ""), None)
            for setting in (
                (*FileSection.model_fields, *ABOUT_ONE_FILE.get(section, ())) if replaced and key == "file" else ()
            ):
                draft.put(f"{section}.{setting}", None)
            if draft.files.get(name, digest) != digest:
                name = f"{section} {key} {name}"  # another file of this analysis has that name
            # A further file, such as the claims, says nothing new about the roles of the main one.
            draft.files[name], draft.fresh_upload = digest, draft.fresh_upload or section == "data"
            self.edit(f"{section}.{key}", name)

    def detach(self, section: str) -> None:
        with self.storage.lock:
            self.draft.files.pop(self.draft.get(f"{section}.file", ""), None)
            self.edit(section, None)

    def content(self, name: str, draft: Draft | None = None) -> bytes:
        try:
            return self.storage.upload((draft or self.draft).files[name])
        except (KeyError, OSError):
            if self.runs:
                raise FileNotUploaded(
                    f"This analysis came without its data file, {quoted(name)}. Its results can be read as they are.",
                    "To run it again, upload that file on the Data page.",
                ) from None
            raise FileNotUploaded(
                f"The analysis needs the file {quoted(name)}.", "Upload it on the Data page."
            ) from None

    def table(self, options: FileSection, section: str = "data", draft: Draft | None = None) -> Table:
        draft = draft or self.draft
        reading = FileSection(**{key: getattr(options, key) for key in FileSection.model_fields})
        key = self.storage.folder, draft.files.get(options.file), section, reading.model_dump_json()
        table = TABLES.get(key, lambda: read_table(self.content(options.file, draft), options.file, reading, section))
        return table.fresh()

    def prepare(self, draft: Draft | None = None) -> Prepared:
        """Raises InputError if the draft cannot be run."""
        with self.storage.lock:
            draft = copy.deepcopy(draft or self.draft)
        analysis, source = (
            validate(draft.settings),
            Source(lambda options, section: self.table(options, section, draft)),
        )
        key = self.storage.folder, json.dumps([analysis.fit_settings(), draft.files])
        return replace(PREPARED.get(key, lambda: prepare(analysis, source)), analysis=analysis)

    # Its runs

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
            return draft.settings, draft.files

        return inputs(self.draft) != inputs(run.draft) and self.current_key() != run.key

    def find_run(self, key: str | None) -> Run | None:
        return next((run for run in self.runs if run.key == key), None)

    def result(self, run: Run) -> Result:
        return RESULTS.get((self.storage.folder, run.file), lambda: self.storage.result(run.file))

    def _currency(self, run: Run) -> str:
        """Once the draft is about other data, its currency is not that run's."""
        return str((self.draft if self.draft.files == run.draft.files else run.draft).get("decision.currency", "£"))

    def _decision(self, run: Run) -> Decision:
        return Decision(**self.draft.get("decision", {}) | {"currency": self._currency(run)})

    def viewed(self, run: Run) -> Result:
        """Its result under the title, κ, currency and comparator now chosen."""
        result = self.result(run)
        presentation = {
            "title": self.draft.get("title", ""),
            "decision": self._decision(run),
            "value_of_information": Information(**self.draft.get("value_of_information", {})),
            "report": Authored(**self.draft.get("report", {})),
        }
        spec = type(result.analysis)
        if further := {key: self.draft.get(key, {}) for key in spec.PRESENTATION if key not in presentation}:
            with suppress(ValidationError):  # while they are being typed, the run's own stand
                checked = spec.model_validate(result.analysis.settings() | further)
                presentation |= {key: getattr(checked, key) for key in further}
        return replace(result, analysis=result.analysis.model_copy(update=presentation))

    def answer(self, run: Run) -> str:
        """Remembered, so that listing the analyses does not read every result."""
        if run.answered_at != (decision := self._decision(run).model_dump_json()):
            run.answer, run.answered_at = self.viewed(run).answer(), decision
        return run.answer

    def replace_result(self, run: Run, result: Result) -> None:
        self.storage.add_result(run.file, result)
        RESULTS.put((self.storage.folder, run.file), result)
        run.converged, run.answered_at = result.diagnostics.converged, ""

    def keep(self, run: Run, result: Result) -> None:
        self.replace_result(run, result)
        with self.storage.lock:
            others = [other for other in self.runs if other.number != run.number]
            self.runs, self.last_shown = sorted([*others, run], key=lambda each: each.number), run.number
            self.last_kept = run.number
            self.answer(run)
            self.save()

    def settling_job(self, run: Run) -> Job | None:
        own, job = self.settling or (None, None)
        return job if own is run and job and job.active and not job.stopping else None

    def stop_settling(self) -> None:
        """Once this returns under the lock, the job will save nothing."""
        if settling := self.settling:
            SPARE_TIME.cancel(settling[1])

    def remove_result(self, run: Run) -> None:
        if self.settling_job(run):
            self.stop_settling()
        self.storage.remove_result(run.file)
        RESULTS.drop(lambda cached: cached == (self.storage.folder, run.file))

    def forget(self, run: Run) -> None:
        with self.storage.lock:
            if self.busy:
                raise InputError("This analysis is running.", "Delete the run once that has ended.")
            self.remove_result(run)  # before saving, so that it works on a full disk
            self.runs = [other for other in self.runs if other is not run]
            self.save()
            self.storage.remove_unused_uploads(grace_seconds=0, thorough=True)

    def drop_unfinished(self) -> None:
        with self.storage.lock:
            self.checkpoint_path.unlink(missing_ok=True)
            self.unfinished = None
            self.save()

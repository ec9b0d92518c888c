"""The uploads and results in a workspace's folder, and the limit on their size."""

import hashlib
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cea_engine.core import limits, settings
from cea_engine.core.errors import InputError, located
from cea_engine.results.result import Result
from cea_engine.runs.access.links import links_to
from cea_engine.runs.saved.archive import replacing
from cea_engine.runs.saved.file import EXTENSION, read_saved, write_saved


class Storage:
    """Uploads are stored under their own digest, so a user's file name is never a path here.

    `in_use` gives the digests that must be kept, leaving out those that only undoing needs if it is passed True.
    """

    def __init__(self, folder: Path, in_use: Callable[[bool], set[str]]) -> None:
        self.folder, self._in_use = folder, in_use
        self.lock = threading.RLock()  # of the whole workspace
        self.closed = False  # it has been erased, or is a viewer's

    def check_open(self) -> None:
        if self.closed:
            raise InputError("This workspace has been deleted.", "Reload the page for a new one.")

    def remove_unused_uploads(self, grace_seconds: float = 60, *, thorough: bool = False) -> None:
        """A file stored a moment ago may be about to join a draft, hence the grace."""
        with self.lock:
            used = self._in_use(thorough)
            for path in self.folder.glob("uploads/[0-9a-f]*"):
                if path.name not in used and time.time() - path.stat().st_mtime >= grace_seconds:
                    path.unlink()

    def check_room(self, wanted: int = 0) -> None:
        self.check_open()
        self.remove_unused_uploads()
        held, limit = 0, settings.workspace_megabytes()
        for path in self.folder.glob("*/*"):
            with suppress(FileNotFoundError):
                held += path.stat().st_size
        if held + wanted > limit * limits.MEGABYTE:
            raise InputError(
                f"This would take the workspace past its limit of {limit:,g} MB.",
                "Save what you need, then delete analyses on the Home page, or runs on the Run page.",
            )

    def add_upload(self, name: str, content: bytes) -> str:
        limits.check_bytes(name, len(content))
        digest = hashlib.sha256(content).hexdigest()
        if not (path := self.folder / "uploads" / digest).exists():
            with located(name):
                self.check_room(len(content))
            with replacing(path, name) as file:
                file.write(content)
        path.touch()
        return digest

    def upload(self, digest: str) -> bytes:
        return (self.folder / "uploads" / digest).read_bytes()

    def _result_path(self, name: str) -> Path:
        return self.folder / "runs" / f"{name}{EXTENSION}"

    def add_result(self, name: str, result: Result) -> None:
        self.check_open()
        with replacing(self._result_path(name), "The result") as file:
            write_saved(file, result, patient_level=True)

    def result(self, name: str) -> Result:
        try:
            with self._result_path(name).open("rb") as file:
                return read_saved(file, "This run's result", limit=2**62).result
        except OSError:
            raise InputError("This run's result is no longer on the server.", "Run the analysis again.") from None

    def copy_result(self, name: str, copy: str) -> None:
        try:
            content = self._result_path(name).read_bytes()
        except OSError:
            return  # the copy will say, as the original does, that its result is gone
        self.check_room(len(content))
        with replacing(self._result_path(copy)) as file:
            file.write(content)

    def remove_result(self, name: str) -> None:
        for link in links_to(self.folder, name):
            link.revoke()
        self._result_path(name).unlink(missing_ok=True)

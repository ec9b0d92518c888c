"""The uploads and results in a workspace's folder, and the limit on their size."""

import hashlib
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cea_engine import limits, settings
from cea_engine.errors import InputError
from cea_engine.result import Result
from cea_engine.runs.archive import replacing
from cea_engine.runs.saved import EXTENSION, read_saved, write_saved


@dataclass(frozen=True)
class Storage:
    """Uploads are stored under their own digest, so a user's file name is never a path here."""

    folder: Path

    def check_room(self, wanted: int) -> None:
        held, limit = 0, settings.workspace_megabytes()
        for path in self.folder.glob("*/*"):
            with suppress(FileNotFoundError):
                held += path.stat().st_size
        if held + wanted > limit * limits.MEGABYTE:
            raise InputError(
                f"This would take the workspace past its limit of {limit:,g} MB. Save what you need, then delete "
                "earlier runs on the Run page."
            )

    def add_upload(self, content: bytes) -> str:
        digest = hashlib.sha256(content).hexdigest()
        if not (path := self.folder / "uploads" / digest).exists():
            self.check_room(len(content))
            with replacing(path) as file:
                file.write(content)
        path.touch()
        return digest

    def upload(self, digest: str) -> bytes:
        return (self.folder / "uploads" / digest).read_bytes()

    def keep_only_uploads(self, digests: Collection[str], grace_seconds: float) -> None:
        for path in self.folder.glob("uploads/[0-9a-f]*"):
            if path.name not in digests and time.time() - path.stat().st_mtime >= grace_seconds:
                path.unlink()

    def _result_path(self, key: str) -> Path:
        return self.folder / "runs" / f"{key}{EXTENSION}"

    def add_result(self, key: str, result: Result) -> None:
        with replacing(self._result_path(key)) as file:
            write_saved(file, result, patient_level=True)

    def result(self, key: str) -> Result:
        try:
            with self._result_path(key).open("rb") as file:
                return read_saved(file, "This run's result", limit=2**62).result
        except OSError:
            raise InputError("This run's result is no longer on the server. Run the analysis again.") from None

    def remove_result(self, key: str) -> None:
        self._result_path(key).unlink(missing_ok=True)

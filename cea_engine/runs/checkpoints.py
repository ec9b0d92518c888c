"""The chains of a fit under way, kept on disk so that it survives the server."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from cea_engine.core import settings
from cea_engine.core.arrays import Arrays
from cea_engine.core.errors import InputError
from cea_engine.runs.saved.archive import DAMAGE, Archive, replacing, write_archive

log = logging.getLogger(__name__)


class Checkpoint:
    """`key` names the data, settings and version, so that no other run's chains are ever taken up."""

    def __init__(self, path: Path, key: str) -> None:
        self.path, self.key, self.written = path, key, time.monotonic()

    def offer(self, state: Callable[[], Arrays]) -> None:
        if time.monotonic() - self.written < settings.checkpoint_seconds():
            return
        try:
            with replacing(self.path) as file:
                write_archive(file, {"key": self.key, "chains": state()})
        except InputError as error:
            # The fit can still finish, and there may be room by then.
            log.warning("%s", error)
        self.written = time.monotonic()

    def fits(self) -> bool:
        """Is there one, and of this very run?"""
        try:
            with self.path.open("rb") as file:
                return bool(Archive(file, self.path.name, 2**62).take("key") == self.key)
        except DAMAGE:
            return False

    def chains(self) -> Arrays | None:
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file:
                archive = Archive(file, self.path.name, 2**62)
                return dict(archive.take("chains")) if archive.take("key") == self.key else None
        except DAMAGE:
            self.path.unlink()
            raise InputError(
                "Its checkpoint was damaged and has been removed. Your data and other runs are unharmed, and running "
                "the analysis again gives the same result."
            ) from None

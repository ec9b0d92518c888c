"""View-only links to one run. Each opens a copy that has passed the disclosure rule, and never the workspace."""

import json
import re
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cea_engine.core import settings
from cea_engine.core.errors import InputError
from cea_engine.results.result import Result
from cea_engine.runs.saved.archive import replacing
from cea_engine.runs.saved.file import EXTENSION, read_saved, write_saved
from cea_engine.runs.saved.schema import NUMBER, TEXT, record

DAY = 86_400


@dataclass(frozen=True)
class Link:
    """It lies in its workspace's folder, and so goes with it."""

    path: Path
    run_file: str
    expires: float

    @property
    def token(self) -> str:
        return self.path.stem

    @property
    def holds(self) -> bool:
        return time.time() < self.expires and self.path.exists()

    def result(self) -> Result:
        with self.path.with_suffix(EXTENSION).open("rb") as file:
            return read_saved(file, "The shared result").result

    def revoke(self) -> None:
        for path in (self.path, self.path.with_suffix(EXTENSION)):
            path.unlink(missing_ok=True)


TERMS = record(dict, run_file=TEXT, expires=NUMBER)


def _links(folder: Path, pattern: str) -> list[Link]:
    found = []
    for path in sorted(folder.glob(pattern)):
        with suppress(OSError, ValueError, KeyError, TypeError):  # a damaged link opens nothing
            found.append(Link(path, **TERMS.read(json.loads(path.read_bytes()))))
    return found


def share(folder: Path, run_file: str, result: Result, days: float) -> Link:
    if not 0 < days <= settings.link_days():
        raise InputError(f"A link may last up to {settings.link_days():g} days.")
    link = Link(folder / "links" / f"{secrets.token_hex(16)}.json", run_file, time.time() + days * DAY)
    with replacing(link.path.with_suffix(EXTENSION), "The link") as file:
        write_saved(file, result, patient_level=False)
    with replacing(link.path, "The link") as file:
        file.write(json.dumps(TERMS.write(link)).encode())
    return link


def links_to(folder: Path, run_file: str) -> list[Link]:
    """Those that have expired too."""
    return sorted(
        (link for link in _links(folder, "links/*.json") if link.run_file == run_file), key=lambda link: link.expires
    )


def find_link(token: str) -> Link | None:
    found = (
        _links(settings.workspaces_folder(), f"*/links/{token}.json") if re.fullmatch(r"[0-9a-f]{32}", token) else []
    )
    return next((link for link in found if link.holds), None)


def remove_expired_links() -> None:
    for link in _links(settings.workspaces_folder(), "*/links/*.json"):
        if not link.holds:
            link.revoke()

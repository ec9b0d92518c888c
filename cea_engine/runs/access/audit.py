"""The record of who did what. It is only ever added to, and holds no data, file name, title or link."""

import hashlib
import json
import logging
import os
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock

from cea_engine.core import settings

TAIL_BYTES = 16_384  # longer than any line


def audit_path() -> Path:
    return settings.data_folder() / "audit.jsonl"


def _digest(line: bytes) -> str:
    return hashlib.sha256(line).hexdigest()[:32]


def pseudonym(key: str) -> str:
    """For a workspace or a link, whose own name would open it."""
    return _digest(key.encode())[:12]


def record(who: str, action: str, **details: str | float | None) -> None:
    """Each line holds a digest of the one before. A full disk must not stop anyone from deleting their data."""
    entry = {"time": datetime.now(UTC).isoformat(timespec="seconds"), "who": who[:500], "action": action}
    try:
        with FileLock(audit_path().with_suffix(".lock")), audit_path().open("ab+") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - TAIL_BYTES, 0))
            tail = file.read()
            chained = {name: value for name, value in details.items() if value is not None}
            chained["after"] = _digest(tail.splitlines()[-1] if tail else b"")
            file.write(b"\n" * (tail[-1:] not in b"\n") + json.dumps(entry | chained).encode() + b"\n")
    except OSError as error:
        logging.getLogger(__name__).error("the audit log could not record that a user %s: %s", action, error.strerror)


def first_break() -> int | None:
    """The number of the first line that does not follow from the one before it."""
    before = b""
    with audit_path().open("rb") as file:
        for number, line in enumerate(file, 1):
            if f'"after": "{_digest(before)}"}}'.encode() not in line:
                return number
            before = line.rstrip(b"\n")
    return None

"""The sign-ins that still hold. The server keeps them, so a copy of a cookie is worthless once one has ended.

Each is a file named by a digest of its cookies. It holds when it began, and was last changed at the last activity.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from cea_engine.core import settings

USER_COOKIE = re.compile(r"_streamlit_user(_\d+)?")  # a long one comes in numbered parts


def sign_in_key(cookies: Mapping[str, str]) -> str:
    own = sorted((name, value) for name, value in cookies.items() if USER_COOKIE.fullmatch(name))
    return hashlib.sha256(json.dumps(own).encode()).hexdigest() if own else ""


def _path(key: str) -> Path:
    return settings.data_folder() / "sign-ins" / (key or "nobody")


def begin(key: str) -> None:
    _path(key).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    _path(key).write_text(repr(time.time()))


def holds(key: str) -> bool:
    try:
        age, idle = time.time() - float(_path(key).read_text()), time.time() - _path(key).stat().st_mtime
    except (OSError, ValueError):
        return False
    return age < settings.sign_in_seconds() and idle < settings.idle_seconds()


def note_activity(key: str) -> None:
    with suppress(OSError):
        if holds(key):
            os.utime(_path(key))


def is_new(key: str) -> bool:
    """True once for each sign-in, so that it is recorded once."""
    try:
        _path(key).with_suffix(".seen").touch(exist_ok=False)
    except OSError:
        return False
    return True


def end(key: str) -> None:
    for path in (_path(key), _path(key).with_suffix(".seen")):
        path.unlink(missing_ok=True)


def remove_ended() -> None:
    for path in _path("").parent.glob("*"):
        if not holds(path.stem):
            end(path.stem)

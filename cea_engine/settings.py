"""Deployment settings, read from the environment. docs/deployment.md lists them."""

import os
from pathlib import Path

from cea_engine.errors import InputError, quoted


def _number(name: str, default: float) -> float:
    text = os.environ.get(name, "").strip()
    try:
        value = float(text or default)
    except ValueError:
        value = 0.0
    if not 0 < value < 1e9:
        raise InputError(f"{name} is {quoted(text)}, but it should be a number above 0.")
    return value


def data_folder() -> Path:
    from platformdirs import user_data_path

    return Path(os.environ.get("CEA_DATA_DIR") or user_data_path("cea", appauthor=False)).absolute()


def running_jobs() -> int:
    return max(1, int(_number("CEA_RUNNING_JOBS", 2)))


def waiting_jobs() -> int:
    return int(_number("CEA_WAITING_JOBS", 50))

"""Where compiled kernels are kept."""

import hashlib
import os
import platform
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from cea_engine.core.processes import ENGINE


@cache
def cache_root() -> Path:
    """The first writable choice; a read-only install must still be able to compile."""
    chosen = os.environ.get("CEA_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen) if chosen else user_cache_path("cea", appauthor=False)
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="cea-kernels-"))
    return root


@cache
def cache_folder(package: str) -> Path:
    """The folder for the kernels of a kind, or of "inference", named after everything they are compiled from.

    numba notices a change to a kernel's own file but not to the files it calls, and would go on
    running the old code after an upgrade.
    """
    from llvmlite.binding import get_host_cpu_features

    setting = (ENGINE, version("numba"), platform.python_version(), os.environ.get("NUMBA_CPU_NAME"))
    digest = hashlib.sha256(f"{setting}{get_host_cpu_features().flatten()}".encode())
    for folder in (ENGINE / "inference", ENGINE / "models" / package):
        for source in sorted(folder.rglob("kernels/*.py")):
            digest.update(f"{source.stat().st_mtime}".encode() + source.read_bytes())
    return cache_root() / f"{package}-{digest.hexdigest()[:16]}"

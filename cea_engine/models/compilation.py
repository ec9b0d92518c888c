"""Compiles a family's kernels once an installation, in a process of its own.

Compiling holds the GIL and cannot be interrupted, so in the server's process it would make every
page sluggish and a run impossible to cancel.
"""

import subprocess
import sys
import threading
import time
from pathlib import Path

from filelock import FileLock

from cea_engine.core.processes import own_module
from cea_engine.inference.kernel_cache import cache_folder, cache_root
from cea_engine.inference.monitor import Monitor
from cea_engine.models.registry import load_kind

_compilers: dict[str, subprocess.Popen[bytes]] = {}
_starting = threading.Lock()


def _marker(kind: str) -> Path:
    return cache_folder(kind) / "compiled"


def is_compiled(kind: str) -> bool:
    return _marker(kind).exists() or load_kind(kind).compile is None


def compile_here(kind: str) -> None:
    compile_kernels = load_kind(kind).compile
    if compile_kernels is not None:
        cache_folder(kind).mkdir(parents=True, exist_ok=True)
        with FileLock(cache_folder(kind) / "lock"):
            compile_kernels()
            _marker(kind).touch()


def start_compiling(kind: str) -> subprocess.Popen[bytes]:
    with _starting:
        if kind not in _compilers or _compilers[kind].poll() is not None:
            command, environment = own_module(__name__)
            command, environment = [*command, kind], {**environment, "CEA_CACHE_DIR": str(cache_root())}
            quiet = subprocess.DEVNULL
            _compilers[kind] = subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
        return _compilers[kind]


def ensure_compiled(kind: str, monitor: Monitor) -> None:
    """If the other process fails, numba compiles in this one when a kernel is first called."""
    if not is_compiled(kind):
        monitor.stage("Compiling the sampler (once an installation, for a minute or two)")
        compiler = start_compiling(kind)
        while compiler.poll() is None:
            monitor.check()
            time.sleep(0.1)


if __name__ == "__main__":
    compile_here(sys.argv[1])

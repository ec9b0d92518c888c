"""Starting one of our own modules in another process."""

import os
import sys
from pathlib import Path

ENGINE = Path(__file__).resolve().parents[1]


def own_module(name: str) -> tuple[list[str], dict[str, str]]:
    """The command, and an environment in which it imports this engine and nothing from the working directory."""
    search_path = os.pathsep.join(filter(None, [str(ENGINE.parent), os.environ.get("PYTHONPATH")]))
    return [sys.executable, "-P", "-m", name], {**os.environ, "PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}

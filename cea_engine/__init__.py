"""Bayesian cost-effectiveness analysis. docs/reference.md describes these names, which are the public ones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cea_engine.core.errors import InputError

if TYPE_CHECKING:
    from cea_engine.api import extend, load_analysis, run
    from cea_engine.results.result import Result

__version__ = "0.2.0"
__all__ = ["InputError", "Result", "__version__", "extend", "load_analysis", "run"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `cea --help` does not wait for numpy.
    if name in __all__:
        return getattr(import_module("cea_engine.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

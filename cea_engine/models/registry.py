"""The register of model families. Each is a package whose `kind` module defines KIND."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from cea_engine.core.arrays import Arrays
from cea_engine.core.errors import InputError, quoted, suggestion
from cea_engine.core.spec import Analysis
from cea_engine.data.source import Source
from cea_engine.exhibits import Exhibit
from cea_engine.inference.monitor import Monitor
from cea_engine.models.example import Example
from cea_engine.results.disclosure.rule import Rule
from cea_engine.results.result import Result

KINDS = ("survival", "trial", "markov", "tree", "partitioned", "draws")


@dataclass(frozen=True)
class Kind:
    """`prepare` reads and checks the inputs, quickly, and what it returns is handed to the others.

    `follow_ups` are slower additions to a result, made only on request.
    """

    spec: type[Analysis]
    prepare: Callable[[Any, Source], Any]
    fit: Callable[[Any, Any, Monitor, Arrays | None], Result]
    strategies: Callable[[Any], Sequence[str]]
    compile: Callable[[], None] | None = None
    needs_kernels: Callable[[Any], bool] = lambda analysis: True
    follow_ups: dict[str, Callable[[Result, Any, Monitor], Result]] = field(default_factory=dict)
    examples: tuple[Example, ...] = ()
    data_exhibits: Callable[[Any, Any], list[Exhibit]] = lambda analysis, inputs: []
    check_exhibits: Callable[[Result], list[Exhibit]] = lambda result: []
    result_exhibits: Callable[[Result], list[Exhibit]] = lambda result: []  # beneath the numbers
    report_exhibits: Callable[[Result], list[Exhibit]] = lambda result: []
    for_whom: Callable[[Result], Exhibit | None] = lambda result: None  # a verdict and its figure, for a slide
    sensitivity: Callable[[Result], Exhibit | None] = lambda result: None  # likewise
    input_exhibits: Callable[[Result], list[Exhibit]] = lambda result: []  # for the report
    live_workbook: Callable[[Result], Callable[[], bytes]] | None = None  # raises InputError if there can be none
    files: Callable[[Result], dict[str, Callable[[], bytes]]] = lambda result: {}
    downloads: Callable[[Result], dict[str, Callable[[], bytes]]] = lambda result: {}  # that describe patients
    coarsen: Callable[[Result, Rule], Result] | None = None  # needed by a kind that reads patients


def load_kind(name: object) -> Kind:
    if name not in KINDS:
        problem = "The analysis has no kind" if name is None else f"There is no kind {quoted(name)}"
        raise InputError(f"{problem}.", suggestion(str(name or ""), KINDS))
    return import_module(f"cea_engine.models.{name}.kind").KIND

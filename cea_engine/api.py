"""The one path from an analysis to its result, for Python, the command line and the dashboard."""

import hashlib
import json
import time
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from cea_engine import __version__
from cea_engine.core import limits
from cea_engine.core.arrays import Arrays
from cea_engine.core.errors import InputError, quoted, suggestion
from cea_engine.core.spec import Analysis
from cea_engine.data.readers.files import read_bytes
from cea_engine.data.source import LeftOut, Source, folder_reader
from cea_engine.inference.monitor import Monitor
from cea_engine.models.analysis_file import parse_analysis, validate
from cea_engine.models.compilation import ensure_compiled
from cea_engine.models.registry import load_kind
from cea_engine.results.result import DataSummary, Result

AnalysisLike = Analysis | dict[str, Any] | str | PathLike[str]


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]


def run_key(analysis: Analysis, fingerprint: str) -> str:
    """Equal for runs that give the same draws."""
    return _digest(analysis.fit_settings(), fingerprint, __version__)


def _chain_key(analysis: Analysis, fingerprint: str) -> str:
    """Equal for runs that differ at most in length."""
    sampler = analysis.sampler.lengthened(0)
    return run_key(analysis.model_copy(update={"sampler": sampler}), fingerprint)


@dataclass(frozen=True)
class Prepared:
    """An analysis whose inputs have been read and checked."""

    analysis: Analysis
    inputs: Any
    fingerprint: str
    reading: list[str]
    left_out: list[LeftOut]

    @property
    def key(self) -> str:
        return run_key(self.analysis, self.fingerprint)


def prepare(analysis: Analysis, source: Source) -> Prepared:
    source = source.fresh()
    inputs = load_kind(analysis.kind).prepare(analysis, source)
    return Prepared(analysis, inputs, source.fingerprint(), source.reading(), source.left_out())


def fit(prepared: Prepared, monitor: Monitor, resume: Arrays | None = None) -> Result:
    analysis = prepared.analysis
    if load_kind(analysis.kind).needs_kernels(analysis):
        ensure_compiled(analysis.kind, monitor)
    began = time.perf_counter()
    result = load_kind(analysis.kind).fit(analysis, prepared.inputs, monitor, resume)
    seconds = time.perf_counter() - began
    described = load_kind(analysis.kind).data_exhibits(analysis, prepared.inputs)
    return replace(
        result,
        data_summaries=[DataSummary(each.title, each.caption, each.tables) for each in described if each.tables],
        reading=prepared.reading,
        left_out=prepared.left_out,
        fingerprint=prepared.fingerprint,
        version=__version__,
        seconds=seconds,
    )


def follow_up(name: str, result: Result, prepared: Prepared, monitor: Monitor) -> Result:
    ensure_compiled(result.analysis.kind, monitor)
    return load_kind(result.analysis.kind).follow_ups[name](result, prepared.inputs, monitor)


def fit_and_follow_up(prepared: Prepared, monitor: Monitor, resume: Arrays | None = None, **wanted: bool) -> Result:
    names, kind = [name for name, asked in wanted.items() if asked], prepared.analysis.kind
    for name in set(names) - set(load_kind(kind).follow_ups):
        raise InputError(f'The option "{name}" does not apply to kind = "{kind}".', "Leave it out.")
    result = fit(prepared, monitor, resume)
    for name in names:
        result = follow_up(name, result, prepared, monitor)
    return result


def lengthened(prepared: Prepared, result: Result, cap: int | None = None) -> Prepared:
    """The analysis that carries an unconverged result's chains on, to twice their length if need be."""
    if result.sampling is None or not result.extendable:
        reason = "has converged" if result.settled else "was saved without its chains"
        raise InputError(f"This result {reason}, so there is nothing to extend.", "Run the analysis afresh.")
    same_run = _chain_key(prepared.analysis, prepared.fingerprint) == _chain_key(result.analysis, result.fingerprint)
    if not same_run or result.version != __version__:
        raise InputError(
            "The data, settings or program version have changed since this result.", "Run the analysis afresh."
        )
    done = result.sampling.iterations
    cap = cap or min(max(2 * done, prepared.analysis.sampler.max_iterations), limits.ITERATIONS)
    sampler = prepared.analysis.sampler.lengthened(cap)
    return replace(prepared, analysis=prepared.analysis.model_copy(update={"sampler": sampler}))


def load_analysis(path: AnalysisLike, data: pd.DataFrame | None = None) -> Analysis:
    """Read and validate an analysis file, or the same keys as a dictionary.

    Its files are looked for beside it, or for a dictionary in the working directory. `data` stands in
    for the file of [data].
    """
    if data is not None and not isinstance(data, pd.DataFrame):
        raise InputError(f"data must be a pandas DataFrame, not {type(data).__name__}.")
    if isinstance(path, Analysis):
        analysis, source = path.model_copy(), path._source or Source(folder_reader(Path.cwd()))
    elif isinstance(path, dict):
        analysis, source = validate(path), Source(folder_reader(Path.cwd()))
    else:
        file = Path(path).absolute()
        analysis = parse_analysis(read_bytes(file, limits.ANALYSIS_FILE_BYTES), file.name)
        source = Source(folder_reader(file.parent))
    analysis._source = source if data is None else Source(source.reader, data)
    return analysis


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def load_and_prepare(analysis: AnalysisLike, data: pd.DataFrame | None = None) -> Prepared:
    loaded = load_analysis(analysis, data)
    prepared = prepare(loaded, loaded._source)
    comparator, strategies = loaded.decision.comparator, load_kind(loaded.kind).strategies(prepared.inputs)
    if comparator is None or comparator in strategies:
        return prepared
    meant = [name for name in strategies if _letters(name) == _letters(comparator)]
    if len(meant) != 1:
        raise InputError(
            f"comparator in [decision] is {quoted(comparator)}, which is not a strategy.",
            suggestion(comparator, strategies),
        )
    decision = loaded.decision.model_copy(update={"comparator": meant[0]})
    return replace(prepared, analysis=loaded.model_copy(update={"decision": decision}))


def run(
    analysis: AnalysisLike, data: pd.DataFrame | None = None, *, conventional: bool = False, compare: bool = False
) -> Result:
    """Fit an analysis. `conventional` adds frequentist estimates, and `compare` fits a trial's rival models."""
    return fit_and_follow_up(load_and_prepare(analysis, data), Monitor(), conventional=conventional, compare=compare)


def extend(result: Result, data: pd.DataFrame | None = None) -> Result:
    """Carry on an unconverged result's chains from where they stopped."""
    return fit(lengthened(load_and_prepare(result.analysis, data), result), Monitor(), result.patient_level.chains)

"""The saved analysis: settings, results and, if the user chooses, the data."""

from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import IO

import numpy as np

from cea_engine.core import limits
from cea_engine.core.errors import InputError, located
from cea_engine.core.spec import Analysis
from cea_engine.models.analysis_file import validate
from cea_engine.models.registry import load_kind
from cea_engine.report.disclosure import releasable
from cea_engine.results.result import Result
from cea_engine.runs.saved import shared_parts as parts
from cea_engine.runs.saved.archive import DAMAGE, Archive, write_archive
from cea_engine.runs.saved.migrations import VERSION, migrate
from cea_engine.runs.saved.schema import (
    BYTES,
    NUMBER,
    SETTINGS,
    TEXT,
    TEXTS,
    WHOLE,
    Schema,
    array,
    by_name,
    many,
    record,
)

FORMAT = "cea-analysis"
EXTENSION = ".cea"


@dataclass(frozen=True)
class Saved:
    result: Result
    files: dict[str, bytes] = field(default_factory=dict)  # by the name that the analysis gives each


@cache
def _result_schema(kind: str) -> Schema:
    load_kind(kind)  # refuses any other name
    return record(
        Result,
        analysis=Schema(Analysis.settings, lambda plain: validate(SETTINGS.read(plain))),
        draws=parts.DRAWS,
        diagnostics=parts.DIAGNOSTICS,
        chains=WHOLE,
        patients=WHOLE.or_none,
        cautions=TEXTS,
        methods=TEXTS,
        findings=import_module(f"cea_engine.runs.saved.findings.{kind}").FINDINGS,
        sampling=parts.SAMPLING.or_none,
        parameters=by_name(array(1)),
        data_summaries=many(parts.DATA_SUMMARY),
        patient_level=parts.PATIENT_LEVEL,
        conventional=many(parts.CONVENTIONAL),
        reading=TEXTS,
        left_out=many(parts.LEFT_OUT),
        fingerprint=TEXT,
        version=TEXT,
        seconds=NUMBER,
        opinions=parts.OPINIONS.or_none,
        smallest_group=WHOLE.or_default,
        coarsened=by_name(TEXT).or_default,
    )


def write_saved(file: IO[bytes], result: Result, files: dict[str, bytes] | None = None, *, patient_level: bool) -> None:
    kept = result if patient_level else releasable(result)
    plain = _result_schema(result.analysis.kind).write(kept)
    write_archive(file, {"format": FORMAT, "version": VERSION, "result": plain, "files": files or {}})


def _checked(result: Result) -> Result:
    draws = result.draws
    if not (draws.cost.shape == draws.effect.shape == (len(draws.cost), len(draws.strategies)) and draws.cost.size):
        raise ValueError("draws of different shapes")
    if not np.isfinite([draws.cost, draws.effect]).all():
        raise ValueError("draws that are not numbers")
    result.findings.stored_summary(result, result.analysis.decision.wtp)
    result.answer()
    if result.opinions:
        result.opinions.summary(result.analysis.decision.wtp, draws.strategies[0])
    return result


def read_saved(file: IO[bytes], name: str, limit: int = limits.UNPACKED_BYTES) -> Saved:
    try:
        archive = Archive(file, name, limit)
        if archive.take("format") != FORMAT:
            raise ValueError("another format")
        if (version := archive.take("version")) > VERSION:
            raise InputError(
                f"{name} was saved by a newer release (format {version}; this one reads up to {VERSION}).",
                "Upgrade to open it.",
            )
        migrate(plain := archive.take("result"), version)
        with located(name):
            result = _result_schema(plain["analysis"]["kind"]).read(plain)
        return Saved(_checked(result), by_name(BYTES).read(archive.take("files")))
    except InputError:
        raise
    except DAMAGE:
        raise InputError(
            f"{name} is damaged or is not a saved analysis.", "Ask for another copy, or run the analysis again."
        ) from None

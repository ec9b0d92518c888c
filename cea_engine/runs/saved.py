"""The saved analysis: settings, results and, if the user chooses, the data. docs/saved-analyses.md has the format."""

from dataclasses import dataclass, field, fields, replace
from typing import IO, Any

import numpy as np

from cea_engine import limits
from cea_engine.analysis_file import validate
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.decision.draws import Draws
from cea_engine.decision.opinions import NAMES, Opinion, Opinions
from cea_engine.errors import InputError
from cea_engine.inference.diagnostics import Diagnostics
from cea_engine.kinds import load_kind
from cea_engine.result import PATIENT_LEVEL, Result
from cea_engine.runs.archive import DAMAGE, Archive, write_archive
from cea_engine.runs.migrations import VERSION, migrate

FORMAT = "cea-analysis"
EXTENSION = ".cea"


@dataclass(frozen=True)
class Saved:
    result: Result
    files: dict[str, bytes] = field(default_factory=dict)  # by the name that the analysis gives each


def _draws(plain: dict[str, Any]) -> Draws:
    return replace(Draws(**plain), strategies=tuple(plain["strategies"]))


def _plain_opinions(opinions: Opinions) -> dict[str, Any]:
    both = {str(name): vars(opinion) | {"draws": vars(opinion.draws)} for name, opinion in opinions.in_order().items()}
    return {"leads": opinions.leads, "reason": opinions.reason, **both}


def _opinions(plain: dict[str, Any]) -> Opinions:
    both = {name: Opinion(**plain[name] | {"draws": _draws(plain[name]["draws"])}) for name in NAMES}
    return Opinions(plain["leads"], plain["reason"], **both)


def write_saved(file: IO[bytes], result: Result, files: dict[str, bytes] | None = None, *, patient_level: bool) -> None:
    plain = {entry.name: getattr(result, entry.name) for entry in fields(result)}
    plain |= {
        "analysis": result.analysis.settings(),
        "draws": vars(result.draws),
        "opinions": result.opinions and _plain_opinions(result.opinions),
        "diagnostics": vars(result.diagnostics),
        "conventional": [vars(estimate) for estimate in result.conventional],
        "details": {
            name: section for name, section in result.details.items() if patient_level or name not in PATIENT_LEVEL
        },
    }
    write_archive(file, {"format": FORMAT, "version": VERSION, "result": plain, "files": files or {}})


def _checked(result: Result) -> Result:
    draws = result.draws
    if not (draws.cost.shape == draws.effect.shape == (len(draws.cost), len(draws.strategies)) and draws.cost.size):
        raise ValueError("draws of different shapes")
    if not np.isfinite([draws.cost, draws.effect]).all():
        raise ValueError("draws that are not numbers")
    load_kind(result.analysis.kind).summarise(result, result.analysis.decision.wtp)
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
                f"{name} was saved by a newer release (format {version}; this one reads up to {VERSION}). Upgrade to "
                "open it."
            )
        migrate(plain := archive.take("result"), version)
        plain |= {
            "analysis": validate(plain["analysis"], name),
            "draws": _draws(plain["draws"]),
            "opinions": plain["opinions"] and _opinions(plain["opinions"]),
            "diagnostics": Diagnostics(**plain["diagnostics"]),
            "conventional": [BootstrapEstimate(**estimate) for estimate in plain["conventional"]],
        }
        return Saved(_checked(Result(**plain)), dict(archive.take("files")))
    except InputError:
        raise
    except DAMAGE:
        raise InputError(
            f"{name} is damaged or is not a saved analysis. Ask for another copy, or run the analysis again."
        ) from None

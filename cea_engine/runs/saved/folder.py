"""The saved form of a workspace: its version in state.json, and a file for each named analysis."""

import copy
import json
import time
from pathlib import Path
from typing import Any

from cea_engine.data.guesses import Guessed
from cea_engine.runs.drafts import AnalysisState, Draft, KeptRows, Run
from cea_engine.runs.saved.archive import replacing
from cea_engine.runs.saved.schema import FLAG, NUMBER, SETTINGS, TEXT, TEXTS, WHOLE, by_name, many, record

VERSION = 2
ROWS = many(TEXTS)
DRAFT = record(
    Draft,
    settings=SETTINGS,
    files=by_name(TEXT),
    fresh_upload=FLAG,
    typed=by_name(TEXT).or_default,
    kept_rows=by_name(record(KeptRows, typed=ROWS, applied=ROWS, unused=many(WHOLE), problem=TEXT)).or_default,
    guesses=by_name(record(Guessed, keys=TEXTS, why=TEXT, doubt=TEXT)).or_default,
)
RUN = record(
    Run,
    key=TEXT,
    number=WHOLE,
    name=TEXT,
    draft=DRAFT,
    file=TEXT,
    converged=FLAG,
    answer=TEXT.or_default,
    answered_at=TEXT.or_default,
)
ANALYSIS = record(
    AnalysisState,
    id=TEXT,
    draft=DRAFT,
    runs=many(RUN),
    unfinished=RUN.or_none,
    numbered=WHOLE,
    last_shown=WHOLE.or_none,
    undo_steps=many(DRAFT),
    redo_steps=many(DRAFT),
    edited=FLAG,
    used_at=NUMBER,
)


def state_path(folder: Path) -> Path:
    return folder / "state.json"


def analysis_path(folder: Path, identifier: str) -> Path:
    return folder / "analyses" / f"{identifier}.json"


def checkpoint_path(folder: Path, identifier: str) -> Path:
    return folder / "checkpoints" / f"{identifier}.zip"


def _write(path: Path, plain: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(plain).encode())


def write_analysis_state(folder: Path, state: AnalysisState) -> None:
    _write(analysis_path(folder, state.id), ANALYSIS.write(state))
    if not state_path(folder).exists():
        _write(state_path(folder), {"version": VERSION})


def _from_1(folder: Path, state: dict[str, Any]) -> None:
    """There was one draft, one set aside and one list of runs. Those that share their data become an analysis.

    state.json is replaced last, and the ids are fixed, so a migration that is cut short can simply be made again.
    """
    analyses: dict[str, AnalysisState] = {}

    def home_of(draft: Draft, apart: str = "") -> AnalysisState:
        subject = json.dumps([apart, draft.get("kind"), sorted(draft.files.values()) or draft.get("title")])
        return analyses.setdefault(subject, AnalysisState(draft, f"{len(analyses) + 1:012x}", edited=True))

    for plain in filter(None, [*state["runs"], state["unfinished"]]):
        run = RUN.read(plain | {"name": plain["title"], "file": plain["key"]})
        home = home_of(run.draft)
        home.draft, home.numbered = copy.deepcopy(run.draft), max(home.numbered, run.number)
        if plain is state["unfinished"]:
            home.unfinished = run
            if (folder / "checkpoint.zip").exists():
                checkpoint_path(folder, home.id).parent.mkdir(exist_ok=True)
                (folder / "checkpoint.zip").replace(checkpoint_path(folder, home.id))
        else:
            home.runs.append(run)
            home.last_shown = run.number if run.key == state["shown"] else home.last_shown
    if state["set_aside"]:
        home_of(DRAFT.read(state["set_aside"]), "set aside")
    if (draft := DRAFT.read(state["draft"])).begun:
        home_of(draft).draft, home_of(draft).used_at = draft, time.time() - 1
    for analysis in analyses.values():
        # A link to /results?w=… goes on showing the run that it showed.
        analysis.used_at = time.time() if analysis.last_shown else analysis.used_at
        _write(analysis_path(folder, analysis.id), ANALYSIS.write(analysis))
    _write(state_path(folder), {"version": VERSION})


def read_folder(folder: Path) -> list[AnalysisState]:
    """Raises OSError, ValueError, KeyError or TypeError if it is damaged, or from a newer release."""
    state = json.loads(state_path(folder).read_bytes())
    if state["version"] > VERSION:
        raise ValueError("newer")
    if state["version"] == 1:
        _from_1(folder, state)
    return [ANALYSIS.read(json.loads(path.read_bytes())) for path in sorted(folder.glob("analyses/*.json"))]

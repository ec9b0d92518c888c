"""A new analysis from something that exists: an example, an analysis file or a saved analysis."""

import io
from pathlib import PureWindowsPath

from cea_engine.models.analysis_file import file_keys, parse_analysis
from cea_engine.models.example import Example
from cea_engine.runs.drafts import Draft, Run, new_id
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.saved.file import EXTENSION, read_saved
from cea_engine.runs.workspace import Workspace


def _stored(workspace: Workspace, contents: dict[str, bytes]) -> dict[str, str]:
    return {name: workspace.storage.add_upload(name, content) for name, content in contents.items()}


def open_example(workspace: Workspace, example: Example) -> NamedAnalysis:
    work = workspace.begin(Draft(example.settings, _stored(workspace, example.contents())))
    work.save()
    return work


def _open_analysis_file(workspace: Workspace, name: str, content: bytes, at_hand: dict[str, str]) -> NamedAnalysis:
    """Paths are cut down to names, which only uploads can answer to."""
    settings, files = parse_analysis(content, name).settings(), dict[str, str]()
    for section, key in file_keys(settings):
        file = section[key] = PureWindowsPath(section[key]).name
        files |= {file: at_hand[file]} if file in at_hand else {}
    settings["title"] = settings["title"] or PureWindowsPath(name).stem
    work = workspace.begin(Draft(settings, files, fresh_upload=bool(files)), edited=True)
    work.save()
    return work


def _open_saved(workspace: Workspace, name: str, content: bytes) -> NamedAnalysis:
    saved = read_saved(io.BytesIO(content), name)
    workspace.check_run_count()
    workspace.storage.check_room(len(content))
    draft = Draft(saved.result.analysis.settings(), _stored(workspace, saved.files))
    draft.put("title", draft.get("title") or PureWindowsPath(name).stem)
    work = workspace.begin(draft, edited=True)
    work.numbered = 1
    # Not the key of a fit, so that pressing Run never passes off a file's word as this server's own result.
    work.keep(Run(f"opened-{new_id()}", work.numbered, "As saved", draft), saved.result)
    return work


def open_file(workspace: Workspace, name: str, content: bytes, at_hand: dict[str, str] | None = None) -> NamedAnalysis:
    """`at_hand` are uploads, by name, that an analysis file may use."""
    if name.lower().endswith(EXTENSION) or content.startswith(b"PK"):
        return _open_saved(workspace, name, content)
    return _open_analysis_file(workspace, name, content, at_hand or {})

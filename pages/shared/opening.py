"""Starting from something that exists: an example or an analysis file."""

from pathlib import PureWindowsPath
from typing import Any

from cea_engine.analysis_file import parse_analysis
from cea_engine.examples import Example
from cea_engine.runs.workspace import Draft, Workspace


def open_example(workspace: Workspace, example: Example) -> None:
    files = {name: workspace.store(name, content) for name, content in example.contents().items()}
    workspace.begin(Draft(example.settings, files))


def _without_folders(settings: dict[str, Any]) -> list[str]:
    """Cut file paths down to names, and list them. Only uploads can ever answer to those."""
    names = []
    for section in settings.values():
        for key in ("file", "parameters_file") if isinstance(section, dict) else ():
            if isinstance(section.get(key), str) and section[key]:
                section[key] = PureWindowsPath(section[key]).name
                names.append(section[key])
    return names


def open_analysis_file(workspace: Workspace, name: str, content: bytes) -> None:
    """Files that the workspace already has under the same names are used."""
    settings = parse_analysis(content, name).settings()
    known = workspace.draft.files
    files = {file: known[file] for file in _without_folders(settings) if file in known}
    workspace.begin(Draft(settings, files, fresh_upload=bool(files)))

"""Starting from something that exists: an example, an analysis file or a saved analysis."""

import hashlib
import io
from pathlib import PureWindowsPath

from cea_engine.analysis_file import file_keys, parse_analysis
from cea_engine.examples import Example
from cea_engine.runs.drafts import Draft
from cea_engine.runs.launch import new_run
from cea_engine.runs.saved import EXTENSION, read_saved
from cea_engine.runs.workspace import Workspace
from pages.shared.routes import DATA, RESULTS, Route


def open_example(workspace: Workspace, example: Example) -> None:
    files = {name: workspace.store(name, content) for name, content in example.contents().items()}
    workspace.begin(Draft(example.settings, files))


def _open_analysis_file(workspace: Workspace, name: str, content: bytes) -> None:
    """Paths are cut down to names, which only uploads can answer to. Those already here are used."""
    settings, files = parse_analysis(content, name).settings(), dict[str, str]()
    for section, key in file_keys(settings):
        file = section[key] = PureWindowsPath(section[key]).name
        files |= {file: workspace.draft.files[file]} if file in workspace.draft.files else {}
    workspace.begin(Draft(settings, files, fresh_upload=bool(files)))


def _open_saved(workspace: Workspace, name: str, content: bytes) -> None:
    saved = read_saved(io.BytesIO(content), name)
    result, files = saved.result, {file: workspace.store(file, data) for file, data in saved.files.items()}
    draft = Draft(result.analysis.settings(), files)
    # Not the key of a fit, so that pressing Run never passes off a file's word as this server's own result.
    run = new_run(workspace, f"opened-{hashlib.sha256(content).hexdigest()[:20]}", draft)
    workspace.check_room(len(content))
    workspace.keep(run, result)
    workspace.begin(draft)


def open_file(workspace: Workspace, name: str, content: bytes) -> Route:
    """Returns the page to go to."""
    is_saved = name.lower().endswith(EXTENSION) or content.startswith(b"PK")
    (_open_saved if is_saved else _open_analysis_file)(workspace, name, content)
    return RESULTS if is_saved else DATA

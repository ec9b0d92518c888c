"""Finds workspaces by link or by user, and removes those that have expired."""

import logging
import re
import secrets
import shutil
import threading
import time
from weakref import WeakValueDictionary

from cea_engine.core import settings
from cea_engine.runs.access.audit import pseudonym, record
from cea_engine.runs.access.links import remove_expired_links
from cea_engine.runs.access.sign_ins import remove_ended
from cea_engine.runs.access.users import Claims, workspace_id
from cea_engine.runs.saved.folder import state_path
from cea_engine.runs.workspace import Workspace

log = logging.getLogger(__name__)
_OPEN: WeakValueDictionary[str, Workspace] = WeakValueDictionary()
_opening = threading.RLock()


def _held(identifier: str) -> Workspace | None:
    workspace = _OPEN.get(identifier)
    return workspace if workspace and not workspace.storage.closed else None


def _open(identifier: str) -> Workspace:
    """One object a workspace, however many tabs have it."""
    with _opening:
        if (workspace := _held(identifier)) is None:
            workspace = _OPEN[identifier] = Workspace(identifier)
        return workspace


def new_workspace() -> Workspace:
    return _open(secrets.token_hex(16))


def find_workspace(identifier: str) -> Workspace | None:
    """Only one that this server made for a link: nobody can choose an id, name a path, or reach a user's."""
    if not re.fullmatch(r"[0-9a-f]{32}", identifier):
        return None
    with _opening:
        known = _held(identifier) or state_path(settings.workspaces_folder() / identifier).exists()
        return _open(identifier) if known else None


def workspace_of_user(claims: Claims) -> Workspace:
    return _open(workspace_id(claims))


def remove_expired() -> None:
    unused_since = time.time() - settings.workspace_days() * 86_400
    for folder in settings.workspaces_folder().glob("*/"):
        with _opening:
            workspace = _held(folder.name)
            try:
                if folder.stat().st_mtime > unused_since or (workspace and workspace.running):
                    continue
                workspace.erase() if workspace else shutil.rmtree(folder)
            except (OSError, ValueError):
                log.warning("an expired workspace could not be removed")
            else:
                log.info("removed an expired workspace")
                record("the server", "deleted", what="an expired workspace", workspace=pseudonym(folder.name))
    remove_expired_links()
    remove_ended()

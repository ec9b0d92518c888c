"""Finds workspaces by link or by user, and removes those that have expired."""

import hashlib
import json
import logging
import re
import secrets
import shutil
import threading
import time
from weakref import WeakValueDictionary

from cea_engine.core import settings
from cea_engine.runs.saved.folder import state_path
from cea_engine.runs.workspace import Workspace

log = logging.getLogger(__name__)
_OPEN: WeakValueDictionary[str, Workspace] = WeakValueDictionary()
_opening = threading.RLock()


def _open(identifier: str) -> Workspace:
    """One object a workspace, however many tabs have it."""
    with _opening:
        return _OPEN.get(identifier) or _OPEN.setdefault(identifier, Workspace(identifier))


def new_workspace() -> Workspace:
    return _open(secrets.token_hex(16))


def find_workspace(identifier: str) -> Workspace | None:
    """Only one that this server made for a link: nobody can choose an id, name a path, or reach a user's."""
    if not re.fullmatch(r"[0-9a-f]{32}", identifier):
        return None
    with _opening:
        known = identifier in _OPEN or state_path(settings.workspaces_folder() / identifier).exists()
        return _open(identifier) if known else None


def workspace_of_user(issuer: str, subject: str) -> Workspace:
    """The subject is the one claim that a provider never gives to anyone else, unlike an email address."""
    return _open(f"user-{hashlib.sha256(json.dumps([issuer, subject]).encode()).hexdigest()[:32]}")


def remove_expired() -> None:
    unused_since = time.time() - settings.workspace_days() * 86_400
    for folder in settings.workspaces_folder().glob("*/"):
        with _opening:
            workspace = _OPEN.get(folder.name)
            try:
                if folder.stat().st_mtime > unused_since or (workspace and workspace.running):
                    continue
                workspace.erase() if workspace else shutil.rmtree(folder)
            except (OSError, ValueError):
                log.warning("an expired workspace could not be removed")
            else:
                log.info("removed an expired workspace")

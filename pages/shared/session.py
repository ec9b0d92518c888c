"""Finds the browser's workspace: the signed-in user's, or else the one whose id is in the URL."""

import streamlit as st

from cea_engine import settings
from cea_engine.runs.registry import find_workspace, new_workspace, workspace_of_user
from cea_engine.runs.workspace import Workspace
from pages.shared.sign_in import require_sign_in

PARAMETER = "w"


def current_workspace() -> Workspace:
    workspace = workspace_of_user(*require_sign_in()) if settings.sign_in() else _linked_workspace()
    st.session_state["workspace"] = workspace  # which keeps it in memory while the tab is open
    workspace.mark_used()
    return workspace


def _linked_workspace() -> Workspace:
    workspace: Workspace | None = st.session_state.get("workspace")
    if workspace is None:
        linked = st.query_params.get(PARAMETER)
        workspace = find_workspace(linked) if linked else None
        if linked and workspace is None:
            notify("That link's workspace is empty, has expired or was deleted, so this is a new one.", "info")
        workspace = workspace or new_workspace()
    # A page switch clears the query string.
    if st.query_params.get(PARAMETER) != workspace.id:
        st.query_params[PARAMETER] = workspace.id
    return workspace


def notify(message: str, level: str = "error") -> None:
    """Leave a message for the top of the next page drawn, from a callback or before a page switch."""
    st.session_state.setdefault("notices", []).append((level, message))


def take_notices() -> list[tuple[str, str]]:
    return list(st.session_state.pop("notices", []))

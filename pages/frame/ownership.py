"""The foot of the sidebar: who can see this workspace, how long it is kept, and how to delete it."""

import streamlit as st

from cea_engine.core import settings
from cea_engine.models.registry import KINDS
from cea_engine.runs.drafts import Draft
from cea_engine.runs.workspace import Workspace
from pages.frame.session import Tab
from pages.widgets.display import md
from pages.widgets.notices import notify, reported


@reported
def _delete_everything(workspace: Workspace) -> None:
    workspace.erase()
    st.session_state.clear()
    st.session_state["tab"] = Tab(workspace, workspace.begin(Draft({"kind": KINDS[0]})))
    notify("Your uploads, settings and results have been deleted from the server.", "success")


def show_ownership(workspace: Workspace) -> None:
    kept = f"It is deleted after {settings.workspace_days():g} days without use."
    if settings.sign_in():
        name = st.user.get("name") or st.user.get("email") or st.user["sub"]
        st.caption(f"Signed in as {md(str(name))}. Only you can open your work. {kept}")
        st.button("Sign out", on_click=st.logout)
    else:
        st.caption(
            "This page's address is the key to your work. Bookmark it to return; anyone who has it can see your data. "
            + kept
        )
    if workspace.folder.exists():
        with st.popover("Delete my data"):
            st.markdown("This stops any run and removes all your uploads, settings and results for good.", width=220)
            st.button("Delete everything", type="primary", on_click=_delete_everything, args=(workspace,))

"""The foot of the sidebar: who can see this workspace, how long it is kept, and how to delete it."""

import streamlit as st

from cea_engine.core import settings
from cea_engine.core.formats import day_of
from cea_engine.runs.workspace import Workspace
from pages.frame.session import Tab
from pages.frame.sign_in import sign_out
from pages.widgets.actor import forget_downloads, record
from pages.widgets.display import md
from pages.widgets.notices import notify, reported


@reported
def _delete_everything(workspace: Workspace) -> None:
    workspace.erase()
    record("deleted", what="everything", analysis=None)
    st.session_state.clear()
    st.query_params.clear()
    forget_downloads()
    done = "Your uploads, settings and results have been deleted from the server."
    notify(done + " The old address no longer works; this page has a new one." * (not settings.sign_in()), "success")


def show_ownership(tab: Tab) -> None:
    kept = f"It is deleted after {settings.workspace_days():g} days without use."
    if tab.link:
        st.caption(f"You are viewing a shared result, until {day_of(tab.link.expires)}. Nothing you change is kept.")
    if settings.sign_in():
        name = st.user.get("name") or st.user.get("email") or st.user["sub"]
        st.caption(f"Signed in as {md(str(name))}." + f" Only you can open your work. {kept}" * (not tab.link))
        st.button("Sign out", on_click=sign_out)
    elif not tab.link:
        st.caption(
            "This page's address is the key to your work. Bookmark it to return; anyone who has it can see your data. "
            + kept
        )
    if tab.workspace.folder.exists():
        with st.popover("Delete my data"):
            st.markdown("This stops any run and removes all your uploads, settings and results for good.", width=220)
            st.button("Delete everything", type="primary", on_click=_delete_everything, args=(tab.workspace,))

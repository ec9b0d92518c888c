"""The button that starts a run, once nothing is left to confirm."""

import streamlit as st

from cea_engine.core.errors import listing
from pages.forms import load_view
from pages.frame.routes import DATA
from pages.frame.session import Tab
from pages.frame.starting import run_and_watch
from pages.widgets import display


def run_button(tab: Tab) -> None:
    running, questions = tab.workspace.running, load_view(tab.work.draft.get("kind")).open_questions(tab.work)
    if st.button("Run the analysis", type="primary", icon=":material/play_arrow:", disabled=bool(running or questions)):
        run_and_watch(tab)
    if questions:
        DATA.link(display.md(f"First confirm {listing(questions, limit=3)}"))
    if running and running is not tab.work:
        st.caption(display.md(f"{running.name} is running, and this can start when it ends."))

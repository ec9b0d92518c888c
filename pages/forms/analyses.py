"""The list of a workspace's analyses, on the Home page."""

from functools import partial

import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms import load_view
from pages.frame.routes import RESULTS, RUN
from pages.frame.session import Tab
from pages.widgets import display
from pages.widgets.actor import forget_downloads, record
from pages.widgets.controls import in_dashboard_words
from pages.widgets.fields import Form
from pages.widgets.notices import ask, reported

LIST_PIXELS = 440


def _state(work: NamedAnalysis) -> str:
    if work.busy:
        return "Running now."
    if work.unfinished:
        return "Its last run was interrupted."
    try:
        return work.answer(work.runs[-1]) if work.runs else "Not run yet."
    except InputError as error:
        return in_dashboard_words(error)


def _delete(tab: Tab, work: NamedAnalysis) -> None:
    tab.workspace.delete(work)
    forget_downloads()
    record("deleted", what="an analysis", analysis=work.id)


def _card(tab: Tab, work: NamedAnalysis) -> None:
    view, runs = load_view(work.draft.get("kind")), len(work.runs)
    st.markdown(f"**{display.md(work.name)}** &nbsp; {view.title}, {runs or 'no'} run{'s' * (runs != 1)}")
    display.explanation(_state(work))
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Open", key=f"open:{work.id}", type="primary"):
            tab.open(work, work.runs[-1].number if work.runs else None)
            (RUN if work.unfinished else RESULTS if work.runs else view.first).go()
        with st.popover("Rename", key=f"renaming:{work.id}"):
            Form(work).text("title", "Name of the analysis", name=work.id, max_chars=200, placeholder=work.name)
        st.button("Duplicate", key=f"duplicate:{work.id}", on_click=reported(tab.workspace.duplicate), args=(work,))
        warning = f"This deletes {work.name}, with its files and runs, for good."
        delete = partial(ask, warning, "Delete the analysis", partial(_delete, tab, work))
        st.button("Delete", key=f"delete:{work.id}", on_click=delete)


def list_analyses(tab: Tab) -> None:
    analyses = tab.workspace.analyses
    st.header("Your analyses", anchor=False)
    with st.container(height=LIST_PIXELS if len(analyses) > 2 else "content", border=False):
        for work in analyses:
            with st.container(border=True, key=f"analysis-{work.id}", gap="xsmall"):
                _card(tab, work)

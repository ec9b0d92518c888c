"""The frame around every page, and the guard that every page passes through."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import streamlit as st
from streamlit.navigation.page import Page

from cea_engine.core import settings
from cea_engine.core.errors import InputError
from cea_engine.runs.jobs import as_input_error
from pages.frame.progress import report_job
from pages.frame.routes import COMPARE, FINDINGS, HOME, REPORT, ROOT, ROUTES, RUN, SHARE, Route
from pages.frame.session import Tab, current_tab
from pages.frame.sidebar import show_sidebar
from pages.widgets import display
from pages.widgets.notices import reported, show_notices

_framed: ContextVar[Tab | None] = ContextVar("framed", default=None)


@contextmanager
def _errors_shown() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        display.failure(as_input_error(error))


def offered_routes(tab: Tab) -> set[Route]:
    topics = set[str]()
    with suppress(InputError):  # the page itself says that the result cannot be read
        topics = tab.work.result(tab.run).topics if tab.run else topics
    topics |= {"curves"} if tab.work.draft.get("kind") == "partitioned" else set()
    offered = {route for route in ROUTES if route.needs is None or route.needs in topics}
    early = set() if tab.run else {REPORT}
    alone = sum(len(work.runs) for work in tab.workspace.analyses) < 2 or not tab.run
    return offered - early - ({COMPARE} if alone else set())


def _navigation(offered: set[Route]) -> Page:
    """A page that does not apply is hidden and not removed, so that its address still works.

    Pages have no Material icons, because the browser would fetch one from the internet for its tab.
    """
    sections: dict[str, list[Page]] = {}
    for route in ROUTES:
        sections.setdefault(route.section, []).append(
            st.Page(
                route.script,
                title=route.title,
                url_path=route.name,
                default=route == HOME,
                visibility="visible" if route in offered else "hidden",
            )
        )
    return st.navigation(sections, expanded=True)


def show_frame() -> None:
    st.set_page_config(page_icon=str(ROOT / "assets" / "icon.svg"), layout="wide")
    st.html(ROOT / "assets" / "dashboard.css")
    with _errors_shown():
        if settings.sign_in() and not st.user.get("is_logged_in"):
            _navigation(set())  # or Streamlit would list the pages folder
        tab = current_tab()
        chosen = _navigation(offered_routes(tab))
        tab.write_address()
        st.session_state["page"] = chosen.title
        with st.sidebar, _errors_shown():
            show_sidebar(tab)
        token = _framed.set(tab)
        try:
            chosen.run()
        finally:
            _framed.reset(token)


def _heading(tab: Tab, route: Route) -> None:
    """The page's title, which analysis it is about, and the way back from an edit."""
    work = tab.work
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(route.title, anchor=False, width="content")
        display.whose(
            work.name if route.section not in (FINDINGS, SHARE) or not tab.run else f"{work.name}, run {tab.run.label}"
        )
        for label, steps, action in (("Undo", work.undo_steps, work.undo), ("Redo", work.redo_steps, work.redo)):
            st.button(
                label,
                icon=f":material/{label.lower()}:",
                type="tertiary",
                disabled=not steps,
                on_click=reported(action),
            )


@contextmanager
def page(route: Route, heading: str = "") -> Iterator[Tab]:
    """Every page's script runs inside this. One with its own `heading` is about no analysis in particular.

    After a deep link to a cold server Streamlit runs the page without app.py. Declaring the navigation
    and starting again puts the frame, and whatever it checks, in front of the page.
    """
    tab = _framed.get()
    if tab is None:
        _navigation(set(ROUTES))
        st.rerun()
    st.title(heading, anchor=False) if heading else _heading(tab, route)
    with st.container():
        show_notices()
        if route != RUN:
            report_job(tab.work)
    with _errors_shown():
        yield tab
        if route.section in (FINDINGS, SHARE):
            offered = offered_routes(tab)
            if onward := next((later for later in ROUTES[ROUTES.index(route) + 1 :] if later in offered), None):
                onward.link()

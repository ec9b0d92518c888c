"""The frame around every page, and the guard that every page passes through."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import streamlit as st
from streamlit.navigation.page import Page

from cea_engine import settings
from cea_engine.runs.jobs import explain_failure
from cea_engine.runs.workspace import Workspace
from pages.shared import display
from pages.shared.kinds import link_onward, offered_routes
from pages.shared.progress import report_job
from pages.shared.routes import FINDINGS, HOME, ROOT, ROUTES, RUN, SHARE, Route
from pages.shared.session import current_workspace, take_notices
from pages.shared.sidebar import show_sidebar

_framed: ContextVar[Workspace | None] = ContextVar("framed", default=None)


@contextmanager
def _errors_shown() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        display.alert(explain_failure(error), "error")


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
        workspace = current_workspace()
        chosen = _navigation(offered_routes(workspace))
        st.session_state["page"] = chosen.title
        with st.sidebar, _errors_shown():
            show_sidebar(workspace)
        token = _framed.set(workspace)
        try:
            chosen.run()
        finally:
            _framed.reset(token)


@contextmanager
def page(route: Route, heading: str = "") -> Iterator[Workspace]:
    """Every page's script runs inside this.

    After a deep link to a cold server Streamlit runs the page without app.py. Declaring the navigation
    and starting again puts the frame, and whatever it checks, in front of the page.
    """
    workspace = _framed.get()
    if workspace is None:
        _navigation(set(ROUTES))
        st.rerun()
    st.title(heading or route.title, anchor=False)
    with st.container():
        for level, message in take_notices():
            display.alert(message, level)
        if route != RUN:
            report_job(workspace)
    with _errors_shown():
        yield workspace
        if route.section in (FINDINGS, SHARE):
            link_onward(workspace, route)

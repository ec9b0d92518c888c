"""The frame around every page, and the guard that every page passes through."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import streamlit as st
from streamlit.navigation.page import Page

from cea_engine.core.brand import logo_address
from cea_engine.core.errors import InputError
from cea_engine.runs.jobs import as_input_error
from pages.frame.progress import report_job
from pages.frame.routes import (
    COMPARE,
    FINDINGS,
    FOR_VIEWERS,
    HOME,
    PRESENT,
    REPORT,
    RESULTS,
    ROOT,
    ROUTES,
    RUN,
    SHARE,
    Route,
)
from pages.frame.session import Tab, current_tab
from pages.frame.sidebar import show_sidebar
from pages.widgets import display
from pages.widgets.notices import reported, show_notices
from pages.widgets.scripts import mount, own_address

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
    if tab.link:
        return offered & FOR_VIEWERS
    early = set() if tab.run else {REPORT, PRESENT}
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
        st.logo(logo_address(), size="large")
        tab = current_tab(refusing=lambda: _navigation(set()))
        chosen = _navigation(offered_routes(tab))
        tab.write_address()
        if st.session_state.get("page") != chosen.title:
            st.session_state.update(page=chosen.title, arrivals=st.session_state.get("arrivals", 0) + 1)
        if tab.link and chosen.title not in {route.title for route in FOR_VIEWERS}:
            RESULTS.go()
        with st.sidebar, _errors_shown():
            show_sidebar(tab)
            mount("watch", key="watch", data={"address": own_address(f"visit/{st.session_state['visit'].token}")})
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
        run = tab.run if route.section in (FINDINGS, SHARE) and not tab.link else None
        display.whose(f"{work.name}, run {run.label}" if run else work.name)
        if route == RESULTS and tab.run and st.button("Present", icon=":material/slideshow:"):
            PRESENT.go()
        history = ("Undo", work.undo_steps, work.undo), ("Redo", work.redo_steps, work.redo)
        for label, steps, action in () if tab.link else history:
            st.button(
                label,
                icon=f":material/{label.lower()}:",
                type="tertiary",
                disabled=not steps,
                on_click=reported(action),
            )


@contextmanager
def page(route: Route, heading: Callable[[], None] | None = None) -> Iterator[Tab]:
    """Every page's script runs inside this. One with its own `heading` has no other, and no way onward.

    After a deep link to a cold server Streamlit runs the page without app.py. Declaring the navigation
    and starting again puts the frame, and whatever it checks, in front of the page.
    """
    tab = _framed.get()
    if tab is None:
        _navigation(set(ROUTES))
        st.rerun()
    display.show_notes_of(None)
    heading() if heading else _heading(tab, route)
    with st.container():
        show_notices()
        if route != RUN:
            report_job(tab.work)
    with _errors_shown():
        yield tab
        if route.section in (FINDINGS, SHARE) and not heading:
            offered = offered_routes(tab) - {PRESENT}
            if onward := next((later for later in ROUTES[ROUTES.index(route) + 1 :] if later in offered), None):
                onward.next_button()

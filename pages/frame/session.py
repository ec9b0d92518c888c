"""What a browser tab is looking at: a workspace, one of its analyses and one of that one's runs.

They are kept in the tab's address, so that each tab has its own, and a refresh or a bookmark returns to them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import streamlit as st

from cea_engine.core import settings
from cea_engine.models.registry import KINDS
from cea_engine.runs.access import sign_ins
from cea_engine.runs.access.audit import pseudonym
from cea_engine.runs.access.links import Link, find_link
from cea_engine.runs.access.users import describe
from cea_engine.runs.access.viewing import open_link
from cea_engine.runs.access.visits import Visit
from cea_engine.runs.drafts import Draft, Run
from cea_engine.runs.lookup import find_workspace, new_workspace, workspace_of_user
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.workspace import Workspace
from pages.frame.sign_in import require_sign_in, sign_in_key
from pages.widgets import display
from pages.widgets.actor import Actor, record
from pages.widgets.notices import notify

WORKSPACE, ANALYSIS, RUN, VIEW = "w", "a", "r", "v"
NOBODY = "anonymous"


@dataclass
class Tab:
    workspace: Workspace
    work: NamedAnalysis
    number: int | None = None  # of the run on show, which may be still under way
    link: Link | None = None  # if it may only view what that shares

    @property
    def run(self) -> Run | None:
        """The run asked for or, until there is such a one, the latest."""
        runs = {run.number: run for run in self.work.runs}
        return runs.get(self.number or 0) or runs.get(max(runs, default=0))

    def open(self, work: NamedAnalysis, number: int | None = None) -> None:
        self.work, self.number = work, number or work.last_shown

    def show(self, run: Run) -> None:
        self.number = self.work.last_shown = run.number

    def write_address(self) -> None:
        """On every page, because a page switch clears the query string."""
        awaited = self.work.unfinished and self.work.unfinished.number == self.number
        if self.run and not awaited:
            self.number = self.run.number
        wanted = {
            WORKSPACE: None if settings.sign_in() else self.workspace.id,
            ANALYSIS: self.work.id if self.work.stored else None,
            RUN: self.number and str(self.number),
        }
        address = {VIEW: self.link.token} if self.link else {key: value for key, value in wanted.items() if value}
        if st.query_params.to_dict() != address:
            st.query_params.from_dict(address)


def _linked_workspace() -> Workspace:
    linked = st.query_params.get(WORKSPACE)
    workspace = find_workspace(linked) if linked else None
    if linked and workspace is None:
        notify("That link's workspace is empty, has expired or was deleted, so this is a new one.", "info")
    return workspace or new_workspace()


def _latest(workspace: Workspace) -> NamedAnalysis:
    return next(iter(workspace.analyses), None) or workspace.begin(Draft({"kind": KINDS[0]}))


def _tab_from_address(workspace: Workspace) -> Tab:
    linked, number = st.query_params.get(ANALYSIS), st.query_params.get(RUN, "")
    if work := workspace.find(linked):
        return Tab(workspace, work, int(number) if number.isdecimal() and len(number) < 10 else work.last_shown)
    work = _latest(workspace)
    if linked and work.stored:
        notify(f"That link's analysis is not in this workspace, so {work.name} is shown.", "info")
    return Tab(workspace, work, work.last_shown)


def _viewer(refusing: Callable[[], object]) -> Tab:
    if (link := find_link(st.query_params[VIEW])) is None:
        _refuse_link(refusing)
    workspace, work = open_link(link)
    return Tab(workspace, work, link=link)


def _refuse_link(refusing: Callable[[], object]) -> NoReturn:
    refusing()
    st.title("This link has ended", anchor=False)
    display.explanation("It has expired or been withdrawn, or was not copied whole. Ask whoever sent it for a new one.")
    st.stop()


def _identify(tab: Tab, who: str) -> None:
    """These hold no reference to the session's state, as they are used from other threads."""
    key = sign_in_key()

    def allowed() -> bool:
        is_open = tab.link.holds if tab.link else not tab.workspace.storage.closed
        return is_open and (not settings.sign_in() or sign_ins.holds(key))

    def place() -> dict[str, str | None]:
        if tab.link:
            return {"link": pseudonym(tab.link.token)}
        return {"workspace": pseudonym(tab.workspace.id), "analysis": tab.work.id}

    st.session_state.update(tab=tab, actor=Actor(who, allowed, place), visit=Visit(allowed))


def current_tab(refusing: Callable[[], object]) -> Tab:
    """Holding the workspace keeps it in memory while the tab is open. `refusing` precedes any refusal."""
    claims = require_sign_in(refusing) if settings.sign_in() else None
    tab: Tab | None = st.session_state.get("tab")
    if tab and tab.link:
        return tab if tab.link.holds else _refuse_link(refusing)
    who = describe(claims) if claims else NOBODY
    if tab is None and VIEW in st.query_params:
        _identify(tab := _viewer(refusing), who)
        record("viewed")
        return tab
    own = workspace_of_user(claims) if claims else None
    if tab is None or tab.workspace.storage.closed or (own and tab.workspace is not own):
        if tab:
            st.session_state.clear()  # grids and previews hold glimpses of the data
        _identify(tab := _tab_from_address(own or _linked_workspace()), who)
    if tab.work.deleted:
        if tab.work.stored:
            notify(f"{tab.work.name} has been deleted.", "info")
        tab.open(_latest(tab.workspace))
    tab.workspace.mark_used()
    return tab


def open_tab() -> Tab:
    """For a callback, on a page that `current_tab` has let through."""
    return st.session_state["tab"]

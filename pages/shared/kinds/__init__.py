"""Each kind of analysis's part in the pages. A kind's module defines VIEW."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import streamlit as st

from cea_engine.data.spec import FileSection
from cea_engine.kinds import KINDS
from cea_engine.runs.workspace import Draft, Workspace
from pages.shared.fields import reported
from pages.shared.routes import DATA, HOME, MODEL, RESULTS, ROUTES, RUN, Route

ALWAYS = {HOME, DATA, MODEL, RUN, RESULTS}


@dataclass(frozen=True)
class View:
    """`data_form` says whether there is enough to check. `routes` are the kind's pages beyond those of all kinds."""

    title: str
    description: str
    data_form: Callable[[Workspace], bool]
    model_form: Callable[[Workspace], None]
    routes: tuple[Route, ...] = ()


def load_view(kind: str) -> View:
    return import_module(f"{__name__}.{kind}").VIEW


def kind_picker(workspace: Workspace) -> None:
    """A file uploaded under the wrong kind is carried over to the right one."""

    @reported
    def switch() -> None:
        draft = workspace.draft
        reading = {key: value for key, value in draft.get("data", {}).items() if key in FileSection.model_fields}
        settings = {"kind": st.session_state["kind"], "decision": draft.get("decision", {})} | (
            {"data": reading} if reading else {}
        )
        workspace.begin(Draft(settings, draft.files, fresh_upload=bool(reading)))

    st.session_state["kind"] = workspace.draft.get("kind")
    st.radio(
        "Kind of analysis",
        KINDS,
        format_func=lambda kind: load_view(kind).title,
        key="kind",
        horizontal=True,
        on_change=switch,
    )


def link_onward(workspace: Workspace, here: Route) -> None:
    offered = offered_routes(workspace)
    for route in [route for route in ROUTES[ROUTES.index(here) + 1 :] if route in offered][:1]:
        route.link()


def offered_routes(workspace: Workspace) -> set[Route]:
    run = workspace.find_run(workspace.shown)
    return ALWAYS | set(load_view((run.draft if run else workspace.draft).get("kind")).routes)

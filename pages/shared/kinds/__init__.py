"""Each kind of analysis's part in the pages. A kind's module defines VIEW."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import streamlit as st

from cea_engine.api import Prepared
from cea_engine.data.spec import FileSection
from cea_engine.errors import InputError
from cea_engine.kinds import KINDS, load_kind
from cea_engine.runs.drafts import Draft
from cea_engine.runs.workspace import Workspace
from pages.shared.fields import reported
from pages.shared.routes import COMPARE, DATA, INCREMENTAL, INFORMATION, REPORT, ROUTES, Route


@dataclass(frozen=True)
class View:
    """`data_form` says whether there is enough to check. `preview` is shown beneath a valid model's form."""

    title: str
    description: str
    data_form: Callable[[Workspace], bool]
    model_form: Callable[[Workspace], None]
    blank: dict[str, Any] = field(default_factory=dict)
    first: Route = DATA
    preview: Callable[[Prepared], None] = lambda prepared: None


def load_view(kind: str) -> View:
    return import_module(f"{__name__}.{kind}").VIEW


def kind_picker(workspace: Workspace) -> None:
    """A file uploaded under the wrong kind is carried over to the right one."""

    @reported
    def switch() -> None:
        draft = workspace.draft
        kind = st.session_state["kind"]
        settings = {"kind": kind, **load_view(kind).blank, "decision": draft.get("decision", {})}
        reading = {key: value for key, value in draft.get("data", {}).items() if key in FileSection.model_fields}
        if reading and "data" in load_kind(kind).spec.model_fields:
            workspace.begin(Draft({**settings, "data": reading}, draft.files, fresh_upload=True))
        else:
            workspace.begin(Draft(settings))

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
    details: Collection[str] = ()
    with suppress(InputError):  # the page itself says that the result cannot be read
        details = workspace.result(workspace.shown).details if workspace.shown else ()
    offered = {route for route in ROUTES if route.needs is None or route.needs in details}
    early = set() if workspace.shown else {INCREMENTAL, INFORMATION, REPORT}
    return offered - early - ({COMPARE} if len(workspace.runs) < 2 else set())

"""Each kind of analysis's part in the pages. A kind's `view` module defines VIEW."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

import streamlit as st

from cea_engine.api import Prepared
from cea_engine.core.errors import quoted
from cea_engine.data.spec import FileSection
from cea_engine.models.registry import KINDS
from cea_engine.runs.drafts import Draft
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.frame.routes import DATA, Route
from pages.frame.session import Tab
from pages.widgets.notices import ask, reported


@dataclass(frozen=True)
class View:
    """`data_form` says whether there is enough to check. `preview` is shown beneath a valid model's form.

    `open_questions` names what the user must settle on the Data page before a run.
    """

    title: str
    description: str
    data_form: Callable[[NamedAnalysis], bool]
    model_form: Callable[[NamedAnalysis], None]
    blank: dict[str, Any] = field(default_factory=dict)
    first: Route = DATA
    preview: Callable[[Prepared], None] = lambda prepared: None
    open_questions: Callable[[NamedAnalysis], list[str]] = lambda work: list(map(quoted, work.draft.doubts))


def load_view(kind: str) -> View:
    return import_module(f"{__name__}.{kind}.view").VIEW


def begin_blank(tab: Tab, kind: str) -> None:
    tab.open(tab.workspace.begin(Draft({"kind": kind, **load_view(kind).blank})))
    tab.work.save()


def _as_kind(draft: Draft, kind: str) -> Draft:
    """A file uploaded under the wrong kind is carried over to the right one."""
    settings = copy.deepcopy({"kind": kind, **load_view(kind).blank})
    reading = {key: value for key, value in draft.get("data", {}).items() if key in FileSection.model_fields}
    if reading.get("file") in draft.files and load_view(kind).first == DATA:
        return Draft(settings | {"data": reading}, {reading["file"]: draft.files[reading["file"]]}, fresh_upload=True)
    return Draft(settings)


def kind_picker(tab: Tab) -> None:
    work, now = tab.work, tab.work.draft.get("kind")

    def begin(draft: Draft) -> None:
        tab.open(tab.workspace.begin(draft))
        tab.work.save()

    @reported
    def switch() -> None:
        kind = st.session_state["kind"]
        other = _as_kind(work.draft, kind)
        only_guesses = other.files == work.draft.files and not (work.edited or work.numbered or work.draft.get("title"))
        if only_guesses:
            with work.step():
                work.draft = other
        else:
            text = f"That starts a new analysis ({load_view(kind).title}). {work.name} is kept, on the Home page."
            ask(text, "Start a new analysis", partial(begin, other))

    st.session_state["kind"] = now
    st.radio(
        "Kind of analysis",
        KINDS,
        format_func=lambda kind: load_view(kind).title,
        key="kind",
        horizontal=True,
        on_change=switch,
    )

"""Who is using this tab, for the audit log and for downloads, which are made after the page has been drawn."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st
from streamlit import runtime

from cea_engine.runs.access import audit
from cea_engine.runs.jobs import as_input_error


@dataclass(frozen=True)
class Actor:
    who: str
    allowed: Callable[[], bool]
    place: Callable[[], dict[str, str | None]]  # the workspace and analysis that they are in

    def record(self, action: str, **details: str | float | None) -> None:
        audit.record(self.who, action, **self.place() | details)


def record(action: str, **details: str | float | None) -> None:
    st.session_state["actor"].record(action, **details)


def download_button(label: str, content: Callable[[], bytes], name: str, what: str = "", **options: Any) -> None:
    """The file is made on the click, and only if the tab is still allowed to have it."""
    actor: Actor = st.session_state["actor"]

    def made() -> bytes:
        if not actor.allowed():
            raise PermissionError("This page has ended. Reload it.")
        try:
            file = content()
        except Exception as error:
            as_input_error(error)  # logs where, without the message, which Streamlit would log whole
            raise RuntimeError("The file could not be made.") from None
        actor.record("downloaded", what=what or name)
        return file

    options.setdefault("icon", ":material/download:")
    st.download_button(label, made, name, on_click="ignore", **options)


def forget_downloads() -> None:
    """Streamlit keeps a file that it has made until its second sweep. It has no public way to hasten that."""
    with suppress(AttributeError, RuntimeError):
        for _ in range(2):
            runtime.get_instance().media_file_mgr.remove_orphaned_files()


def forget_upload(file_id: str) -> None:
    """Or Streamlit would hold its copy for as long as the tab is open. A browser test shows if this stops working."""
    with suppress(ImportError, AttributeError, RuntimeError):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        if context := get_script_run_ctx():
            context.uploaded_file_mgr.remove_file(context.session_id, file_id)  # type: ignore[attr-defined]

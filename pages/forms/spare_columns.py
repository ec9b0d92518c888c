"""The offer to delete the columns of a patient file that no analysis uses."""

from functools import partial

import streamlit as st

from cea_engine.core.errors import listing, quoted
from cea_engine.runs.trimming import keep_used_columns, spare_columns
from pages.frame.session import Tab
from pages.widgets.actor import forget_downloads, record
from pages.widgets.display import md
from pages.widgets.notices import ask, notify

PATIENT_FILES = ("data", "data.claims", "trial")


def _trim(tab: Tab, section: str, count: int) -> None:
    keep_used_columns(tab.workspace, tab.work, section)
    forget_downloads()
    record("deleted", what="unused columns", columns=count)
    notify("The server now holds only the columns in use.", "success")


def offer_to_trim(tab: Tab) -> None:
    draft = tab.work.draft
    for section in PATIENT_FILES if draft.get("kind") != "draws" and not draft.doubts else ():
        if (name := draft.get(f"{section}.file")) and (spare := spare_columns(tab.workspace, tab.work, section)):
            warning = (
                f"This deletes {listing(map(quoted, spare), limit=12)} from the server's copy of {name}, with any "
                "other sheets. It cannot be undone, and nor can earlier edits. Your own file is not touched."
            )
            st.button(
                md(f"Keep only the columns in use ({len(spare)} of {name} would go)"),
                key=f"trim:{section}",
                icon=":material/shield:",
                on_click=partial(ask, warning, "Delete those columns", partial(_trim, tab, section, len(spare))),
            )

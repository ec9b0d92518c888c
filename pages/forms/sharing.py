"""Making and withdrawing view-only links to a run."""

import streamlit as st

from cea_engine.core import settings
from cea_engine.core.formats import day_of
from cea_engine.runs.access.audit import pseudonym
from cea_engine.runs.access.links import Link, links_to, share
from cea_engine.runs.drafts import Run
from pages.frame.session import VIEW, Tab
from pages.widgets import display
from pages.widgets.actor import record
from pages.widgets.notices import reported

USUAL_DAYS = 14


@reported
def _share(tab: Tab, run: Run) -> None:
    days = st.session_state["days shared"]
    with tab.workspace.lock:
        tab.workspace.storage.check_room()
        link = share(tab.workspace.folder, run.file, tab.work.viewed(run), days)
    record("shared", run=run.number, link=pseudonym(link.token), days=days)


@reported
def _withdraw(link: Link) -> None:
    link.revoke()
    record("withdrew a link", link=pseudonym(link.token))


def sharing_form(tab: Tab, run: Run) -> None:
    st.header("Share with a committee", anchor=False)
    display.explanation(
        "A link shows this run's findings as they are now, and lets its readers move the willingness to pay. They "
        "reach no patient's data, no draft and no other analysis. "
        + ("They must sign in." if settings.sign_in() else "Anyone who has it, and can reach this server, can open it.")
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        longest = float(settings.link_days())
        usual = min(float(USUAL_DAYS), longest)
        st.number_input("Days it lasts", min(1.0, longest), longest, usual, 1.0, "%g", key="days shared", width=150)
        st.button("Make a view-only link", icon=":material/link:", on_click=_share, args=(tab, run))
    home = settings.public_url() or str(st.context.url).rpartition("/")[0]
    for link in (each for each in links_to(tab.workspace.folder, run.file) if each.holds):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.code(f"{home}/results?{VIEW}={link.token}", language=None, wrap_lines=True)
            st.caption(f"Until {day_of(link.expires)}", width="content")
            st.button("Withdraw", key=f"withdraw:{link.token}", on_click=_withdraw, args=(link,))

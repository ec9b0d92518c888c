"""The Word report, whose figures the user's own browser draws."""

import base64
import secrets
from dataclasses import dataclass, field

import streamlit as st
from plotly.io.json import to_json_plotly

from cea_engine.report.contents import Contents, contents_of
from cea_engine.report.pictures import SHARPNESS, for_paper
from cea_engine.report.word import word_report
from cea_engine.results.result import Result
from pages.widgets import display
from pages.widgets.actor import download_button
from pages.widgets.scripts import mount, own_address


@dataclass
class _Order:
    about: object  # the result and settings that it is of
    contents: Contents
    turn: str = field(default_factory=lambda: secrets.token_hex(4))
    pictures: list[bytes] | None = None


@st.fragment
def word_button(result: Result) -> None:
    """`result` has passed the disclosure rule."""
    about, order = (id(result.draws), result.analysis.settings()), st.session_state.get("word")
    if order is None or order.about != about:
        if not st.button("Make the Word report", icon=":material/description:", width="stretch"):
            return
        st.session_state["word"] = _Order(about, contents_of(result))
        st.rerun(scope="fragment")
    if order.pictures is None:
        st.button("Drawing the figures…", disabled=True, width="stretch")
        figures = to_json_plotly(list(map(for_paper, order.contents.figures())))
        data = {
            "turn": order.turn,
            "figures": figures,
            "sharpness": SHARPNESS,
            "plotly": own_address("scripts/plotly.js"),
        }
        if not (drawn := mount("pictures", key="pictures", data=data, on_drawn_change=lambda: None).drawn):
            return
        if drawn["pictures"] is None:
            del st.session_state["word"]
            display.alert("The browser could not draw the figures. Reload the page and try again.", "error")
            return
        order.pictures = [base64.b64decode(each.partition(",")[2]) for each in drawn["pictures"]]
        st.rerun(scope="fragment")
    download_button(
        "Download the Word report", lambda: word_report(order.contents, order.pictures), "report.docx", width="stretch"
    )

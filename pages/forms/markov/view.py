"""The Model page of a cohort model."""

import streamlit as st

from cea_engine.api import Prepared
from cea_engine.models.markov.examples import BLANK, EXAMPLES
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.opening import open_example
from pages.forms import View, begin_blank
from pages.forms.formulas.editor import INPUTS, STATES, STRATEGIES, editor_tabs, show_base_case
from pages.forms.formulas.timing import time_fields
from pages.forms.markov.data import data_form
from pages.frame.routes import MODEL
from pages.frame.session import open_tab
from pages.widgets.fields import Form
from pages.widgets.notices import reported


def _template_picker() -> None:
    templates = {
        "blank": "Blank",
        **{example.name: example.title for example in EXAMPLES if example.name != "extrapolation"},
    }

    tab = open_tab()

    @reported
    def load() -> None:
        name, st.session_state["template"] = st.session_state["template"], None
        if example := next((example for example in EXAMPLES if example.name == name), None):
            tab.open(open_example(tab.workspace, example))
        elif name:
            begin_blank(tab, "markov")

    st.selectbox(
        "Start a new analysis from a template or a scenario",
        templates,
        index=None,
        format_func=templates.__getitem__,
        key="template",
        on_change=load,
    )


def model_form(work: NamedAnalysis) -> None:
    _template_picker()
    time_fields(Form(work))
    editor_tabs(work, STATES | STRATEGIES | INPUTS, chains=bool(work.draft.get("trial")))


def preview(prepared: Prepared) -> None:
    crude = "Until the outcome models are fitted, this uses each arm's overall risk at every age."
    show_base_case(prepared, crude if prepared.inputs.trial else "")


VIEW = View(
    "Cohort model",
    "Health states, transitions and strategies, edited here, optionally driven by a trial.",
    data_form,
    model_form,
    blank=BLANK,
    first=MODEL,
    preview=preview,
)

"""What is beside every page: willingness to pay, the comparator and the run on show."""

import math
from contextlib import suppress
from textwrap import shorten

import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.results.result import Result
from cea_engine.runs.drafts import Run
from pages.frame.ownership import show_ownership
from pages.frame.routes import RESULTS
from pages.frame.session import Tab
from pages.widgets.display import md
from pages.widgets.fields import Form

PICKER_CHARACTERS = 26


def _willingness_to_pay(form: Form, run: Run | None, result: Result | None, *, slider: bool) -> None:
    wtp, currency = float(form.value("decision.wtp")), form.value("decision.currency")
    # The scale is that of the run, so that it does not shift under the slider.
    scale = (run.draft.get("decision.wtp") if run else None) or 25_000.0
    if not scale / 100 <= (wtp or scale) <= 4 * scale:
        scale = 2.5 * 10.0 ** math.floor(math.log10(wtp)) * (1 if wtp > scale else 4)
    step = 10.0 ** math.floor(math.log10(scale / 10))
    form.number(
        "decision.wtp",
        md(f"Willingness to pay, κ ({currency} per {result.draws.unit if result else 'unit of health'})"),
        step=step,
        format="%.10g",
        help="The most you would pay for one more unit of health. Changing it redraws every page and never refits.",
    )
    if not slider:
        return
    form.bind(
        st.slider,
        "decision.wtp",
        "Slide willingness to pay",
        wtp,
        name="slider",
        min_value=0.0,
        max_value=float(4 * scale),
        step=step,
        format="localized",
        label_visibility="collapsed",
    )


def _run_picker(tab: Tab) -> None:
    runs = {run.number: run for run in reversed(tab.work.runs)}
    st.session_state["run on show"] = tab.run and tab.run.number
    st.selectbox(
        "Run on show",
        list(runs),
        format_func=lambda number: shorten(runs[number].label, PICKER_CHARACTERS, placeholder="…"),
        key="run on show",
        on_change=lambda: tab.show(runs[st.session_state["run on show"]]),
        help="Only this tab changes, and your settings stay as they are. The Run page can bring back a run's own.",
    )


def show_sidebar(tab: Tab) -> None:
    form, run, result = Form(tab.work), tab.run, None
    with suppress(InputError):  # the page itself says that the result cannot be read
        result = tab.work.viewed(run) if run else None
    if tab.work.draft.begun or run:
        # The Results page has its own, beside the charts.
        _willingness_to_pay(form, run, result, slider=st.session_state["page"] != RESULTS.title)
    if result:
        form.bind(
            st.selectbox,
            "decision.comparator",
            "Comparator",
            result.compared.strategies[0],
            options=list(result.draws.strategies),
            help="Every difference is another strategy minus this one. Changing it never refits.",
        )
    if len(tab.work.runs) > 1:
        _run_picker(tab)
    if result:
        st.radio("Save figures as", ["PNG", "SVG"], key="figure format", horizontal=True)
    show_ownership(tab)

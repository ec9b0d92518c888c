"""What is beside every page: willingness to pay, the comparator and the run on show."""

import math
from textwrap import shorten

import streamlit as st

from cea_engine.runs.workspace import Workspace
from pages.shared.display import md
from pages.shared.fields import Form, reported
from pages.shared.ownership import show_ownership
from pages.shared.shown import shown_result

PICKER_CHARACTERS = 26


def _willingness_to_pay(workspace: Workspace) -> None:
    form, result, run = Form(workspace), shown_result(workspace), workspace.find_run(workspace.shown)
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


def _run_picker(workspace: Workspace) -> None:
    labels = {run.key: shorten(run.label, PICKER_CHARACTERS, placeholder="…") for run in reversed(workspace.runs)}
    st.session_state["run on show"] = workspace.shown
    st.selectbox(
        "Run on show",
        list(labels),
        format_func=labels.__getitem__,
        key="run on show",
        on_change=reported(lambda: workspace.reopen(st.session_state["run on show"])),
        help="Reopening an earlier run brings back its data and settings too.",
    )


def _result_controls(workspace: Workspace) -> None:
    if result := shown_result(workspace):
        Form(workspace).bind(
            st.selectbox,
            "decision.comparator",
            "Comparator",
            result.compared.strategies[0],
            options=list(result.draws.strategies),
            help="Every difference is another strategy minus this one. Changing it never refits.",
        )
    if len(workspace.runs) > 1 or workspace.shown is None:
        _run_picker(workspace)
    st.radio("Save figures as", ["PNG", "SVG"], key="figure format", horizontal=True)


def show_sidebar(workspace: Workspace) -> None:
    if workspace.draft.begun or workspace.runs:
        _willingness_to_pay(workspace)
    if workspace.runs:
        _result_controls(workspace)
    show_ownership(workspace)

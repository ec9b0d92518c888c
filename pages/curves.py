"""Survival curves: every fit beside the data, and what each would conclude."""

import streamlit as st

from cea_engine.curves.spec import ENDPOINTS, OVERALL
from cea_engine.curves.splines import MSPLINE
from cea_engine.models.partitioned.catalogue import catalogue
from cea_engine.models.partitioned.exhibits import Choice, choices_in
from pages.forms.formulas.editor import base_view
from pages.forms.partitioned.curves import curve_fields, mspline_fields
from pages.frame.navigation import page
from pages.frame.routes import CURVES, DATA, MODEL
from pages.frame.session import Tab
from pages.widgets import display
from pages.widgets.uploads import questions_asked


def choices_now(tab: Tab) -> tuple[list[Choice], list[str]]:
    """Those of the run on show if nothing has changed since, as only a run has the M-spline. With any warnings."""
    work = tab.work
    if tab.run and not work.has_changed_since(tab.run):
        return choices_in(result := work.viewed(tab.run)), result.cautions
    prepared = work.prepare()
    read, view = prepared.inputs, base_view(prepared)
    pending = ["The M-spline is sampled when you run the analysis. Until then the average stands in for it."]
    choices = [
        Choice(name, own, read.model, read.curves, view)
        for name, own in catalogue(read, read.model, read.curves).items()
    ]
    return choices, pending * (MSPLINE in work.draft.get("curves", {}).values()) + read.warnings


with page(CURVES) as tab:
    draft = tab.work.draft
    if draft.get("kind") != "partitioned" or not (draft.get("data") or draft.get("published")):
        display.alert(
            "This page is for partitioned survival, once it has patients' times or a published curve.", "info"
        )
        DATA.link("Go to Data")
        st.stop()
    top, fields, choices, warnings = st.container(), st.container(), list[Choice](), list[str]()
    with questions_asked(tab.work):
        choices, warnings = choices_now(tab)
    endpoints = [each.endpoint for each in choices] or [OVERALL]
    endpoint = top.radio(
        "Endpoint", endpoints, format_func=ENDPOINTS.__getitem__, horizontal=True, label_visibility="collapsed"
    )
    with fields:
        curve_fields(tab.work, endpoint)
        mspline_fields(tab.work)
    for choice in (each for each in choices if each.endpoint == endpoint):
        display.exhibit(choice.survival_exhibit(to_horizon=True))
        for warning in warnings:
            display.alert(warning)
        for exhibit in (
            choice.table_exhibit(),
            choice.survival_exhibit(to_horizon=False),
            choice.hazard_exhibit(),
            choice.proportionality_exhibit(),
        ):
            display.exhibit(exhibit)
        MODEL.next_button()

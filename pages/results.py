"""Results: the answer, its numbers and two charts on one screen, and the detail beneath."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.opinions import second_opinion
from cea_engine.exhibits.results import acceptability, net_benefit, numbers, plane
from cea_engine.models.registry import load_kind
from cea_engine.results.result import Result
from pages.forms.room import decision_room, price_fields
from pages.frame.navigation import page
from pages.frame.routes import RESULTS, SUBGROUPS
from pages.frame.session import Tab
from pages.frame.shown import require_result
from pages.frame.starting import follow_up_button
from pages.widgets import display


def overlay_control(tab: Tab, result: Result) -> bool:
    if result.conventional:
        return st.toggle("Show the conventional estimates (thin lines are their 95% intervals)", value=True)
    if "conventional" in load_kind(result.analysis.kind).follow_ups:
        hint = "Frequentist estimates with bootstrap intervals, as a cross-check."
        follow_up_button(tab, "conventional", "Overlay the conventional estimates", help=hint)
    return False


def opened(label: str) -> DeltaGenerator | None:
    """What is inside is worked out only once it is asked for."""
    section = st.expander(label, key=f"open:{label}", on_change="rerun")
    return section if section.open else None


with page(RESULTS) as tab:
    result = require_result(tab)
    view = viewpoint(result)
    if result.compares:
        decision_room(tab, result)
    else:
        display.answer(result.answer())
        for caution in result.cautions_at(view.wtp):
            display.alert(caution)
    if result.for_whom():
        SUBGROUPS.link("See for whom it pays")
    if result.compares and (section := opened("About the what-if on price")):
        with section:
            price_fields(tab, result)
    if result.compares and (section := opened("These charts in detail, to save or to compare with other methods")):
        with section:
            plot, overlay = st.container(), overlay_control(tab, result)
            with plot:
                display.exhibit(net_benefit(result, view, overlay))
            if view.draws.uncertain:
                display.exhibit(acceptability(view))
    for exhibit in (
        numbers(view),
        *second_opinion(result, view),
        *([plane(view)] if result.compares else []),
        *load_kind(result.analysis.kind).result_exhibits(result),
    ):
        display.exhibit(exhibit)
    with st.expander("How this was worked out"):
        display.sentences([*result.reading, *result.methods])

"""Results: the answer in one sentence, then the figures, then the tables."""

import streamlit as st

from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.opinions import second_opinion
from cea_engine.exhibits.results import acceptability, net_benefit, numbers, plane
from cea_engine.models.registry import load_kind
from cea_engine.results.result import Result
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


with page(RESULTS) as tab:
    result = require_result(tab)
    view = viewpoint(result)
    display.answer(result.answer())
    with st.container():
        if result.opinions:
            st.caption(f"{display.md(result.opinions.reason)} Both are under “A second opinion”, below.")
        if fragility := result.fragility():
            display.explanation(" ".join(fragility))
        if for_whom := result.for_whom():
            display.alert(for_whom, "info")
            SUBGROUPS.link("See for whom it pays")
        for caution in result.cautions_at(view.wtp):
            display.alert(caution)

    plot = st.container()
    overlay = overlay_control(tab, result)
    if result.compares:
        with plot:
            display.exhibit(net_benefit(result, view, overlay))
        display.side_by_side([acceptability(view), plane(view)] if view.draws.uncertain else [plane(view)])
    for exhibit in (
        numbers(view),
        *second_opinion(result, view),
        *load_kind(result.analysis.kind).result_exhibits(result),
    ):
        display.exhibit(exhibit)

    st.header("How this was worked out", anchor=False)
    display.sentences([*result.reading, *result.methods])

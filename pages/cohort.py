"""Cohort and sensitivity: what the cohort does, and which parameters the answer turns on."""

import streamlit as st

from cea_engine.exhibits import viewpoint
from cea_engine.markov import exhibits
from cea_engine.markov.base_case import BaseCase, OneWay
from cea_engine.markov.spec import MarkovAnalysis
from pages.shared import display
from pages.shared.frame import page
from pages.shared.routes import COHORT
from pages.shared.shown import require_details

with page(COHORT) as workspace:
    result = require_details(workspace, COHORT, "Only a cohort model has a trace and a one-way analysis.")
    assert isinstance(result.analysis, MarkovAnalysis)
    view, base = viewpoint(result), BaseCase(**result.details["base_case"])
    opening, others = st.container(), view.draws.strategies[1:]
    strategy = st.selectbox("Strategy", others, others.index(view.rival), width=320, key=f"strategy of {others}")
    verdict, tornado = exhibits.tornado_exhibit(base, OneWay(**result.details["one_way"]), view, strategy)
    with opening:
        display.answer(verdict)
    display.exhibit(tornado)
    display.exhibit(exhibits.trace_exhibit(result.analysis, base, strategy))
    display.exhibit(exhibits.by_state_exhibit(base, view.currency, [view.draws.strategies[0], strategy]))

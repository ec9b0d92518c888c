"""Cohort and sensitivity: what the cohort does, and which parameters the answer turns on."""

import streamlit as st

from cea_engine.exhibits import viewpoint
from cea_engine.models.markov import exhibits
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.models.markov.spec import MarkovAnalysis
from pages.frame.navigation import page
from pages.frame.routes import COHORT
from pages.frame.shown import require_topic
from pages.widgets import display

with page(COHORT) as tab:
    result = require_topic(tab, COHORT, "Only a cohort model has a trace and a one-way analysis.")
    assert isinstance(result.analysis, MarkovAnalysis)
    view, found = viewpoint(result), MarkovFindings.of(result)
    base = found.base
    opening, others = st.container(), view.draws.strategies[1:]
    strategy = st.selectbox("Strategy", others, others.index(view.rival), width=320, key=f"strategy of {others}")
    verdict, tornado = exhibits.tornado_exhibit(base, found.one_way, view, strategy)
    with opening:
        display.answer(verdict)
    display.exhibit(tornado)
    display.exhibit(exhibits.trace_exhibit(result.analysis, base, strategy))
    display.exhibit(exhibits.by_state_exhibit(base, view.currency, [view.draws.strategies[0], strategy]))

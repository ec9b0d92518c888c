"""Extrapolation: five outcome models carry a trial to patients it did not enrol."""

from cea_engine.exhibits import viewpoint
from cea_engine.models.markov.extrapolation.exhibits import heterogeneity_exhibits
from cea_engine.models.markov.findings import MarkovFindings
from pages.frame.navigation import page
from pages.frame.routes import EXTRAPOLATION
from pages.frame.shown import require_topic
from pages.widgets import display

with page(EXTRAPOLATION) as tab:
    result = require_topic(tab, EXTRAPOLATION, "This page is for a cohort model whose risks come from a trial.")
    found = MarkovFindings.of(result).heterogeneity
    assert found is not None
    verdict, shown = heterogeneity_exhibits(found, viewpoint(result))
    display.answer(verdict)
    for exhibit in shown:
        display.exhibit(exhibit)

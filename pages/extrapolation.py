"""Extrapolation: five outcome models carry a trial to patients it did not enrol."""

from cea_engine.exhibits import viewpoint
from cea_engine.markov.extrapolation_exhibits import heterogeneity_exhibits
from cea_engine.markov.heterogeneity import Heterogeneity
from pages.shared import display
from pages.shared.frame import page
from pages.shared.routes import EXTRAPOLATION
from pages.shared.shown import require_details

with page(EXTRAPOLATION) as workspace:
    result = require_details(workspace, EXTRAPOLATION, "This page is for a cohort model whose risks come from a trial.")
    verdict, shown = heterogeneity_exhibits(Heterogeneity(**result.details["heterogeneity"]), viewpoint(result))
    display.answer(verdict)
    for exhibit in shown:
        display.exhibit(exhibit)

"""Missing data: what is missing, and whether it could change the decision."""

from cea_engine.exhibits import viewpoint
from cea_engine.trial.missing_exhibits import pattern_exhibit, sensitivity_exhibit, tipping_verdict
from cea_engine.trial.missingness import Missingness
from pages.shared import display
from pages.shared.frame import page
from pages.shared.routes import MISSING
from pages.shared.shown import require_details

with page(MISSING) as workspace:
    result = require_details(workspace, MISSING, "No patient in this analysis has a missing cost or effect.")
    view = viewpoint(result)
    display.answer(tipping_verdict(result, view))
    display.exhibit(sensitivity_exhibit(result, view))
    display.exhibit(pattern_exhibit(Missingness(**result.details["missing"]), result.draws.strategies))

"""Missing data: what is missing, and whether it could change the decision."""

from cea_engine.exhibits import viewpoint
from cea_engine.models.trial.exhibits.missing import pattern_exhibit, sensitivity_exhibit, tipping_verdict
from cea_engine.models.trial.findings.record import TrialFindings
from pages.frame.navigation import page
from pages.frame.routes import MISSING
from pages.frame.shown import require_topic
from pages.widgets import display

with page(MISSING) as tab:
    result = require_topic(tab, MISSING, "No patient in this analysis has a missing cost or effect.")
    view, missing = viewpoint(result), TrialFindings.of(result).missing
    assert missing is not None
    display.answer(tipping_verdict(result.draws, missing, view))
    display.exhibit(sensitivity_exhibit(result.draws, missing, view))
    display.exhibit(pattern_exhibit(missing, result.draws.strategies))

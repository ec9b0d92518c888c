"""Model checks: can the fit be believed?"""

from cea_engine.exhibits.checks import convergence
from cea_engine.models.registry import load_kind
from pages.frame.navigation import page
from pages.frame.routes import CHECKS
from pages.frame.shown import require_topic
from pages.widgets import display

with page(CHECKS) as tab:
    result = require_topic(tab, CHECKS, "No model was fitted to data in this analysis, so there is nothing to check.")
    shown = [*convergence(result), *load_kind(result.analysis.kind).check_exhibits(result)]
    doubts = [exhibit.title for exhibit in shown if exhibit.warnings]
    sampling = (
        "The chains agree and have enough draws" if result.diagnostics.converged else "The chains have not converged"
    )
    if result.diagnostics.converged and not result.settled:
        sampling = "The answer has converged, but the chains of the model, its second opinion, have not"
    fit = f"see the warning under “{'” and “'.join(doubts)}”" if doubts else "no check of the fit raises a warning"
    display.answer(f"{sampling}; {fit}.")
    for exhibit in shown:
        display.exhibit(exhibit)

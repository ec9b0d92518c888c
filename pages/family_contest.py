"""Compare models: does the choice of model change the decision?"""

from cea_engine.exhibits import viewpoint
from cea_engine.models.trial.exhibits.family_contest import contest_exhibits
from cea_engine.models.trial.findings.record import TrialFindings
from pages.frame.navigation import page
from pages.frame.routes import MODELS
from pages.frame.shown import require_topic
from pages.frame.starting import follow_up_button
from pages.widgets import display

with page(MODELS) as tab:
    result = require_topic(tab, MODELS, "Families of model are compared only in a trial analysis.")
    found = TrialFindings.of(result)
    if found.contest:
        verdict, shown = contest_exhibits(result, found.contest, viewpoint(result))
        display.answer(verdict)
        for exhibit in shown:
            display.exhibit(exhibit)
    else:
        display.explanation(
            f"The results use one model ({found.model_name}). Fit every other that can hold these "
            "data, to see whether the choice matters."
        )
        follow_up_button(tab, "compare", "Fit the candidate models", type="primary")

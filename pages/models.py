"""Compare models: does the choice of model change the decision?"""

from cea_engine.exhibits import viewpoint
from cea_engine.trial.comparison_exhibits import comparison_exhibits
from pages.shared import display
from pages.shared.frame import page
from pages.shared.routes import MODELS
from pages.shared.shown import require_details
from pages.shared.starting import follow_up_button

with page(MODELS) as workspace:
    result = require_details(workspace, MODELS, "Families of model are compared only in a trial analysis.")
    if "comparison" in result.details:
        verdict, shown = comparison_exhibits(result, viewpoint(result))
        display.answer(verdict)
        for exhibit in shown:
            display.exhibit(exhibit)
    else:
        display.explanation(
            f"The results use one model ({result.details['trial']['name']}). Fit every other that can hold these "
            "data, to see whether the choice matters."
        )
        follow_up_button(workspace, "compare", "Fit the candidate models", type="primary")

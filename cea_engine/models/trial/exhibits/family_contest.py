"""A trial's rival models side by side."""

from dataclasses import replace

import pandas as pd

from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.rivals import rivals
from cea_engine.models.trial.findings.record import Contest, TrialFindings
from cea_engine.results.result import Result


def contest_exhibits(result: Result, contest: Contest, view: Viewpoint) -> tuple[str, list[Exhibit]]:
    """The verdict, and the models from best to worst fit."""
    models, best = contest.models, contest.models[0].loo
    fits = {f"Model {place}": entry.draws(result.draws) for place, entry in enumerate(models, 1)}
    fit_table = pd.DataFrame(
        [
            {
                "Model": label,
                "Families and dependence": entry.name
                + " (used for the results)" * (entry.name == TrialFindings.of(result).model_name)
                + " (not converged)" * (not entry.converged),
                "Mean deviance": f"{entry.mean_deviance:,.1f}",
                "DIC": f"{entry.dic:,.1f}",
                "WAIC": f"{entry.waic:,.1f}",
                "LOO": f"{entry.loo:,.1f}" + "▲" * bool(entry.loo_unreliable),
                "Behind the best (SE)": f"{entry.loo - best:,.1f} ({entry.loo_difference_se:,.1f})",
            }
            for label, entry in zip(fits, models, strict=True)
        ]
    )
    caption = (
        f"Lower is better. Mean deviance measures fit to the {contest.patients:,} complete cases; the deviance "
        "and widely applicable information criteria (DIC, WAIC) and leave-one-out cross-validation (LOO) also charge "
        "for complexity. A gap under two standard errors (SE) is no real gap. ▲ marks a LOO that a few extreme "
        "patients make unreliable."
    )
    verdict, decisions = rivals("What each model decides", fits, view, "model", "Model")
    decided = decisions.tables[0].drop(columns=["Net benefit", "ICER"])
    table = fit_table.merge(decided, on="Model").assign(Model=range(1, len(models) + 1))
    return verdict, [
        replace(decisions, tables=[]),
        Exhibit("Fit and findings, model by model", caption, tables=[table]),
    ]

"""The patients before any model is fitted."""

import numpy as np

from cea_engine.core.formats import in_currency
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.data import baseline
from cea_engine.exhibits.figures.distributions import histogram_figure, step_figure
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.spec import SurvivalAnalysis


def data_exhibits(analysis: SurvivalAnalysis, patients: Patients) -> list[Exhibit]:
    members = {arm: patients.treated == index for index, arm in enumerate(patients.arms)}
    curves = {arm: kaplan_meier(patients.time[rows], patients.died[rows]) for arm, rows in members.items()}
    costs = {arm: patients.cost[rows] for arm, rows in members.items()}
    return [
        baseline(patients.baseline, patients.treated.astype(np.int64), patients.arms),
        Exhibit(
            "Survival and cost as observed",
            "Kaplan–Meier curves, and each patient's cost to the end of their follow-up. Neither is adjusted for "
            "confounding.",
            [
                step_figure(curves, f"Time ({analysis.data.time_unit})", "Alive"),
                histogram_figure(costs, in_currency("Cost", analysis.decision.currency)),
            ],
        ),
    ]

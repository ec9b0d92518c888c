"""The patients before any model is fitted."""

import pandas as pd

from cea_engine.data.balance import IMBALANCE, baseline_table
from cea_engine.exhibits import Exhibit
from cea_engine.figures.distributions import histogram_figure, step_figure
from cea_engine.figures.theme import in_currency
from cea_engine.survival.kaplan_meier import kaplan_meier
from cea_engine.survival.patients import Patients
from cea_engine.survival.spec import SurvivalAnalysis


def data_exhibits(analysis: SurvivalAnalysis, patients: Patients) -> list[Exhibit]:
    members = {arm: patients.treated == index for index, arm in enumerate(patients.arms)}
    arms = pd.Series(pd.Categorical.from_codes(patients.treated.astype(int), patients.arms))
    curves = {arm: kaplan_meier(patients.time[rows], patients.died[rows]) for arm, rows in members.items()}
    costs = {arm: patients.cost[rows] for arm, rows in members.items()}
    return [
        Exhibit(
            "The arms at baseline",
            f"A standardised mean difference beyond ±{IMBALANCE} (▲) means that the arms were not alike. The model "
            "adjusts for it.",
            tables=[baseline_table(patients.baseline, arms)],
        ),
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

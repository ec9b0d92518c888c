"""A trial's exhibits for the Data page, the model checks and the report."""

import numpy as np

from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.checks import predictive
from cea_engine.exhibits.data import baseline
from cea_engine.figures.distributions import histogram_figure
from cea_engine.formats import capital, in_currency
from cea_engine.result import Result
from cea_engine.trial.comparison_exhibits import comparison_exhibits
from cea_engine.trial.missing_exhibits import pattern_exhibit, sensitivity_exhibit, tipping_verdict
from cea_engine.trial.missingness import describe_missingness
from cea_engine.trial.patients import Trial
from cea_engine.trial.spec import TrialAnalysis


def data_exhibits(analysis: TrialAnalysis, trial: Trial) -> list[Exhibit]:
    figures = [
        histogram_figure(
            {arm: measure.total[measure.complete & (trial.arm == index)] for index, arm in enumerate(trial.arms)}, title
        )
        for measure, title in (
            (trial.cost, in_currency("Cost", analysis.decision.currency)),
            (trial.effect, capital(trial.units)),
        )
    ]
    shown = [
        baseline(trial.baseline, trial.arm, trial.arms),
        Exhibit("Cost and effect as observed", "For patients with nothing missing from the total shown.", figures),
    ]
    return (
        shown
        if trial.complete.all()
        else [*shown, pattern_exhibit(describe_missingness(trial, np.zeros(0)), trial.arms)]
    )


def check_exhibits(result: Result) -> list[Exhibit]:
    checks, titles = (
        result.details["checks"],
        [in_currency("Cost", result.analysis.decision.currency), capital(result.draws.units)],
    )
    note = " Only complete cases are shown, and they may differ from the rest." if "missing" in result.details else ""
    return [predictive(checks["observed"], checks["predicted"], result.draws.strategies, titles, "effect", note)]


def report_exhibits(result: Result) -> list[Exhibit]:
    view, shown = viewpoint(result), []
    if "missing" in result.details:
        shown.append(sensitivity_exhibit(result, view).led_by(tipping_verdict(result, view)))
    if "comparison" in result.details:
        verdict, (decisions, fits) = comparison_exhibits(result, view)
        shown += [decisions.led_by(verdict), fits]
    return shown

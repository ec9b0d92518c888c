"""A trial's exhibits for the Data page, the model checks and the report."""

from dataclasses import replace

import numpy as np

from cea_engine.core.formats import capital, in_currency
from cea_engine.decision.opinions import NAMES
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.checks import predictive
from cea_engine.exhibits.data import baseline
from cea_engine.exhibits.figures.distributions import histogram_figure
from cea_engine.exhibits.groups import ROWS_A_PLOT, ROWS_ON_PAPER, clearest_forest, forest_exhibits
from cea_engine.models.trial.exhibits.design import balance_exhibit, categories_exhibit, clustering_exhibit
from cea_engine.models.trial.exhibits.family_contest import contest_exhibits
from cea_engine.models.trial.exhibits.missing import pattern_exhibit, sensitivity_exhibit, tipping_verdict
from cea_engine.models.trial.findings.missingness import describe_missingness
from cea_engine.models.trial.findings.record import TrialFindings
from cea_engine.models.trial.findings.subgroups import Subgroups, against_control
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.spec import TrialAnalysis
from cea_engine.results.result import Result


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
    if not (recorded := trial.as_recorded()).complete.all():
        shown.append(pattern_exhibit(describe_missingness(recorded, np.zeros(0)), trial.arms))
    return shown


def result_exhibits(result: Result) -> list[Exhibit]:
    found, arms, shown = TrialFindings.of(result), result.draws.strategies, []
    if found.cost_categories:
        shown.append(categories_exhibit(found.cost_categories, arms, result.analysis.decision.currency))
    if found.clustering:
        shown.append(clustering_exhibit(found.clustering, result.draws.units))
    if found.balance:
        shown.append(balance_exhibit(found.balance, arms))
    return shown


def subgroup_exhibits(result: Result, subgroups: Subgroups, strategy: str, rows: int = ROWS_A_PLOT) -> list[Exhibit]:
    return forest_exhibits(
        subgroups.by_strategy[strategy], {}, [NAMES["corrected"]], against_control(result, strategy), rows
    )


def check_exhibits(result: Result) -> list[Exhibit]:
    found = TrialFindings.of(result)
    titles = [in_currency("Cost", result.analysis.decision.currency), capital(result.draws.units)]
    note = " Only complete cases are shown, and they may differ from the rest." if found.missing else ""
    return [predictive(found.cost_check, found.effect_check, result.draws.strategies, titles, "effect", note)]


def report_exhibits(result: Result) -> list[Exhibit]:
    found, view, shown = TrialFindings.of(result), viewpoint(result), []
    if subgroups := found.subgroups:
        for strategy in subgroups.by_strategy:
            shown.append(Exhibit("For whom?", subgroups.verdict(against_control(result, strategy))))
            shown += subgroup_exhibits(result, subgroups, strategy, ROWS_ON_PAPER)
    if missing := found.missing:
        shown.append(
            sensitivity_exhibit(result.draws, missing, view).led_by(tipping_verdict(result.draws, missing, view))
        )
    if found.contest:
        verdict, (decisions, fits) = contest_exhibits(result, found.contest, view)
        shown += [decisions.led_by(verdict), fits]
    return shown


def for_whom_exhibit(result: Result) -> Exhibit | None:
    if (subgroups := TrialFindings.of(result).subgroups) is None:
        return None
    strategy = result.price().strategy
    view = against_control(result, strategy)
    return Exhibit("For whom?", subgroups.verdict(view), clearest_forest(subgroups.by_strategy[strategy], view))


def missing_data_exhibit(result: Result) -> Exhibit | None:
    missing = TrialFindings.of(result).missing
    return replace(sensitivity_exhibit(result.draws, missing, viewpoint(result)), caption="") if missing else None

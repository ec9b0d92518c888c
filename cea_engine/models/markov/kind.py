"""Registers the cohort-model family."""

import numpy as np

from cea_engine.cohort.exhibits import by_cohort_exhibit, input_exhibits
from cea_engine.cohort.findings import severity_exhibits
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.formulas.exhibits import model_exhibits, sensitivity_slide
from cea_engine.models.markov.disclosure import coarsen
from cea_engine.models.markov.examples import EXAMPLES
from cea_engine.models.markov.extrapolation.exhibits import heterogeneity_exhibits
from cea_engine.models.markov.extrapolation.risk_curves import CurveChain, OutcomeModels
from cea_engine.models.markov.extrapolation.trial_data import TrialData
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.models.markov.fit import fit_markov
from cea_engine.models.markov.reading import read_model
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.models.markov.spreadsheet import live_workbook
from cea_engine.models.registry import Kind
from cea_engine.results.result import Result


def _compile() -> None:
    patients = np.arange(60)
    models = OutcomeModels(TrialData(("a", "b"), patients % 2 == 0, patients % 3 == 0, patients * 1.0), (0, 60))
    CurveChain(models, np.random.default_rng(1), 10).advance(1)


def _report_exhibits(result: Result) -> list[Exhibit]:
    shown = model_exhibits(result)
    if spread := MarkovFindings.of(result).heterogeneity:
        verdict, (decisions, *curves) = heterogeneity_exhibits(spread, viewpoint(result))
        shown += [decisions.led_by(verdict), *curves]
    return shown


KIND = Kind(
    spec=MarkovAnalysis,
    prepare=read_model,
    fit=fit_markov,
    strategies=lambda model: model.base.strategies,
    result_exhibits=severity_exhibits,
    report_exhibits=_report_exhibits,
    compile=_compile,
    needs_kernels=lambda analysis: analysis.trial is not None,
    examples=EXAMPLES,
    for_whom=by_cohort_exhibit,
    sensitivity=sensitivity_slide,
    input_exhibits=input_exhibits,
    live_workbook=live_workbook,
    coarsen=coarsen,
)

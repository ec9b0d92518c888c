"""Registers the cohort-model family."""

import numpy as np

from cea_engine.models.markov.examples import EXAMPLES
from cea_engine.models.markov.exhibits import report_exhibits
from cea_engine.models.markov.extrapolation.risk_curves import CurveChain, OutcomeModels
from cea_engine.models.markov.fit import fit_markov
from cea_engine.models.markov.inputs import TrialData
from cea_engine.models.markov.reading import read_model
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.models.registry import Kind


def _compile() -> None:
    patients = np.arange(60)
    models = OutcomeModels(TrialData(("a", "b"), patients % 2 == 0, patients % 3 == 0, patients * 1.0), (0, 60))
    CurveChain(models, np.random.default_rng(1), 10).advance(1)


KIND = Kind(
    spec=MarkovAnalysis,
    prepare=read_model,
    fit=fit_markov,
    strategies=lambda model: model.base.strategies,
    report_exhibits=report_exhibits,
    compile=_compile,
    needs_kernels=lambda analysis: analysis.trial is not None,
    examples=EXAMPLES,
)

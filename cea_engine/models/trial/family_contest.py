"""Fits the candidate models side by side, to see whether the choice changes the decision."""

from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np

from cea_engine.core.arrays import Floats, evenly
from cea_engine.decision.draws import Amounts
from cea_engine.inference.monitor import Monitor
from cea_engine.models.trial.findings.record import Contest, Contestant, TrialFindings
from cea_engine.models.trial.fit import draws_of, sample_model
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.criteria import dic, leave_one_out, waic
from cea_engine.models.trial.sampler.families import candidate_outcomes
from cea_engine.models.trial.sampler.joint_model import JointModel
from cea_engine.models.trial.spec import Factorisation, TrialAnalysis
from cea_engine.results.result import Result

CRITERIA_DRAWS, KEPT_DRAWS = 1000, 4000


def _candidates(result: Result, analysis: TrialAnalysis, trial: Trial) -> list[JointModel]:
    """Every pair of families, and the fitted pair under the other factorisations."""
    found = TrialFindings.of(result)
    fitted, models = (found.cost_family, found.effect_family), []
    for cost, effect in product(*candidate_outcomes(trial, analysis, everything=True)):
        ways = get_args(Factorisation) if (cost.family, effect.family) == fitted else (analysis.model.factorisation,)
        models += [JointModel.of(cost, effect, way, trial) for way in ways]
    return models


def _assess(model: JointModel, analysis: TrialAnalysis, trial: Trial, monitor: Monitor) -> tuple[Contestant, Floats]:
    """With each patient's share of LOO."""
    sample, complete = sample_model(trial, model, analysis, monitor), trial.keep(trial.complete)
    rows = sample.pooled[evenly(len(sample.pooled), min(CRITERIA_DRAWS, max(100, 20_000_000 // len(complete.arm))))]
    density, at_mean = (
        np.sum(
            [model.log_density(outcome, sample.chains[0].parameters(drawn), complete) for outcome in range(2)], axis=0
        )
        for drawn in (rows, rows.mean(axis=0, keepdims=True))
    )
    pointwise, unreliable = leave_one_out(density)
    draws = draws_of(sample, trial, analysis).thinned(KEPT_DRAWS)
    contestant = Contestant(
        name=model.name,
        mean_deviance=float(-2 * density.sum(axis=1).mean()),
        dic=dic(density, at_mean),
        waic=waic(density),
        loo=float(pointwise.sum()),
        loo_unreliable=unreliable,
        loo_difference_se=0.0,
        converged=sample.diagnostics.converged,
        means=Amounts(draws.cost, draws.effect),
    )
    return contestant, pointwise


def compare_models(result: Result, trial: Trial, monitor: Monitor) -> Result:
    """Criteria are of the joint likelihood of the patients with nothing missing, on the outcomes' own scales."""
    analysis = result.analysis
    assert isinstance(analysis, TrialAnalysis)
    models, assessed = _candidates(result, analysis, trial), []
    for index, model in enumerate(models, 1):
        monitor.stage(f"Model {index} of {len(models)}")
        assessed.append(_assess(model, analysis, trial, monitor))
    assessed.sort(key=lambda pair: pair[0].loo)
    _, best = assessed[0]
    ranked = [
        replace(contestant, loo_difference_se=float((pointwise - best).std() * np.sqrt(len(best))))
        for contestant, pointwise in assessed
    ]
    return replace(result, findings=replace(TrialFindings.of(result), contest=Contest(ranked, len(best))))

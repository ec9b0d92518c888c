"""Runs a cohort model: its base case, its one-way analysis, and its simulations if anything is uncertain."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from cea_engine.core.arrays import Arrays, Floats, evenly
from cea_engine.core.errors import InputError
from cea_engine.decision.draws import Draws
from cea_engine.formulas.distributions import draw_parameters
from cea_engine.inference.diagnostics import Diagnostics, diagnose, reported_quantities
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.nuts_chain import divergence_warnings
from cea_engine.models.markov.base_case import base_case, one_way
from cea_engine.models.markov.cohort import Risk
from cea_engine.models.markov.extrapolation.heterogeneity import carry_to_population, sample_curves
from cea_engine.models.markov.extrapolation.risk_curves import TITLES, OutcomeModels, as_risk
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.models.markov.reading import ReadModel
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.results.patient_level import PatientLevel
from cea_engine.results.result import Result

COUNTING_WORDS = {
    "start": "at the start of each cycle",
    "end": "at the end of each cycle",
    "trapezoid": "at the mean of each cycle's start and end (the trapezoid rule)",
}


def as_draws(strategies: list[str], totals: Floats) -> Draws:
    """From strategy × (cost, effect) × draw."""
    return Draws(tuple(strategies), totals[:, 0].T, totals[:, 1].T)


def _methods(analysis: MarkovAnalysis, model: ReadModel, draws: int) -> list[str]:
    settings, ages, uncertain = analysis.model, model.runner.cohorts.ages, len(model.runner.structure.distributions)
    cohort = (
        f"A population of {len(ages)} cohorts aged {ages[0]:g} to {ages[-1]:g}"
        if len(ages) > 1
        else f"A cohort aged {ages[0]:g}"
        if ages[0]
        else "A cohort"
    )
    return [
        f"{cohort} moves among {len(settings.states)} states for {settings.cycles:,} cycles of "
        f"{settings.cycle_years:.4g} year{'s' * (settings.cycle_years != 1)}, counted "
        f"{COUNTING_WORDS[settings.counting]}.",
        settings.discount.description(),
        f"Results are means of {draws:,} simulations, with {uncertain} parameter{'s' * (uncertain != 1)} drawn from "
        "distributions."
        if draws > 1
        else "No parameter has a distribution, so this is one run with no measure of uncertainty.",
    ]


def _result(
    analysis: MarkovAnalysis,
    model: ReadModel,
    draws: Draws,
    parameters: dict[str, Floats],
    risk: Risk | None,
    monitor: Monitor,
) -> Result:
    monitor.stage("Varying one parameter at a time")
    base = base_case(model.runner, risk) if risk else model.base
    return Result(
        analysis,
        draws,
        cautions=list(model.warnings),
        methods=_methods(analysis, model, len(draws.cost)),
        findings=MarkovFindings(base, one_way(analysis, model.runner, risk, monitor)),
        parameters=parameters,
    )


def _fit_with_trial(analysis: MarkovAnalysis, model: ReadModel, monitor: Monitor, resume: Arrays | None) -> Result:
    evidence, section = model.evidence, analysis.trial
    assert evidence is not None
    assert section is not None
    monitor.stage("Fitting the five outcome models")
    models = OutcomeModels(evidence.trial, evidence.span, section.direction)
    sample = sample_curves(models, analysis.sampler, monitor, resume)
    chains = len(sample.chains)
    rows = sample.kept[:, evenly(sample.kept.shape[1], -(-analysis.model.draws // chains))].reshape(
        -1, sample.trace.shape[2]
    )
    parameters = draw_parameters(model.runner.structure.distributions, len(rows), analysis.sampler.seed)
    found = carry_to_population(model, models, rows, parameters, section.modifier, monitor)

    drawn, some = (
        found.draws(TITLES[section.model], model.base.strategies),
        models.risk(section.model, rows[evenly(len(rows), 500)]),
    )
    mean_risk = as_risk(
        lambda values, arm, _: logit(some(values[:, None], np.array(arm), slice(None)).mean(axis=1, keepdims=True))
    )
    low, high = (
        models.log_odds(section.model, rows, np.array([end]), 1)[0]
        - models.log_odds(section.model, rows, np.array([end]), 0)[0]
        for end in models.span
    )
    learnable = parameters | {
        f"Log odds ratio at {section.modifier} {end:g}": values
        for end, values in zip(models.span, (low, high), strict=True)
    }
    result = _result(analysis, model, drawn, learnable, mean_risk, monitor)
    by_chain = (values.reshape(chains, -1, len(drawn.strategies)) for values in (drawn.cost, drawn.effect))
    reported = diagnose(reported_quantities(drawn.strategies, next(by_chain), next(by_chain), drawn.units))
    diagnostics = Diagnostics(reported.rhat | sample.diagnostics.rhat, reported.ess | sample.diagnostics.ess)

    cautions = [*result.cautions, *divergence_warnings(sample.chains, len(sample.pooled), "An outcome model's sampler")]
    if found.share_outside:
        low, high = found.trial_range
        cautions.append(
            f"{found.share_outside:.0%} of the target population starts outside the trial's range of "
            f"{section.modifier} ({low:g} to {high:g}), where the treatment's effect is extrapolated. See "
            "Extrapolation for how much the model matters."
        )
    methods = [
        *result.methods,
        f"Risks come from the {TITLES[section.model].lower()} model of the trial's {len(evidence.trial.event):,} "
        "patients; four other models were fitted beside it.",
        sample.description(),
    ]
    sample = replace(sample, diagnostics=diagnostics)
    return replace(
        result,
        diagnostics=diagnostics,
        chains=chains,
        patients=len(evidence.trial.event),
        cautions=cautions,
        methods=methods,
        findings=replace(MarkovFindings.of(result), heterogeneity=found),
        sampling=sample.record(),
        patient_level=PatientLevel(chains=sample.unfinished()),
    )


def fit_markov(analysis: MarkovAnalysis, model: ReadModel, monitor: Monitor, resume: Arrays | None) -> Result:
    if len(analysis.strategies) < 2:
        raise InputError("The model has one strategy, so there is nothing to compare.", "Add another.")
    if model.evidence:
        return _fit_with_trial(analysis, model, monitor, resume)
    runner = model.runner
    parameters = draw_parameters(runner.structure.distributions, analysis.model.draws, analysis.sampler.seed)
    if not parameters:
        return _result(analysis, model, model.base.draws, {}, None, monitor)
    monitor.stage("Simulating")
    totals = runner.pooled(runner.simulate(parameters, analysis.model.draws, None, monitor))
    return _result(analysis, model, as_draws(model.base.strategies, totals), parameters, None, monitor)

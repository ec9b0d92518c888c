"""Runs a cohort model: its base case, its one-way analysis, and its simulations if anything is uncertain."""

from dataclasses import replace

import numpy as np

from cea_engine.cohort.fit import general_methods, simulations
from cea_engine.cohort.severity import severity
from cea_engine.core.arrays import Arrays, evenly
from cea_engine.curves.in_use import CurvesInUse, with_draws
from cea_engine.curves.spec import ENDPOINTS
from cea_engine.decision.draws import Draws
from cea_engine.formulas.distributions import draw_parameters
from cea_engine.formulas.findings import SCENARIO_DRAWS
from cea_engine.formulas.model import Values
from cea_engine.formulas.sensitivity import base_case, one_way
from cea_engine.inference.diagnostics import Diagnostics, diagnose, reported_quantities
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.nuts_chain import divergence_warnings
from cea_engine.models.markov.extrapolation.heterogeneity import carry_to_population, sample_curves
from cea_engine.models.markov.extrapolation.risk_curves import TITLES, OutcomeModels
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.models.markov.reading import ReadModel
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.models.markov.supplies import RiskTable
from cea_engine.results.patient_level import PatientLevel
from cea_engine.results.result import Result


def _result(
    analysis: MarkovAnalysis,
    read: ReadModel,
    draws: Draws,
    parameters: Values,
    monitor: Monitor,
    risks: RiskTable | None = None,
    curves: CurvesInUse | None = None,
) -> Result:
    monitor.stage("Varying one input at a time")
    model = read.on(risks.risk) if risks else read.model
    base, people = base_case(model) if risks else read.base, model.people
    findings = MarkovFindings(
        base, one_way(model, monitor), people=people, severity=severity(model), risks=risks, curves=curves
    )
    methods = [
        f"{people.cohorts.description()} moves among {len(model.states)} states.",
        *model.timing.description(),
        *(
            f"{ENDPOINTS[name]} follows {curves.description(name)}."
            for name in (curves.members if curves else ())
            if curves
        ),
        *general_methods(model, len(draws.cost)),
    ]
    return Result(
        analysis, draws, cautions=list(read.warnings), methods=methods, findings=findings, parameters=parameters
    )


def _fit_with_trial(analysis: MarkovAnalysis, model: ReadModel, monitor: Monitor, resume: Arrays | None) -> Result:
    evidence, section = model.trial, analysis.trial
    assert evidence is not None
    assert section is not None
    monitor.stage("Fitting the five outcome models")
    models = OutcomeModels(evidence.trial, evidence.span, section.direction)
    sample = sample_curves(models, analysis.sampler, monitor, resume)
    chains = len(sample.chains)
    rows = sample.kept[:, evenly(sample.kept.shape[1], -(-analysis.model.draws // chains))].reshape(
        -1, sample.trace.shape[2]
    )
    parameters = draw_parameters(model.model.parameters.distributions, len(rows), analysis.sampler.seed)
    found = carry_to_population(model, models, rows, parameters, section.modifier, monitor)

    drawn = found.draws(TITLES[section.model], model.base.draws)
    kept = [models.log_odds(section.model, rows[:SCENARIO_DRAWS], evidence.asked, arm) for arm in range(2)]
    low, high = (
        models.log_odds(section.model, rows, np.array([end]), 1)[0]
        - models.log_odds(section.model, rows, np.array([end]), 0)[0]
        for end in models.span
    )
    learnable = parameters | {
        f"Log odds ratio at {section.modifier} {end:g}": values
        for end, values in zip(models.span, (low, high), strict=True)
    }
    result = _result(analysis, model, drawn, learnable, monitor, RiskTable(evidence.asked, np.array(kept, np.float32)))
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


def fit_markov(analysis: MarkovAnalysis, read: ReadModel, monitor: Monitor, resume: Arrays | None) -> Result:
    if read.trial:
        return _fit_with_trial(analysis, read, monitor, resume)
    if not read.evidence or not read.fits:
        return _result(analysis, read, *simulations(read.model, read.base, monitor), monitor)
    rng, warnings = np.random.default_rng([analysis.sampler.seed, 7]), list[str]()
    curves = with_draws(read.evidence.arms, read.fits, analysis.model.draws, float(read.base.years[-1]), rng, warnings)
    draws, parameters = simulations(read.on(None, curves), read.base, monitor, curves.count)
    result = _result(
        analysis, read, draws, parameters | curves.summaries(float(read.base.years[-1])), monitor, curves=curves
    )
    return replace(result, cautions=result.cautions + warnings, patients=read.evidence.patients)

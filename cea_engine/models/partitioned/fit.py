"""Runs a partitioned model: joint draws of its curves, then its simulations and checks."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cea_engine.cohort.fit import general_methods, simulations
from cea_engine.cohort.severity import severity
from cea_engine.core.arrays import Arrays, Floats
from cea_engine.core.errors import InputError
from cea_engine.curves.candidates import weighed
from cea_engine.curves.families import STANDARD
from cea_engine.curves.in_use import CurvesInUse, at_estimates, chosen, fitted, with_draws
from cea_engine.curves.published import rebuilt_patients
from cea_engine.curves.spec import AVERAGE, ENDPOINTS, OVERALL, TRANSITIONS
from cea_engine.curves.splines import BY_LIKELIHOOD, MSPLINE
from cea_engine.formulas.model import HORIZON
from cea_engine.formulas.sensitivity import base_case, one_way
from cea_engine.inference.chains import Sample
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.nuts_chain import divergence_warnings
from cea_engine.models.partitioned.catalogue import catalogue
from cea_engine.models.partitioned.cautions import curve_cautions
from cea_engine.models.partitioned.findings import PartitionedFindings
from cea_engine.models.partitioned.model import PartitionedModel
from cea_engine.models.partitioned.mspline.outside import outside_counts
from cea_engine.models.partitioned.mspline.sampling import SplineChain, as_members, build_unit, sample_splines
from cea_engine.models.partitioned.reading import ReadCurves, population_cumulative, with_background
from cea_engine.models.partitioned.spec import PartitionedAnalysis
from cea_engine.models.partitioned.three_states import ThreeStates
from cea_engine.results.patient_level import PatientLevel
from cea_engine.results.result import Result


def _with_splines(
    analysis: PartitionedAnalysis, read: ReadCurves, stand_ins: CurvesInUse, monitor: Monitor, resume: Arrays | None
) -> tuple[CurvesInUse, Sample[SplineChain] | None, dict[str, Floats]]:
    choices, horizon, arms = analysis.curves, float(read.base.years[-1]), list(range(len(stand_ins.arms)))
    background = (
        partial(population_cumulative, read.model.people) if choices.population_mortality == "additive" else None
    )
    units = [
        build_unit(
            name,
            own,
            times,
            read.counts if name == OVERALL else outside_counts(None, None, [], []),
            choices.mspline,
            horizon,
            background,
        )
        for name, times in read.times.items()
        if getattr(choices, name) == MSPLINE
        for own in ([arms] if choices.fit == "joint" else [[arm] for arm in arms])
    ]
    if not units:
        return stand_ins, None, {}
    monitor.stage("Sampling the M-splines")
    sample, traces = sample_splines(units, stand_ins.arms, horizon, analysis.sampler, monitor, resume)
    follow_up = read.evidence.follow_up
    years, everything = np.linspace(0, follow_up, 21), slice(0, stand_ins.count)
    hope = {
        name: np.array([np.exp(-stand_ins.cumulative(name, arm, years, everything)).sum(axis=0) for arm in arms])
        for name in read.times
    }
    members = {name: [member] for name, member in as_members(units, sample, hope, stand_ins.count, follow_up).items()}
    return replace(stand_ins, members=stand_ins.members | members), sample, traces


def _three_states(
    analysis: PartitionedAnalysis, read: ReadCurves, model: PartitionedModel, curves: CurvesInUse
) -> Floats | None:
    """The base case under the illness–death model, if patients' endpoints are paired and each move has events."""
    evidence, choices, fits = read.evidence, analysis.curves, {}
    if TRANSITIONS[0] not in evidence.times:
        return None
    with suppress(InputError):
        for name in TRANSITIONS:
            choice, times = getattr(choices, name), evidence.times[name]
            if choices.population_mortality == "additive" and name != TRANSITIONS[0]:
                times = with_background(times, model.people)
            names = (choice,) if choice in BY_LIKELIHOOD else tuple(STANDARD)
            every = fitted(evidence, name, times, names, joint=choices.fit == "joint")
            fits[name] = chosen(
                weighed(every, plateaus_allowed=bool(choices.population_mortality)),
                name,
                names[0] if len(names) == 1 else AVERAGE,
            )
        return model.on(ThreeStates(at_estimates(evidence.arms, fits), curves)).course().totals
    return None


def _methods(analysis: PartitionedAnalysis, model: PartitionedModel, curves: CurvesInUse, outside: int) -> list[str]:
    choices = analysis.curves
    how = "to each arm apart" if choices.fit == "by_arm" else "to all arms together, with a treatment effect"
    methods = [
        f"{model.people.cohorts.description()} is divided among {len(model.states)} states by survival curves, fitted "
        f"{how}."
    ]
    methods += [f"{ENDPOINTS[name]}: {curves.description(name)}." for name in curves.members]
    if any(len(own) > 1 for own in curves.members.values()):
        methods.append(
            "Each simulation takes one of the plausible curves, so the answer carries the uncertainty of that choice."
        )
    if outside:
        methods.append(f"Overall survival also rests on {outside} counts or beliefs from outside the trial.")
    if waning := choices.waning:
        methods.append(
            f"From year {waning.start_year:g} to {waning.end_year:g}, hazards wane to those of {model.arms[0]}."
        )
    if choices.population_mortality:
        methods.append(
            "The general population's death rate is "
            f"{'a floor under' if choices.population_mortality == 'floor' else 'added to'} every hazard."
        )
    return methods + model.timing.description()


def fit_partitioned(analysis: PartitionedAnalysis, read: ReadCurves, monitor: Monitor, resume: Arrays | None) -> Result:
    rng, warnings, horizon = (
        np.random.default_rng([analysis.sampler.seed, 7]),
        list(read.general_warnings),
        float(read.base.years[-1]),
    )
    drawn = with_draws(read.evidence.arms, read.in_use, analysis.model.draws, horizon, rng, warnings)
    curves, sample, traces = _with_splines(analysis, read, drawn, monitor, resume)
    model = read.model.on(curves)
    base = base_case(model)
    draws, parameters = simulations(model, base, monitor, curves.count)
    monitor.stage("Trying each curve and each input")
    findings = PartitionedFindings(
        base,
        one_way(model, monitor),
        people=model.people,
        severity=severity(model),
        curves=curves,
        fits=catalogue(read, model, curves),
        follow_up=read.evidence.follow_up,
        within_follow_up=model.course({HORIZON: min(read.evidence.follow_up, horizon)}).totals,
        rebuilt_patients=rebuilt_patients(read.evidence) if read.evidence.digitised else None,
        three_states=_three_states(analysis, read, model, curves),
    )
    result = Result(
        analysis,
        draws,
        patients=read.evidence.patients,
        cautions=warnings + curve_cautions(model, curves),
        methods=_methods(analysis, model, curves, len(read.counts.arm)) + general_methods(model, curves.count),
        findings=findings,
        parameters=parameters | curves.summaries(horizon),
    )
    if sample is None:
        return result
    return replace(
        result,
        diagnostics=sample.diagnostics,
        cautions=result.cautions + divergence_warnings(sample.chains, len(sample.pooled)),
        methods=[*result.methods, sample.description()],
        sampling=sample.record(traces),
        patient_level=PatientLevel(chains=sample.unfinished()),
    )

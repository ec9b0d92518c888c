"""Makes both estimates, chooses which leads, and gathers what the results pages need."""

import numpy as np

from cea_engine.core.arrays import Arrays, Floats
from cea_engine.core.formats import capital, in_currency
from cea_engine.decision.opinions import Estimator, Opinion, Opinions
from cea_engine.inference.chains import Sample, chain_generators, run_chains
from cea_engine.inference.diagnostics import Diagnostics
from cea_engine.inference.monitor import Monitor, Running
from cea_engine.models.survival.corrected.estimator import Corrected
from cea_engine.models.survival.estimates import Estimates
from cea_engine.models.survival.findings.checks import model_checks
from cea_engine.models.survival.findings.covariate_groups import by_covariate
from cea_engine.models.survival.findings.doubts import doubts_after_sampling, doubts_before_sampling, weighting_cautions
from cea_engine.models.survival.findings.overlap import assess_overlap
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.findings.subgroups import find_subgroups
from cea_engine.models.survival.leader import Referee
from cea_engine.models.survival.methods import describe_correction, describe_model, describe_question
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.chain import SurvivalChain
from cea_engine.models.survival.sampler.covariate_scores import condensed
from cea_engine.models.survival.sampler.design import Design, build_design
from cea_engine.models.survival.sampler.family import choose_family
from cea_engine.models.survival.sampler.kernels.g_computation import TIME_OUTCOME
from cea_engine.models.survival.sampler.kernels.iteration import COST_CLUSTERS, SUBCLUSTERS
from cea_engine.models.survival.sampler.posterior import individuals
from cea_engine.models.survival.sampler.priors import build_prior
from cea_engine.models.survival.spec import SurvivalAnalysis
from cea_engine.results.patient_level import PatientLevel
from cea_engine.results.result import Result

LIVE_DRAWS = 250  # a chain


def _cluster_counts(trace: Floats) -> dict[str, Floats]:
    return {"Cost clusters": trace[..., COST_CLUSTERS], "Survival subclusters": trace[..., SUBCLUSTERS]}


def _sample(
    analysis: SurvivalAnalysis, design: Design, referee: Referee, monitor: Monitor, resume: Arrays | None
) -> Sample[SurvivalChain]:
    estimates, prior = referee.estimates, build_prior(design, analysis.priors)
    generators = chain_generators(analysis.sampler.seed, analysis.sampler.chains)
    chains = [SurvivalChain(design, prior, rng, index) for index, rng in enumerate(generators)]

    def judged(kept: Floats) -> dict[str, Floats]:
        return estimates.quantities(estimates.model(kept))

    def watched(trace: Floats) -> dict[str, Floats]:
        cost, gain = np.moveaxis(estimates.differences(estimates.model(trace)), 2, 0)
        extra_cost = in_currency("Extra cost", analysis.decision.currency)
        return {extra_cost: cost, f"{capital(estimates.unit)}s gained": gain, **_cluster_counts(trace)}

    def running(trace: Floats) -> Running:
        recent = trace[:, -min(LIVE_DRAWS, -(-trace.shape[1] // 2)) :]
        weighted = estimates.weighted()
        beyond = estimates.beyond_reach(recent)[:, np.arange(weighted.shape[1]) % recent.shape[1]]
        model, corrected = estimates.draws(estimates.model(trace)), estimates.draws(weighted + beyond)
        return Running(model, len(trace), corrected, "model" if analysis.model.estimator == "model" else "corrected")

    return run_chains(chains, referee.plan, judged, watched, monitor, resume, enough=referee.enough, running=running)


def fit_survival(analysis: SurvivalAnalysis, patients: Patients, monitor: Monitor, resume: Arrays | None) -> Result:
    monitor.stage("Weighting for treatment and censoring")
    corrected = Corrected(patients, analysis, monitor)
    overlap = assess_overlap(patients, analysis, corrected.propensity)
    modelled = condensed(patients.ended_at(analysis.model.horizon), analysis)
    choice = choose_family(modelled, analysis, monitor)

    monitor.stage("Sampling")
    design = build_design(modelled, analysis, choice.family, corrected.reach)
    estimates = Estimates(analysis, patients, design, corrected)
    referee = Referee(analysis, estimates, len(patients.time), doubts_before_sampling(analysis, overlap))
    sample = _sample(analysis, design, referee, monitor, resume)

    monitor.stage("Finding subgroups and checking the fit")
    each = individuals(sample, estimates.effect, monitor)
    checks = model_checks(design, each.states, modelled, analysis)
    monitor.check()
    doubts = doubts_after_sampling(each, checks, modelled, corrected)
    leads, reason = referee.decide(sample, doubts.failed_checks, doubts.has_groups)
    covariate_groups = by_covariate(each, corrected, patients, analysis, estimates.effect, monitor)
    subgroups, by_patient = find_subgroups(
        each, patients, analysis, covariate_groups, leads, settled=sample.diagnostics.converged, crossed=doubts.crossed
    )

    estimators: tuple[Estimator, ...] = ("model", "corrected")
    means = {name: estimates.of(name, sample.kept) for name in estimators}
    diagnostics: dict[Estimator, Diagnostics] = {
        "model": sample.diagnostics,
        "corrected": estimates.diagnose(means["corrected"]),
    }
    both = {
        name: Opinion(estimates.draws(means[name]), found.rhat_max, found.ess_min, found.converged)
        for name, found in diagnostics.items()
    }
    findings = SurvivalFindings(
        cost_family=choice.family,
        two_part=bool((modelled.cost == 0).any()),
        log_predictive=choice.log_predictive,
        life_years=means[leads][..., TIME_OUTCOME].reshape(-1, 2),
        hidden_censoring=doubts.hidden_censoring,
        subgroups=subgroups,
        checks=checks,
        overlap=overlap,
        costs=corrected.breakdown() if patients.cost_history else None,
    )
    cautions = weighting_cautions(corrected, doubts, analysis) if leads == "corrected" else doubts.cautions
    correction = describe_correction(analysis, patients, corrected)
    model = [*describe_model(analysis, patients, modelled, choice), sample.description()]
    return Result(
        analysis,
        both[leads].draws,
        diagnostics[leads],
        chains=analysis.sampler.chains,
        patients=len(patients.time),
        cautions=[*patients.warnings, *overlap.doubts, *cautions],
        methods=[*describe_question(analysis, patients), reason, *correction, *model],
        findings=findings,
        sampling=sample.record(_cluster_counts(sample.kept)),
        patient_level=PatientLevel(by_patient, sample.unfinished(diagnostics[leads].converged)),
        opinions=Opinions(leads, reason, **both),
    )

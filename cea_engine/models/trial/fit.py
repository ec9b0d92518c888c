"""Fits a trial's joint model and gathers what the results pages need."""

import numpy as np

from cea_engine.core.arrays import Arrays, Floats, evenly
from cea_engine.core.formats import in_currency
from cea_engine.decision.draws import Draws
from cea_engine.inference.chains import Plan, Sample, chain_generators, run_chains
from cea_engine.inference.diagnostics import reported_quantities
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.nuts_chain import divergence_warnings
from cea_engine.inference.predictive import PERCENTILES, Percentiles
from cea_engine.models.trial.findings.missingness import describe_missingness
from cea_engine.models.trial.findings.record import TrialFindings
from cea_engine.models.trial.methods import describe_methods
from cea_engine.models.trial.reading.patients import Trial
from cea_engine.models.trial.sampler.chain import IMPUTED_COST, MEAN_COST, MEAN_EFFECT, TrialChain
from cea_engine.models.trial.sampler.joint_model import COST, EFFECT, JointModel, observed_totals
from cea_engine.models.trial.sampler.outcome import NAMES
from cea_engine.models.trial.sampler.selection import FARTHEST_MEAN, mean_misfit, select_model
from cea_engine.models.trial.spec import TrialAnalysis
from cea_engine.results.patient_level import PatientLevel
from cea_engine.results.result import Result

WARMUP, REPLICATES = 300, 100


def by_arm(trace: Floats, trial: Trial, block: int) -> Floats:
    """`block` is MEAN_COST, MEAN_EFFECT or IMPUTED_COST."""
    return trace[..., block * len(trial.arms) : (block + 1) * len(trial.arms)]


def sample_model(
    trial: Trial, model: JointModel, analysis: TrialAnalysis, monitor: Monitor, resume: Arrays | None = None
) -> Sample[TrialChain]:
    plan, generators = Plan(analysis.sampler, WARMUP), chain_generators(analysis.sampler.seed, analysis.sampler.chains)
    chains = [TrialChain(trial, model, analysis.priors, rng, plan.least_warmup) for rng in generators]

    def judged(trace: Floats) -> dict[str, Floats]:
        return reported_quantities(
            trial.arms, by_arm(trace, trial, MEAN_COST), by_arm(trace, trial, MEAN_EFFECT), trial.units
        )

    def watched(trace: Floats) -> dict[str, Floats]:
        return {
            in_currency("Extra cost", analysis.decision.currency): np.diff(by_arm(trace, trial, MEAN_COST))[..., 0],
            f"Difference in {trial.units}": np.diff(by_arm(trace, trial, MEAN_EFFECT))[..., 0],
        }

    return run_chains(chains, plan, judged, watched, monitor, resume)


def draws_of(sample: Sample[TrialChain], trial: Trial, analysis: TrialAnalysis) -> Draws:
    cost, effect = (by_arm(sample.pooled, trial, block).copy() for block in (MEAN_COST, MEAN_EFFECT))
    return Draws(trial.arms, cost, effect, trial.unit, trial.units, analysis.data.higher_is_better)


def _predictive_checks(chain: TrialChain, rows: Floats, complete: Trial, seed: int) -> list[Percentiles]:
    """Of cost and of effect. The dependent outcome is simulated given the other as observed."""
    rng, totals, checks = np.random.default_rng([seed, 2]), observed_totals(complete), []
    for outcome, family in enumerate(chain.model.outcomes):
        x, observed, predicted = chain.model.design(outcome, complete.covariates, totals), [], []
        for arm, own in enumerate(chain.parameters(rows)):
            members = complete.arm == arm
            observed.append(np.percentile(totals[outcome, members], PERCENTILES))
            predicted.append(np.percentile(family.simulate(rng, own[outcome], x[:, members]), PERCENTILES, axis=1).T)
        checks.append(Percentiles(np.array(observed), np.stack(predicted, axis=1)))
    return checks


def fit_trial(analysis: TrialAnalysis, trial: Trial, monitor: Monitor, resume: Arrays | None) -> Result:
    selection = select_model(trial, analysis, monitor)
    monitor.stage("Sampling")
    model = selection.model
    sample = sample_model(trial, model, analysis, monitor, resume)
    rows, complete = sample.pooled[evenly(len(sample.pooled), REPLICATES)], trial.keep(trial.complete)

    cautions = [*trial.warnings, *divergence_warnings(sample.chains, len(sample.pooled))]
    for outcome, name in enumerate(("cost", "effect")):
        # With gaps, the complete cases' mean is not what the model should reproduce.
        if trial.complete.all() and (gap := mean_misfit(model, outcome, sample.chains[0], rows, trial)) > FARTHEST_MEAN:
            cautions.append(
                f"The {NAMES[model.outcomes[outcome].family]} model puts an arm's mean {name} {gap:.1f} standard "
                "errors from the observed mean. See whether the decision changes under Compare models."
            )
    cost_check, effect_check = _predictive_checks(sample.chains[0], rows, complete, analysis.sampler.seed)
    imputed_cost = by_arm(sample.pooled, trial, IMPUTED_COST).mean(axis=0)
    findings = TrialFindings(
        cost_family=model.outcomes[COST].family,
        effect_family=model.outcomes[EFFECT].family,
        model_name=model.name,
        cost_check=cost_check,
        effect_check=effect_check,
        missing=None if trial.complete.all() else describe_missingness(trial, imputed_cost),
    )
    return Result(
        analysis,
        draws_of(sample, trial, analysis),
        sample.diagnostics,
        chains=len(sample.chains),
        patients=len(trial.arm),
        cautions=cautions,
        methods=[*describe_methods(analysis, trial, selection), sample.description()],
        findings=findings,
        sampling=sample.record(),
        patient_level=PatientLevel(chains=sample.unfinished()),
    )

"""Fits a trial's joint model and gathers what the results pages need."""

from typing import Any

import numpy as np

from cea_engine.arrays import Arrays, Floats, evenly
from cea_engine.decision.draws import Draws
from cea_engine.formats import in_currency
from cea_engine.inference.chains import Plan, Sample, chain_generators, run_chains
from cea_engine.inference.diagnostics import reported_quantities
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.nuts_chain import divergence_warnings
from cea_engine.result import Result
from cea_engine.trial.chain import TrialChain
from cea_engine.trial.joint_model import JointModel, observed_totals
from cea_engine.trial.methods import describe_methods
from cea_engine.trial.missingness import describe_missingness
from cea_engine.trial.outcome import NAMES
from cea_engine.trial.patients import Trial
from cea_engine.trial.selection import FARTHEST_MEAN, mean_misfit, select_model
from cea_engine.trial.spec import TrialAnalysis

WARMUP, REPLICATES = 300, 100
PERCENTILES = np.arange(1, 100)


def by_arm(trace: Floats, trial: Trial, block: int) -> Floats:
    """Block 0 is mean cost, 1 mean effect and 2 mean imputed cost."""
    return trace[..., block * len(trial.arms) : (block + 1) * len(trial.arms)]


def sample_model(
    trial: Trial, model: JointModel, analysis: TrialAnalysis, monitor: Monitor, resume: Arrays | None = None
) -> Sample[TrialChain]:
    plan, generators = Plan(analysis.sampler, WARMUP), chain_generators(analysis.sampler.seed, analysis.sampler.chains)
    chains = [TrialChain(trial, model, analysis.priors, rng, plan.least_warmup) for rng in generators]

    def judged(trace: Floats) -> dict[str, Floats]:
        return reported_quantities(trial.arms, by_arm(trace, trial, 0), by_arm(trace, trial, 1), trial.units)

    def watched(trace: Floats) -> dict[str, Floats]:
        return {
            in_currency("Extra cost", analysis.decision.currency): np.diff(by_arm(trace, trial, 0))[..., 0],
            f"Difference in {trial.units}": np.diff(by_arm(trace, trial, 1))[..., 0],
        }

    return run_chains(chains, plan, judged, watched, monitor, resume)


def draws_of(sample: Sample[TrialChain], trial: Trial, analysis: TrialAnalysis) -> Draws:
    cost, effect = (by_arm(sample.pooled, trial, block).copy() for block in range(2))
    return Draws(trial.arms, cost, effect, trial.unit, trial.units, analysis.data.higher_is_better)


def _predictive_checks(chain: TrialChain, rows: Floats, complete: Trial, seed: int) -> dict[str, Any]:
    """Percentiles by outcome and arm. The dependent outcome is simulated given the other as observed."""
    rng, totals = np.random.default_rng([seed, 2]), observed_totals(complete)
    observed = np.empty((2, len(complete.arms), len(PERCENTILES)))
    predicted = np.empty((len(rows), *observed.shape))
    for outcome, family in enumerate(chain.model.outcomes):
        x = chain.model.design(outcome, complete.covariates, totals)
        for arm, own in enumerate(chain.parameters(rows)):
            members = complete.arm == arm
            observed[outcome, arm] = np.percentile(totals[outcome, members], PERCENTILES)
            predicted[:, outcome, arm] = np.percentile(
                family.simulate(rng, own[outcome], x[:, members]), PERCENTILES, axis=1
            ).T
    return {"observed": observed, "predicted": predicted}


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
    details = {
        "trial": {
            "cost_family": model.outcomes[0].family,
            "effect_family": model.outcomes[1].family,
            "name": model.name,
        },
        **sample.details(),
        "checks": _predictive_checks(sample.chains[0], rows, complete, analysis.sampler.seed),
    }
    if not trial.complete.all():
        details["missing"] = vars(describe_missingness(trial, by_arm(sample.pooled, trial, 2).mean(axis=0)))
    return Result(
        analysis,
        draws_of(sample, trial, analysis),
        sample.diagnostics,
        chains=len(sample.chains),
        patients=len(trial.arm),
        cautions=cautions,
        methods=[*describe_methods(analysis, trial, selection), sample.description()],
        details=details,
    )

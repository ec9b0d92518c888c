"""Fits a trial's joint model and gathers what the results pages need."""

import numpy as np

from cea_engine.core.arrays import Arrays, Floats, evenly
from cea_engine.core.formats import in_currency
from cea_engine.decision.draws import Draws
from cea_engine.decision.opinions import Opinion, Opinions
from cea_engine.inference.chains import Plan, Sample, chain_generators, run_chains
from cea_engine.inference.diagnostics import Diagnostics, diagnose, reported_quantities
from cea_engine.inference.monitor import Monitor, Running
from cea_engine.inference.nuts_chain import divergence_warnings
from cea_engine.inference.predictive import PERCENTILES, Percentiles
from cea_engine.models.trial.corrected.estimator import EVERYONE, Corrected, correct
from cea_engine.models.trial.corrected.weighting import assess_balance
from cea_engine.models.trial.findings.clustering import describe_clustering
from cea_engine.models.trial.findings.fragility import Fragility
from cea_engine.models.trial.findings.missingness import describe_missingness
from cea_engine.models.trial.findings.record import TrialFindings
from cea_engine.models.trial.findings.subgroups import find_subgroups
from cea_engine.models.trial.leader import choose_leader, overconfidence
from cea_engine.models.trial.methods import describe_correction, describe_data, describe_model
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.chain import IMPUTED_COST, MEAN_COST, MEAN_EFFECT, TrialChain
from cea_engine.models.trial.sampler.joint_model import COST, EFFECT, JointModel, observed_totals
from cea_engine.models.trial.sampler.outcome import NAMES, among
from cea_engine.models.trial.sampler.selection import FARTHEST_MEAN, mean_misfit, select_model
from cea_engine.models.trial.spec import TrialAnalysis
from cea_engine.results.patient_level import PatientLevel
from cea_engine.results.result import Result

WARMUP, REPLICATES = 300, 100
SECOND_WARMUP, SECOND_DRAWS, SECOND_WAIT = 200, 400, 1500
INDEPENDENT_DRAWS, FEWEST_A_CHAIN, CATEGORY_DRAWS = 8000, 1000, 1000


def by_arm(trace: Floats, trial: Trial, block: int) -> Floats:
    """`block` is MEAN_COST, MEAN_EFFECT or IMPUTED_COST."""
    return trace[..., block * len(trial.arms) : (block + 1) * len(trial.arms)]


def _draws(means: Floats, trial: Trial, analysis: TrialAnalysis) -> Draws:
    """From rows that begin with the arms' mean costs and mean effects."""
    cost, effect = (by_arm(means, trial, block).reshape(-1, len(trial.arms)) for block in (MEAN_COST, MEAN_EFFECT))
    return Draws(trial.arms, cost, effect, trial.unit, trial.units, analysis.data.higher_is_better)


def sample_model(
    trial: Trial,
    model: JointModel,
    analysis: TrialAnalysis,
    monitor: Monitor,
    resume: Arrays | None = None,
    corrected: Draws | None = None,
) -> Sample[TrialChain]:
    """A model that is only the second opinion is checked sooner, and the answer does not wait long for it."""
    leads = choose_leader(analysis)[0] if corrected else "model"
    plan = Plan(analysis.sampler, WARMUP) if leads == "model" else Plan(analysis.sampler, SECOND_WARMUP, SECOND_DRAWS)
    generators, waits = (
        chain_generators(analysis.sampler.seed, analysis.sampler.chains),
        leads == "model" or analysis.sampler.wait_for_model,
    )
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

    def enough(trace: Floats, diagnostics: Diagnostics) -> bool:
        return diagnostics.converged or (not waits and trace.shape[1] >= SECOND_WAIT)

    def running(trace: Floats) -> Running:
        return Running(_draws(trace, trial, analysis), len(trace), corrected, leads)

    return run_chains(chains, plan, judged, watched, monitor, resume, enough=enough, running=running)


def draws_of(sample: Sample[TrialChain], trial: Trial, analysis: TrialAnalysis) -> Draws:
    return _draws(sample.kept, trial, analysis)


def _predictive_checks(chain: TrialChain, rows: Floats, complete: Trial, seed: int) -> list[Percentiles]:
    """Of cost and of effect. The dependent outcome is simulated given the other as observed."""
    rng, totals, checks = np.random.default_rng([seed, 2]), observed_totals(complete), []
    for outcome, family in enumerate(chain.model.outcomes):
        x, observed, predicted = chain.model.design(outcome, complete.covariates, totals), [], []
        for arm, own in enumerate(chain.parameters(rows)):
            members = complete.arm == arm
            observed.append(np.percentile(totals[outcome, members], PERCENTILES))
            simulated = family.simulate(rng, own[outcome], x[:, members], among(complete.cluster, members))
            predicted.append(np.percentile(simulated, PERCENTILES, axis=1).T)
        checks.append(Percentiles(np.array(observed), np.stack(predicted, axis=1)))
    return checks


def _corrected_draws(
    corrected: Corrected, trial: Trial, analysis: TrialAnalysis, each: int = 0
) -> tuple[Draws, Diagnostics]:
    """Independent draws, `each` a chain if that is given."""
    chains, rng = analysis.sampler.chains, np.random.default_rng([analysis.sampler.seed, 5])
    count = chains * (each or max(FEWEST_A_CHAIN, INDEPENDENT_DRAWS // chains))
    means = corrected.draws(EVERYONE, [COST, EFFECT], count, rng)
    by_chain = means.reshape(chains, -1, *means.shape[1:])
    diagnostics = diagnose(reported_quantities(trial.arms, by_chain[..., COST], by_chain[..., EFFECT], trial.units))
    return _draws(means.swapaxes(1, 2).reshape(count, -1), trial, analysis), diagnostics


def _model_cautions(sample: Sample[TrialChain], rows: Floats, trial: Trial, analysis: TrialAnalysis) -> list[str]:
    chain, cautions = sample.chains[0], divergence_warnings(sample.chains, len(sample.pooled))
    for outcome, name in enumerate(("cost", "effect")):
        # With gaps, the complete cases' mean is not what the model should reproduce.
        if not chain.varies and (gap := mean_misfit(chain.model, outcome, chain, rows, trial)) > FARTHEST_MEAN:
            cautions.append(
                f"The {NAMES[chain.model.outcomes[outcome].family]} model puts an arm's mean {name} {gap:.1f} standard "
                "errors from the observed mean. See whether the decision changes under Compare models."
            )
    if not analysis.data.randomised:
        cautions.append(
            "The model adjusts for confounding by its regression alone. The corrected estimate also weights."
        )
    return cautions


def _users(trial: Trial, category: str) -> list[int]:
    spent = np.nan_to_num(trial.cost.values[np.array(trial.cost.categories) == category]).any(axis=0)
    return np.bincount(trial.arm[spent], minlength=len(trial.arms)).tolist()


def _findings(
    trial: Trial, analysis: TrialAnalysis, sample: Sample[TrialChain], rows: Floats, corrected: Corrected
) -> TrialFindings:
    model, seed, recorded = sample.chains[0].model, analysis.sampler.seed, trial.as_recorded()
    cost_check, effect_check = _predictive_checks(sample.chains[0], rows, trial.keep(trial.complete), seed)
    imputed_cost, rng = by_arm(sample.pooled, trial, IMPUTED_COST).mean(axis=0), np.random.default_rng([seed, 7])
    return TrialFindings(
        cost_family=model.outcomes[COST].family,
        effect_family=model.outcomes[EFFECT].family,
        model_name=model.name,
        cost_check=cost_check,
        effect_check=effect_check,
        missing=None if recorded.complete.all() else describe_missingness(recorded, imputed_cost),
        fragile=Fragility(float(1 - recorded.complete.mean()), corrected.without_dearest),
        clustering=describe_clustering(recorded),
        balance=None if analysis.data.randomised else assess_balance(trial),
        subgroups=find_subgroups(trial, corrected, 1 if analysis.data.higher_is_better else -1, seed),
        cost_categories={
            name: corrected.draws(EVERYONE, [outcome], CATEGORY_DRAWS, rng)[..., 0]
            for outcome, name in enumerate(corrected.categories, EFFECT + 1)
        },
        category_users={name: _users(trial, name) for name in corrected.categories},
    )


def fit_trial(analysis: TrialAnalysis, trial: Trial, monitor: Monitor, resume: Arrays | None) -> Result:
    monitor.stage("Working out the corrected estimate")
    corrected, (leads, reason) = correct(trial, analysis.data.randomised, monitor), choose_leader(analysis)
    plain, selection = _corrected_draws(corrected, trial, analysis), select_model(trial, analysis, monitor)
    monitor.stage("Sampling")
    sample = sample_model(trial, selection.model, analysis, monitor, resume, plain[0])
    if analysis.sampler.iterations and leads == "corrected":
        plain = _corrected_draws(corrected, trial, analysis, sample.kept.shape[1])

    rows = sample.pooled[evenly(len(sample.pooled), REPLICATES)]
    both = {"model": (draws_of(sample, trial, analysis), sample.diagnostics), "corrected": plain}
    opinions = {name: Opinion(draws, own.rhat_max, own.ess_min, own.converged) for name, (draws, own) in both.items()}
    findings = _findings(trial, analysis, sample, rows, corrected)
    cautions = [*trial.warnings, *(findings.balance.doubts() if findings.balance else [])]
    if leads == "model":
        cautions += [*_model_cautions(sample, rows, trial, analysis), *overconfidence(both["model"][0], plain[0])]
    draws, diagnostics = both[leads]
    return Result(
        analysis,
        draws,
        diagnostics,
        chains=len(sample.chains),
        patients=len(trial.arm),
        cautions=cautions,
        methods=[
            *describe_data(analysis, trial),
            reason,
            *describe_correction(analysis, trial),
            *describe_model(analysis, trial, selection),
            sample.description(),
        ],
        findings=findings,
        sampling=sample.record(),
        patient_level=PatientLevel(chains=sample.unfinished(diagnostics.converged)),
        opinions=Opinions(leads, reason, **opinions),
    )

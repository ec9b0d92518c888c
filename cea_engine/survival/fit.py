"""Fits the EDP-GP model and gathers what the results pages need."""

import numpy as np

from cea_engine.arrays import Arrays, Floats
from cea_engine.decision.draws import Draws
from cea_engine.formats import capital, in_currency
from cea_engine.inference.chains import Plan, chain_generators, run_chains
from cea_engine.inference.diagnostics import reported_quantities
from cea_engine.inference.monitor import Monitor
from cea_engine.result import Result
from cea_engine.survival.chain import SurvivalChain
from cea_engine.survival.checks import model_checks
from cea_engine.survival.clustering import arm_imbalance
from cea_engine.survival.design import build_design
from cea_engine.survival.family import choose_family
from cea_engine.survival.kernels.g_computation import COST_OUTCOME, OUTCOMES, QALY_OUTCOME, TIME_OUTCOME
from cea_engine.survival.methods import describe_methods
from cea_engine.survival.overlap import assess_overlap
from cea_engine.survival.patients import Patients
from cea_engine.survival.posterior import individuals
from cea_engine.survival.priors import build_prior
from cea_engine.survival.spec import SurvivalAnalysis
from cea_engine.survival.subgroups import CROSSED, find_subgroups

ARM_IMBALANCE_LIMIT = 0.1


def fit_survival(analysis: SurvivalAnalysis, patients: Patients, monitor: Monitor, resume: Arrays | None) -> Result:
    choice = choose_family(patients, analysis, monitor)
    monitor.stage("Sampling")
    design = build_design(patients, analysis, choice.family)
    prior = build_prior(design, analysis.priors)
    generators = chain_generators(analysis.sampler.seed, analysis.sampler.chains)
    chains = [SurvivalChain(design, prior, rng, index) for index, rng in enumerate(generators)]
    effect, unit = (TIME_OUTCOME, "life-year") if patients.qaly is None else (QALY_OUTCOME, "QALY")

    def by_arm(trace: Floats, outcome: int) -> Floats:
        return trace[..., [outcome, OUTCOMES + outcome]] * (1.0 if outcome == COST_OUTCOME else design.years)

    def judged(trace: Floats) -> dict[str, Floats]:
        return reported_quantities(patients.arms, by_arm(trace, COST_OUTCOME), by_arm(trace, effect), f"{unit}s")

    def cluster_counts(trace: Floats) -> dict[str, Floats]:
        return {"Cost clusters": trace[..., -2], "Survival subclusters": trace[..., -1]}

    def watched(trace: Floats) -> dict[str, Floats]:
        cost, gain = (np.diff(by_arm(trace, outcome))[..., 0] for outcome in (COST_OUTCOME, effect))
        extra_cost = in_currency("Extra cost", analysis.decision.currency)
        return {extra_cost: cost, f"{capital(unit)}s gained": gain, **cluster_counts(trace)}

    sample = run_chains(chains, Plan(analysis.sampler), judged, watched, monitor, resume)

    monitor.stage("Finding subgroups and checking the fit")
    kept = sample.pooled
    each = individuals(sample, effect, monitor)
    subgroups, by_patient = find_subgroups(each, patients, analysis)
    monitor.check()
    overlap = assess_overlap(patients, analysis)
    cautions = list(overlap.doubts)
    if (imbalance := arm_imbalance(each.cost_cluster, patients.treated)) > ARM_IMBALANCE_LIMIT:
        cautions.append(
            f"Cluster membership depends strongly on the arm ({imbalance:.0%} of one arm would have to move to match "
            "the other). The cost family may not suit these data, or a confounder may be missing; try the other family."
        )
    if subgroups.crossed:
        cautions.append(CROSSED)
    details = {
        "survival": {
            "cost_family": choice.family,
            "two_part": bool((patients.cost == 0).any()),
            "log_predictive": choice.log_predictive,
            "life_years": by_arm(kept, TIME_OUTCOME),
        },
        **sample.details(traces=cluster_counts(sample.kept)),
        "subgroups": vars(subgroups),
        "patients": by_patient,
        "checks": vars(model_checks(design, each.states, patients, analysis)),
        "overlap": vars(overlap),
    }
    return Result(
        analysis,
        Draws(patients.arms, by_arm(kept, COST_OUTCOME), by_arm(kept, effect), unit, f"{unit}s"),
        sample.diagnostics,
        chains=len(chains),
        patients=len(patients.time),
        cautions=[*patients.warnings, *cautions],
        methods=[*describe_methods(analysis, patients, choice), sample.description()],
        details=details,
    )

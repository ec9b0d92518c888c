"""Picks the families that `auto` leaves open."""

from dataclasses import dataclass

import numpy as np

from cea_engine.inference.chains import advance_together, chain_generators
from cea_engine.inference.monitor import Monitor
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.chain import TrialChain
from cea_engine.models.trial.sampler.criteria import waic
from cea_engine.models.trial.sampler.families import candidate_outcomes
from cea_engine.models.trial.sampler.joint_model import JointModel, observed_totals
from cea_engine.models.trial.sampler.outcome import NAMES, Outcome, among
from cea_engine.models.trial.spec import TrialAnalysis

PILOT_WARMUP, PILOT_DRAWS = 150, 250
# A family that fits well can still miss the mean, which is all that the decision uses.
FARTHEST_MEAN = 1.0


@dataclass(frozen=True)
class Selection:
    model: JointModel
    reasons: list[str]  # for cost and for effect


def mean_misfit(model: JointModel, outcome: int, chain: TrialChain, rows: np.ndarray, trial: Trial) -> float:
    """The largest |fitted mean − observed mean| / (SD/√n) of any arm. Nothing may be missing."""
    totals, gaps = observed_totals(trial), []
    x = model.design(outcome, trial.covariates, totals)
    for arm, own in enumerate(chain.parameters(rows)):
        members = trial.arm == arm
        fitted = np.median(
            model.outcomes[outcome].mean(own[outcome], x[:, members], among(trial.cluster, members)).mean(axis=1)
        )
        observed = totals[outcome, members]
        gaps.append(
            abs(fitted - observed.mean())
            / (max(observed.std(ddof=1), 0.1 * model.scales[outcome]) / np.sqrt(len(observed)))
        )
    return float(max(gaps))


def _tolerated(family: Outcome, trial: Trial) -> int:
    """Divergences in a pilot. With clusters, any family has the odd one."""
    return 2 if trial.cluster is not None and family.family != "gamma-identity" else 0


def select_model(trial: Trial, analysis: TrialAnalysis, monitor: Monitor) -> Selection:
    """The joint likelihood is the sum of cost's and effect's, so each is chosen on its own from the same pilot fits."""
    candidates, factorisation = candidate_outcomes(trial, analysis), analysis.model.factorisation
    asked, count = (analysis.model.cost_family, analysis.model.effect_family), max(map(len, candidates))
    reasons = ["the only family that can hold the data" if family == "auto" else "as set" for family in asked]
    chosen = [options[0] for options in candidates]
    if count > 1:
        monitor.stage("Choosing the families")
        complete, pilots = trial.keep(trial.complete), []
        for index, rng in enumerate(chain_generators(analysis.sampler.seed, count, purpose=1)):
            cost, effect = (options[index if index < len(options) else 0] for options in candidates)
            pilots.append(
                TrialChain(
                    complete, JointModel.of(cost, effect, factorisation, trial), analysis.priors, rng, PILOT_WARMUP
                )
            )
        pilots, rows = advance_together(pilots, PILOT_WARMUP + PILOT_DRAWS, monitor)
        for outcome, options in enumerate(candidates):
            if len(options) == 1:
                continue
            scores, faults = [], list[str]()
            for pilot, drawn in zip(pilots[: len(options)], rows, strict=False):
                kept = drawn[PILOT_WARMUP :: max(1, len(complete.arm) // 2000)]
                scores.append(waic(pilot.model.log_density(outcome, pilot.parameters(kept), complete)))
                misses = mean_misfit(pilot.model, outcome, pilot, kept, complete) > FARTHEST_MEAN
                diverges = pilot.divergences(outcome) > _tolerated(options[len(faults)], complete)
                faults.append("diverges" if diverges else "misses the observed means" if misses else "")
            best = min(
                range(len(options)), key=lambda index: (faults[index] == "diverges", bool(faults[index]), scores[index])
            )
            chosen[outcome], reasons[outcome] = (
                options[best],
                f"the best predictor (by WAIC) of {len(options)} candidates",
            )
            if (fittest := int(np.argmin(scores))) != best:
                reasons[outcome] += f", after the {NAMES[options[fittest].family]}, which {faults[fittest]}"
    return Selection(JointModel.of(chosen[0], chosen[1], factorisation, trial), reasons)

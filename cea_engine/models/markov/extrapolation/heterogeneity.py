"""Fits the five outcome models to a trial, and carries each through the cohort model to the target population."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from cea_engine.core.arrays import Arrays, Floats, evenly
from cea_engine.core.spec import Sampler
from cea_engine.decision.draws import Amounts, Draws
from cea_engine.inference.chains import Plan, Sample, chain_generators, run_chains
from cea_engine.inference.monitor import Monitor
from cea_engine.models.markov.extrapolation.risk_curves import TITLES, CurveChain, OutcomeModels
from cea_engine.models.markov.reading import ReadModel, TrialInUse

WARMUP, CURVE_POINTS, COHORT_DRAWS = 400, 61, 500
BINS, FEWEST_IN_A_BIN = 10, 10
TRUTH = "Truth"


class RiskCurves(NamedTuple):
    """Each is (2.5%, 50%, 97.5%) × value of the modifier."""

    control: Floats
    treated: Floats
    odds_ratio: Floats


@dataclass(frozen=True)
class Heterogeneity:
    """Dictionaries are by the model's title, with TRUTH as a single draw where it is known."""

    modifier: str
    arms: list[str]
    trial_range: list[float]
    share_outside: float
    values: Floats
    curves: dict[str, RiskCurves]
    observed: Floats  # arm × (mean value, share with the event) × bin
    totals: dict[str, Amounts]  # strategy × draw
    ages: Floats
    by_cohort: dict[str, Amounts]  # strategy × cohort × some draws

    def draws(self, title: str, like: Draws) -> Draws:
        """`like` has the strategies in the order that they were fitted."""
        return replace(like, cost=self.totals[title].cost.T, effect=self.totals[title].effect.T)


def sample_curves(
    models: OutcomeModels, sampler: Sampler, monitor: Monitor, resume: Arrays | None = None
) -> Sample[CurveChain]:
    plan, (low, high) = Plan(sampler, WARMUP), models.span
    chains = [CurveChain(models, rng, plan.least_warmup) for rng in chain_generators(sampler.seed, sampler.chains)]

    def effects(trace: Floats, values: list[float], names: list[str]) -> dict[str, Floats]:
        rows, found = trace.reshape(-1, trace.shape[2]), dict[str, Floats]()
        for name in names:
            control, treated = (models.log_odds(name, rows, np.array(values), arm) for arm in range(2))
            found |= {
                f"{TITLES[name]}: log odds ratio at {value:g}": draws.reshape(trace.shape[:2])
                for value, draws in zip(values, treated - control, strict=True)
            }
        return found

    return run_chains(
        chains,
        plan,
        lambda trace: effects(trace, [low, high], list(TITLES)),
        lambda trace: effects(trace, [high], list(TITLES)[1:]),
        monitor,
        resume,
    )


def _curves(log_odds: list[Floats]) -> RiskCurves:
    control, treated = log_odds
    drawn = expit(control), expit(treated), np.exp((treated - control).clip(-30, 30))
    return RiskCurves(*(np.quantile(values, [0.025, 0.5, 0.975], axis=1) for values in drawn))


def _observed(evidence: TrialInUse) -> Floats:
    trial, by_arm = evidence.trial, []
    for rows in (~trial.treated, trial.treated):
        members = np.flatnonzero(rows)
        bins = np.array_split(
            members[np.argsort(trial.modifier[members], kind="stable")],
            min(BINS, min(trial.treated.sum(), (~trial.treated).sum()) // FEWEST_IN_A_BIN),
        )
        by_arm.append([[values[group].mean() for group in bins] for values in (trial.modifier, trial.event)])
    return np.array(by_arm)


def carry_to_population(
    model: ReadModel,
    models: OutcomeModels,
    rows: Floats,
    parameters: dict[str, Floats],
    modifier: str,
    monitor: Monitor,
) -> Heterogeneity:
    """Every outcome model meets the same draws of the other parameters."""
    grid, cohorts, evidence = model.model.grid(), model.model.people.cohorts, model.trial
    assert evidence is not None
    values, some = np.linspace(*models.span, CURVE_POINTS), evenly(len(rows), COHORT_DRAWS)
    curves, totals, by_cohort = {}, {}, {}
    for name, title in TITLES.items():
        monitor.stage(f"Running the cohort model: {title.lower()}")
        simulated = model.on(models.risk(name, rows)).by_cohort(parameters, len(rows), grid, "draws", monitor)
        totals[title], by_cohort[title] = cohorts.weights @ simulated, simulated[..., some].astype(np.float32)
        curves[title] = _curves([models.log_odds(name, rows[evenly(len(rows), 2000)], values, arm) for arm in range(2)])
    if truth := evidence.truth:
        by_cohort[TRUTH] = model.on(truth).by_cohort(model.model.parameters.base_values(), 1, grid, "base", monitor)
        totals[TRUTH] = cohorts.weights @ by_cohort[TRUTH]
        curves[TRUTH] = _curves([logit(truth(values[:, None], np.array(arm), None)) for arm in range(2)])
    low, high = float(evidence.trial.modifier.min()), float(evidence.trial.modifier.max())
    outside = float(cohorts.weights @ ((evidence.at_start < low) | (evidence.at_start > high)))
    return Heterogeneity(
        modifier,
        list(evidence.trial.arms),
        [low, high],
        outside,
        values,
        curves,
        _observed(evidence),
        {title: Amounts(*values.swapaxes(0, 1)) for title, values in totals.items()},
        cohorts.ages,
        {title: Amounts(*values.swapaxes(0, 1)) for title, values in by_cohort.items()},
    )

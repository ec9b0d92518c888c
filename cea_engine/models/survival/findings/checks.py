"""Sets the fitted model beside the data: hazard, survival, and data sets simulated from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from cea_engine.core.arrays import Bools, Floats, Ints, evenly
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.curves.kaplan_meier import kaplan_meier, survival_at
from cea_engine.inference.predictive import PERCENTILES, Percentiles
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.chain import State
from cea_engine.models.survival.sampler.design import Design
from cea_engine.models.survival.sampler.kernels.state import COST, HAZARD, MARKER, ZERO
from cea_engine.models.survival.sampler.priors import time_at_risk
from cea_engine.models.survival.spec import SurvivalAnalysis

HAZARD_DRAWS, REPLICATES, PATIENTS_AN_ARM = 300, 100, 1500
FEWEST_AT_RISK = 10


@dataclass(frozen=True)
class Checks:
    """Times are in the analysis's unit, and hazards per that unit."""

    cuts: Floats
    hazard: Floats  # draw × interval, for a patient of average log risk
    empirical_hazard: Floats
    survival: Floats  # replicate × arm × cut
    kaplan_meier: Floats  # arm × cut; NaN where too few are at risk to judge by
    cost: Percentiles
    time: Percentiles


def _predictor(state: State, part: int, slots: Ints, columns: Floats) -> Floats:
    return (state.clusters.coef[:, part, : len(columns)] @ columns)[slots, np.arange(len(slots))]


def _baseline_hazard(design: Design, states: list[State]) -> tuple[Floats, Floats]:
    """Its draws, and deaths over risk-weighted time at risk (Breslow's estimate) on the same scale."""
    data, draws, exposures = design.data, [], []
    for state in states:
        log_risk = _predictor(state, HAZARD, state.clusters.subcluster, data.variables[: data.width[HAZARD]])
        draws.append(state.shared.baseline_hazard * np.exp(log_risk.mean()))
        exposures.append(time_at_risk(data, np.exp(log_risk - log_risk.mean())))
    exposure = np.median(exposures, axis=0)
    return np.array(draws), np.bincount(data.interval, data.died, len(exposure)) / np.where(
        exposure > 0, exposure, np.nan
    )


class _Replicator:
    """Simulates one arm afresh. Clusters are drawn anew, so no patient's own outcome helps predict it."""

    def __init__(self, design: Design, time: Floats, members: Ints) -> None:
        self.design, self.time, self.died = design, time[members], design.data.died[members]
        self.baseline = design.data.variables[: design.data.width[HAZARD], members]
        first = design.data.response[MARKER]
        self.markers = design.data.variables[first : first + design.data.width[MARKER], members]
        self.censoring = kaplan_meier(self.time, ~self.died)

    def _censoring_times(self, rng: np.random.Generator) -> Floats:
        """As observed, or for those who died, drawn from the arm's later censorings."""
        times, followed = self.censoring
        threshold = followed[np.searchsorted(times, self.time, side="right") - 1] * rng.random(len(self.time))
        later = np.append(times, self.design.cuts[-1])[np.searchsorted(-followed, -threshold)]
        return np.where(self.died, np.maximum(later, self.time), self.time)

    def _subclusters(self, rng: np.random.Generator, state: State) -> Ints:
        """In proportion to their sizes, and to how well each patient's covariates suit them."""
        clusters = state.clusters
        means = clusters.coef[clusters.parent, MARKER, : len(self.markers)]
        suits = np.exp(means @ self.markers - (means**2).sum(axis=1, keepdims=True) / 2)
        cumulative = np.cumsum(clusters.subcluster_size[:, None] * suits, axis=0)
        return (cumulative < cumulative[-1] * rng.random(len(self.time))).sum(axis=0)

    def _cost(self, rng: np.random.Generator, state: State, slots: Ints, time: Floats, died: Bools) -> Floats:
        data, estimand = self.design.data, self.design.estimand
        columns = np.vstack([self.baseline, *self.design.timeline.course(self.baseline[1], died, time).values()])
        sd = np.sqrt(state.clusters.variance[slots, COST, died * data.dead_variance])
        cost = estimand.centre[COST] + estimand.scale[COST] * rng.normal(_predictor(state, COST, slots, columns), sd)
        pays = rng.random(len(time)) >= expit(_predictor(state, ZERO, slots, columns)) if data.width[ZERO] else True
        return pays * (np.exp(cost) if estimand.lognormal else cost)

    def replicate(self, rng: np.random.Generator, state: State) -> tuple[Floats, Floats]:
        """Survival at the cuts, mean exp(−Λ₀ e^η), and the percentiles of cost and time."""
        cuts, subcluster = self.design.cuts, self._subclusters(rng, state)
        risk = np.exp(_predictor(state, HAZARD, subcluster, self.baseline))
        cumulative = np.append(0.0, np.cumsum(state.shared.baseline_hazard * self.design.data.widths))
        death = np.interp(rng.standard_exponential(len(risk)) / risk, cumulative, cuts, right=np.inf)
        time = np.minimum(death, self._censoring_times(rng))
        cost = self._cost(rng, state, state.clusters.parent[subcluster], time, death <= time)
        return np.exp(-np.outer(cumulative, risk)).mean(axis=1), np.percentile([cost, time], PERCENTILES, axis=1).T


def _well_observed(time: Floats, died: Bools, at: Floats) -> Floats:
    at_risk = len(time) - np.searchsorted(np.sort(time), at * (1 - 1e-7))
    return np.where(at_risk >= FEWEST_AT_RISK, survival_at(time, died, at * (1 + 1e-7)), np.nan)


def model_checks(design: Design, states: list[State], patients: Patients, analysis: SurvivalAnalysis) -> Checks:
    rng = np.random.default_rng([analysis.sampler.seed, 2])
    unit = design.years / YEARS_PER_UNIT[analysis.data.time_unit]
    arms = [np.flatnonzero(patients.treated == index) for index in range(2)]
    samples = [np.sort(rng.permutation(arm)[:PATIENTS_AN_ARM]) for arm in arms]
    replicators = [_Replicator(design, patients.time / unit, members) for members in samples]
    replicates = [[arm.replicate(rng, states[draw]) for arm in replicators] for draw in evenly(len(states), REPLICATES)]
    cost, time = np.moveaxis(np.array([[percentiles for _, percentiles in both] for both in replicates]), 2, 0)

    def observed(values: Floats) -> Floats:
        return np.array([np.percentile(values[members], PERCENTILES) for members in samples])

    hazard, empirical = _baseline_hazard(design, [states[draw] for draw in evenly(len(states), HAZARD_DRAWS)])
    return Checks(
        cuts=design.cuts * unit,
        hazard=hazard / unit,
        empirical_hazard=empirical / unit,
        survival=np.array([[survival for survival, _ in both] for both in replicates]),
        kaplan_meier=np.array(
            [_well_observed(patients.time[arm], patients.died[arm], design.cuts * unit) for arm in arms]
        ),
        cost=Percentiles(observed(patients.cost), cost),
        time=Percentiles(observed(patients.time), time * unit),
    )

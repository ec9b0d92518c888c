"""A joint model of cost and effect, and the population means that it implies."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.outcome import NAMES, Outcome, among
from cea_engine.models.trial.spec import Factorisation

COST, EFFECT = 0, 1
DEPENDENCE = {
    "cost_given_effect": "cost depends on effect",
    "effect_given_cost": "effect depends on cost",
    "independent": "independent",
}
Parameters = list[list[list[Floats]]]  # arm, outcome, regression: draw × parameter


@dataclass(frozen=True)
class JointModel:
    """`totals` is (cost, effect) × patient. One outcome is regressed on the other, standardised, unless independent."""

    outcomes: tuple[Outcome, Outcome]
    factorisation: Factorisation
    centres: Floats
    scales: Floats

    @classmethod
    def of(cls, cost: Outcome, effect: Outcome, factorisation: Factorisation, trial: Trial) -> "JointModel":
        totals = observed_totals(trial)[:, trial.complete]
        return cls((cost, effect), factorisation, totals.mean(axis=1), totals.std(axis=1))

    @property
    def name(self) -> str:
        cost, effect = (NAMES[outcome.family] for outcome in self.outcomes)
        return f"Cost {cost}, effect {effect}; {DEPENDENCE[self.factorisation]}"

    @property
    def dependent(self) -> int | None:
        return {"cost_given_effect": COST, "effect_given_cost": EFFECT}.get(self.factorisation)

    def design(self, outcome: int, covariates: Floats, totals: Floats) -> Floats:
        other = 1 - outcome
        given = [(totals[other] - self.centres[other]) / self.scales[other]] if outcome == self.dependent else []
        return np.array([np.ones(totals.shape[1]), *covariates, *given])

    def log_density(self, outcome: int, parameters: Parameters, trial: Trial) -> Floats:
        """draw × patient, for a trial with nothing missing."""
        totals = observed_totals(trial)
        x, density = (
            self.design(outcome, trial.covariates, totals),
            np.empty((len(parameters[0][0][0]), len(trial.arm))),
        )
        for arm, own in enumerate(parameters):
            rows = trial.arm == arm
            density[:, rows] = self.outcomes[outcome].log_density(
                own[outcome], x[:, rows], totals[outcome, rows], among(trial.cluster, rows)
            )
        return density

    def population_means(
        self, rng: np.random.Generator, parameters: Parameters, trial: Trial, totals: Floats
    ) -> Floats:
        """draw × (cost, effect) × arm, over the covariates of all arms under Bayesian-bootstrap weights.

        The dependent outcome is averaged over its own arm, whose other outcome is known. A regression
        adjustment then moves that average to the pooled covariates and the other outcome's drawn mean,
        which keeps the two correlated. Under an identity link the result is exactly the model's mean.
        With clusters the weights are by cluster, and each arm has an effect for every cluster, seen or not.
        """
        draws, patients, cluster = len(parameters[0][0][0]), len(trial.arm), trial.cluster
        means = np.empty((draws, 2, len(trial.arms)))
        adjusted = len(trial.covariates) > 0 or cluster is not None
        curved = self.dependent is not None and not self.outcomes[self.dependent].linear
        weights = rng.standard_exponential((draws, patients)) if adjusted or curved else np.ones((1, patients))
        if cluster is not None:
            weights = rng.standard_exponential((draws, trial.independent_units.max() + 1))[:, trial.independent_units]
        weights /= weights.sum(axis=1, keepdims=True)
        for outcome in sorted((COST, EFFECT), key=lambda outcome: outcome == self.dependent):
            x, family = self.design(outcome, trial.covariates, totals), self.outcomes[outcome]
            for arm, own in enumerate(parameters):
                if outcome != self.dependent:
                    each = family.mean(own[outcome], x if adjusted else x[:, :1], cluster)
                    means[:, outcome, arm] = (each * weights).sum(axis=1) if adjusted else each[:, 0]
                    continue
                target = np.tile(weights @ x.T, (draws // len(weights), 1))
                target[:, -1] = (means[:, 1 - outcome, arm] - self.centres[1 - outcome]) / self.scales[1 - outcome]
                means[:, outcome, arm] = _mean_at(family, own[outcome], x, target, weights, trial.arm == arm)
                if cluster is not None:
                    by_clusters = family.mean(own[outcome], x, cluster) - family.mean(own[outcome], x)
                    means[:, outcome, arm] += (by_clusters * weights).sum(axis=1)
        return means


def _mean_at(family: Outcome, theta: list[Floats], x: Floats, target: Floats, weights: Floats, rows: Bools) -> Floats:
    """The mean of an arm's predictions, moved along their regression on x to the regressors' `target` means."""
    if family.linear:
        return family.centre + family.scale * (theta[0][:, : len(x)] * target).sum(axis=1)
    each, within = family.mean(theta, x[:, rows]), weights[:, rows] / weights[:, rows].sum(axis=1, keepdims=True)
    slopes = each @ np.linalg.pinv(x[:, rows])
    return (within * each).sum(axis=1) + (slopes * (target - within @ x[:, rows].T)).sum(axis=1)


def observed_totals(trial: Trial) -> Floats:
    return np.array([trial.cost.total, trial.effect.total])

"""One Markov chain of a joint model: a NUTS sampler for each regression in each arm."""

import numpy as np

from cea_engine.core.arrays import Arrays, Floats
from cea_engine.inference.kernels.nuts import DIVERGED, Nuts, new_nuts
from cea_engine.inference.nuts_chain import NutsChain
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.imputation import Completer
from cea_engine.models.trial.sampler.joint_model import JointModel, Parameters
from cea_engine.models.trial.sampler.kernels.regression import GAMMA_IDENTITY, Regression, sample_regression
from cea_engine.models.trial.sampler.outcome import among
from cea_engine.models.trial.spec import TrialPriors

# After each new imputation, these many draws let the sampler catch up with it, and these many are kept.
SETTLING, DRAWS_AN_IMPUTATION = 2, 10
RESTART_DRAWS = 20
DENSE_CLUSTERS = 40  # beyond this many, warm-up is too short to learn their effects' correlations
MEAN_COST, MEAN_EFFECT, IMPUTED_COST = range(3)  # the blocks that begin a row, each with a value an arm


def _start(model: Regression, clusters: int, rng: np.random.Generator, warmup: int) -> Nuts:
    """Chains start apart, by several posterior SDs. Slopes start at zero, where every mean is possible."""
    position = model.prior_mean.copy()
    position[0] += rng.uniform(-0.5, 0.5)
    position[len(model.x) :] += rng.uniform(-0.5, 0.5)
    scales, target = (
        np.minimum(1 / np.sqrt(len(model.y) + 1), model.prior_sd),
        0.9 if model.family == GAMMA_IDENTITY else 0.8,
    )
    if not clusters:
        return new_nuts(position, scales, warmup, target)
    position = np.concatenate([position, [rng.uniform(-2.5, -1.5)], np.zeros(clusters)])
    dense = len(position) if clusters <= DENSE_CLUSTERS else len(position) - clusters
    return new_nuts(position, np.append(scales, np.full(1 + clusters, 0.5)), warmup, 0.9, dense)


def _with_cluster_effects(drawn: Floats, model: Regression) -> Floats:
    """From the sampler's (β, dispersion, log σ, z) to (β, σz, 0 for those in no cluster, dispersion)."""
    coef, dispersion, log_spread, z = np.split(
        drawn, [len(model.x), len(model.prior_mean), len(model.prior_mean) + 1], axis=1
    )
    return np.hstack([coef, np.exp(log_spread) * z, np.zeros_like(log_spread), dispersion]) if z.size else drawn


class TrialChain(NutsChain):
    """A row holds mean costs, mean effects and mean imputed costs by arm, then all the parameters."""

    def __init__(
        self, trial: Trial, model: JointModel, priors: TrialPriors, rng: np.random.Generator, warmup: int
    ) -> None:
        self.trial, self.model, self.priors, self.rng = trial, model, priors, rng
        self.completers = [None if version.complete.all() else Completer(version, rng) for version in trial.versions]
        self.varies = len(self.completers) > 1 or self.completers[0] is not None
        self.gaps = np.isnan(trial.as_recorded().cost.values)
        self.regressions = self._regressions(*self._completed()[:2])
        transitions = warmup * (SETTLING + DRAWS_AN_IMPUTATION) // DRAWS_AN_IMPUTATION if self.varies else warmup
        clusters = trial.clusters.count if trial.clusters and trial.clusters.sampled else 0
        super().__init__(rng, [_start(regression, clusters, rng, transitions) for regression in self.regressions])

    def _completed(self) -> tuple[Trial, Floats, Floats]:
        """One of the user's imputations, or of ours: the trial, (cost, effect) × patient, and the imputed cost."""
        index = int(self.rng.integers(len(self.completers))) if len(self.completers) > 1 else 0
        trial, completer = self.trial.versions[index], self.completers[index]
        cost, effect = completer.draw(self.rng) if completer else (trial.cost.values, trial.effect.values)
        totals = np.array([trial.cost.total_of(cost), trial.effect.total_of(effect)])
        return trial, totals, trial.cost.total_of(cost * self.gaps)

    def _regressions(self, trial: Trial, totals: Floats) -> list[Regression]:
        designs = [self.model.design(outcome, trial.covariates, totals) for outcome in range(2)]
        members = [trial.arm == arm for arm in range(len(trial.arms))]
        return [
            regression
            for rows in members
            for family, values, x in zip(self.model.outcomes, totals, designs, strict=True)
            for regression in family.regressions(values[rows], x[:, rows], self.priors, among(trial.cluster, rows))
        ]

    def changing(self) -> Arrays:
        imputed = {
            f"{index}.{name}": values
            for index, completer in enumerate(self.completers)
            for name, values in (completer.changing() if completer else {}).items()
        }
        return super().changing() | imputed

    def divergences(self, outcome: int) -> int:
        """The most, after warm-up, in any of an outcome's regressions."""
        owners = [
            index
            for _ in self.trial.arms
            for index, family in enumerate(self.model.outcomes)
            for _ in family.intercepts
        ]
        return int(
            max(nuts.tuning[DIVERGED] for nuts, owner in zip(self.samplers, owners, strict=True) if owner == outcome)
        )

    def parameters(self, rows: Floats) -> Parameters:
        sizes = [len(nuts.position) for nuts in self.samplers]
        drawn = np.split(rows[:, -sum(sizes) :], np.cumsum(sizes)[:-1], axis=1)
        pieces = map(_with_cluster_effects, drawn, self.regressions)
        return [[[next(pieces) for _ in family.intercepts] for family in self.model.outcomes] for _ in self.trial.arms]

    def _draw(self, regression: Regression, nuts: Nuts, count: int) -> Floats:
        out = np.empty((count, len(nuts.position)))
        if not sample_regression(self.rng, regression, nuts, out):
            # A new imputation can make a mean negative under the identity link.
            nuts.position[:] = np.pad(regression.prior_mean, (0, len(nuts.position) - len(regression.prior_mean)))
            return self._draw(regression, nuts, RESTART_DRAWS + count)[-count:]
        return out

    def block(self) -> Floats:
        trial, totals, imputed = self._completed()
        if self.varies:
            self.regressions, settling, kept = self._regressions(trial, totals), SETTLING, DRAWS_AN_IMPUTATION
        else:
            settling, kept = 0, int(np.clip(200_000 // len(trial.arm), 5, 100))
        drawn = np.hstack(
            [
                self._draw(*pair, settling + kept)[settling:]
                for pair in zip(self.regressions, self.samplers, strict=True)
            ]
        )
        means = self.model.population_means(self.rng, self.parameters(drawn), trial, totals)
        imputed_by_arm = np.bincount(trial.arm, imputed) / np.bincount(trial.arm)
        return np.hstack([means.reshape(kept, -1), np.tile(imputed_by_arm, (kept, 1)), drawn])

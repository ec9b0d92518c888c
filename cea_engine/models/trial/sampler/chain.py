"""One Markov chain of a joint model: a NUTS sampler for each regression in each arm."""

import numpy as np

from cea_engine.core.arrays import Arrays, Floats
from cea_engine.inference.kernels.nuts import Nuts, new_nuts
from cea_engine.inference.nuts_chain import NutsChain
from cea_engine.models.trial.reading.patients import Trial
from cea_engine.models.trial.sampler.imputation import Completer
from cea_engine.models.trial.sampler.joint_model import JointModel, Parameters, observed_totals
from cea_engine.models.trial.sampler.kernels.regression import GAMMA_IDENTITY, Regression, sample_regression
from cea_engine.models.trial.spec import TrialPriors

# After each new imputation, these many draws let the sampler catch up with it, and these many are kept.
SETTLING, DRAWS_AN_IMPUTATION = 2, 10
RESTART_DRAWS = 20
MEAN_COST, MEAN_EFFECT, IMPUTED_COST = range(3)  # the blocks that begin a row, each with a value an arm


def _start(model: Regression, rng: np.random.Generator, warmup: int) -> Nuts:
    """Chains start apart, by several posterior SDs. Slopes start at zero, where every mean is possible."""
    position = model.prior_mean.copy()
    position[0] += rng.uniform(-0.5, 0.5)
    position[len(model.x) :] += rng.uniform(-0.5, 0.5)
    scales = np.minimum(1 / np.sqrt(len(model.y) + 1), model.prior_sd)
    return new_nuts(position, scales, warmup, 0.9 if model.family == GAMMA_IDENTITY else 0.8)


class TrialChain(NutsChain):
    """A row holds mean costs, mean effects and mean imputed costs by arm, then all the parameters."""

    def __init__(
        self, trial: Trial, model: JointModel, priors: TrialPriors, rng: np.random.Generator, warmup: int
    ) -> None:
        self.trial, self.model, self.priors = trial, model, priors
        self.completer = None if trial.complete.all() else Completer(trial, rng)
        self.regressions = self._regressions(self.completer.draw(rng)[0] if self.completer else observed_totals(trial))
        transitions = warmup * (SETTLING + DRAWS_AN_IMPUTATION) // DRAWS_AN_IMPUTATION if self.completer else warmup
        super().__init__(rng, [_start(regression, rng, transitions) for regression in self.regressions])

    def _regressions(self, totals: Floats) -> list[Regression]:
        designs = [self.model.design(outcome, self.trial.covariates, totals) for outcome in range(2)]
        members = [self.trial.arm == arm for arm in range(len(self.trial.arms))]
        return [
            regression
            for rows in members
            for family, values, x in zip(self.model.outcomes, totals, designs, strict=True)
            for regression in family.regressions(values[rows], x[:, rows], self.priors)
        ]

    def changing(self) -> Arrays:
        return super().changing() | (self.completer.changing() if self.completer else {})

    def parameters(self, rows: Floats) -> Parameters:
        sizes = [len(nuts.position) for nuts in self.samplers]
        pieces = iter(np.split(rows[:, -sum(sizes) :], np.cumsum(sizes)[:-1], axis=1))
        return [[[next(pieces) for _ in family.intercepts] for family in self.model.outcomes] for _ in self.trial.arms]

    def _draw(self, regression: Regression, nuts: Nuts, count: int) -> Floats:
        out = np.empty((count, len(nuts.position)))
        if not sample_regression(self.rng, regression, nuts, out):
            # A new imputation can make a mean negative under the identity link.
            nuts.position[:] = regression.prior_mean
            return self._draw(regression, nuts, RESTART_DRAWS + count)[-count:]
        return out

    def block(self) -> Floats:
        trial = self.trial
        if self.completer:
            totals, imputed = self.completer.draw(self.rng)
            self.regressions, settling, kept = self._regressions(totals), SETTLING, DRAWS_AN_IMPUTATION
        else:
            totals, imputed = observed_totals(trial), np.zeros(len(trial.arm))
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

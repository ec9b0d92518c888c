"""A super learner: regressions blended by their cross-validated predictions."""

import numpy as np
from scipy.optimize import nnls
from sklearn import config_context
from sklearn.linear_model import ElasticNet, Ridge
from sklearn.model_selection import KFold
from sklearn.preprocessing import SplineTransformer
from sklearn.tree import DecisionTreeRegressor

from cea_engine.core.arrays import Bools, Floats, Ints

FOLDS = 5
LEARNERS = ("mean", "linear", "elastic net", "additive splines", "tree")
NEGLIGIBLE_WEIGHT = 0.02


class SuperLearner:
    """Predicts everyone's outcome from those marked `train`. The blend is chosen once, on creation."""

    def __init__(self, covariates: Floats, outcome: Floats, train: Bools, weights: Floats) -> None:
        self.covariates = self.splines = covariates
        continuous = [len(np.unique(column)) > 6 for column in covariates.T]
        if any(continuous):
            basis = SplineTransformer(n_knots=4, knots="quantile", extrapolation="linear", include_bias=False)
            self.splines = np.column_stack([covariates, basis.fit_transform(covariates[:, continuous])])
        self.centre, self.scale = outcome[train].mean(), outcome[train].std() or 1.0
        self.outcome, self.train = (outcome - self.centre) / self.scale, train
        self.blend = {"mean": 1.0}

        rows = np.flatnonzero(train)
        if covariates.shape[1] and len(rows) >= 4 * FOLDS:
            held_out = np.empty((len(rows), len(LEARNERS)))
            for fitting, testing in KFold(FOLDS, shuffle=True, random_state=0).split(rows):
                held_out[testing] = np.column_stack(
                    [self._one(name, rows[fitting], weights, self.outcome)[rows[testing]] for name in LEARNERS]
                )
            root = np.sqrt(weights[rows])
            # A heavily weighted last row makes the blend sum to 1.
            heavy = 100 * np.linalg.norm(root)
            shares = nnls(
                np.vstack([held_out * root[:, None], np.full(len(LEARNERS), heavy)]),
                np.append(self.outcome[rows] * root, heavy),
            )[0]
            shares[shares < NEGLIGIBLE_WEIGHT] = 0
            self.blend = {name: share / shares.sum() for name, share in zip(LEARNERS, shares, strict=True) if share}

    def _one(self, name: str, rows: Ints, weights: Floats, outcome: Floats) -> Floats:
        y, weights = outcome[rows], weights[rows] / weights[rows].mean()
        if name == "mean":
            return np.full(len(self.outcome), np.average(y, weights=weights))
        x = self.splines if name == "additive splines" else self.covariates
        if name == "tree":
            learner = DecisionTreeRegressor(max_depth=4, min_samples_leaf=20, random_state=0)
        elif name == "elastic net":
            learner = ElasticNet(alpha=1 / np.sqrt(len(rows)), tol=1e-3)
        else:
            learner = Ridge(alpha=1e-3 if name == "linear" else 0.05)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            return learner.fit(x[rows], y, sample_weight=weights).predict(x)

    def predict(self, weights: Floats, outcome: Floats) -> Floats:
        """Refits the learners with these patient weights and outcomes, keeping the blend."""
        rows, scaled = np.flatnonzero(self.train & (weights > 0)), (outcome - self.centre) / self.scale
        blended = np.sum([share * self._one(name, rows, weights, scaled) for name, share in self.blend.items()], axis=0)
        return self.centre + self.scale * blended

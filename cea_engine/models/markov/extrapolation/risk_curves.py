"""The five models of how a trial's risk depends on the effect modifier in each arm, and their chain."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import softmax

from cea_engine.core.arrays import Bools, Floats
from cea_engine.inference.kernels.nuts import new_nuts
from cea_engine.inference.nuts_chain import NutsChain
from cea_engine.models.markov.extrapolation.kernels.curves import LINEAR, MONOTONIC, SMOOTH, Curve, sample_curve
from cea_engine.models.markov.extrapolation.trial_data import TrialData
from cea_engine.models.markov.supplies import Risk, as_risk

TITLES = {
    "unadjusted": "Unadjusted",
    "adjusted": "Adjusted",
    "linear_interaction": "Linear interaction",
    "unrestricted_spline": "Unrestricted spline",
    "monotonic_spline": "Monotonic spline",
}
KNOT_QUANTILES = {SMOOTH: np.linspace(0.2, 0.95, 6), MONOTONIC: np.linspace(0.05, 0.95, 10)}
SIGNS = {"either": 0.0, "rising": 1.0, "falling": -1.0}
BLOCK, BLOCK_GROUPS = 50, 10_000  # a block is shorter for a large trial, to keep cancelling quick


@dataclass(frozen=True)
class Terms:
    """How one curve's predictors are made from the modifier: a GLM's for either arm, or one arm's spline."""

    form: int
    sign: float
    width: int
    centres: tuple[float, float] = (0.0, 0.0)  # of treatment and the modifier, in the trial
    scales: tuple[float, float] = (1.0, 1.0)
    spline: BSpline | None = None

    @property
    def parameters(self) -> int:
        return self.width + {LINEAR: 0, SMOOTH: 2, MONOTONIC: 1}[self.form]

    def __call__(self, values: Floats, treated: Floats | float) -> Floats:
        """term × value. The trial's standardisation is kept for prediction."""
        if self.spline is not None:
            return np.ascontiguousarray(self.spline(values).T)
        arm, modifier = (
            (x - centre) / scale
            for x, centre, scale in zip((treated + 0 * values, values), self.centres, self.scales, strict=True)
        )
        return np.array([np.ones(len(values)), arm, modifier, arm * modifier][: self.width])

    def log_odds(self, position: Floats, values: Floats, treated: float) -> Floats:
        """value × draw: x·β for a GLM, and β₀ + α x·w for a spline. kernels/curves.py has the priors."""
        x = self(values, treated).T
        if self.form == LINEAR:
            return x @ position.T
        coef = position[:, 2:] if self.form == SMOOTH else softmax(np.insert(position[:, 2:], 0, 0.0, axis=1), axis=1)
        return position[:, 0] + (self.sign * np.exp(position[:, 1]) if self.sign else position[:, 1]) * (x @ coef.T)


def _spline_terms(form: int, sign: float, modifier: Floats, span: tuple[float, float]) -> Terms:
    inner = np.unique(np.quantile(modifier, KNOT_QUANTILES[form]))
    knots = np.concatenate([[span[0]] * 4, inner[(span[0] < inner) & (inner < span[1])], [span[1]] * 4])
    size = len(knots) - 4
    if form == MONOTONIC:
        # Tail sums of B-splines are I-splines, which each rise from 0 to 1.
        return Terms(form, sign, size - 1, spline=BSpline(knots, np.tril(np.ones((size, size)))[:, 1:], 3))
    # A random walk with a soft sum of zero, written in independent standard normals.
    steps = np.eye(size) - np.eye(size, k=-1)
    root = np.linalg.cholesky(np.linalg.inv(steps.T @ steps + 1 / (0.01 * size) ** 2))
    return Terms(form, 1.0, size, spline=BSpline(knots, root, 3))


def _pooled(terms: Terms, trial: TrialData, rows: Bools) -> Curve:
    x, which = np.unique(terms(trial.modifier[rows], trial.treated[rows].astype(float)), axis=1, return_inverse=True)
    patients, events = np.bincount(which.ravel()).astype(float), np.bincount(which.ravel(), trial.event[rows])
    return Curve(
        terms.form,
        terms.sign,
        np.ascontiguousarray(x),
        patients,
        events.astype(float),
        np.empty(len(events)),
        np.empty((2, terms.width)),
    )


class OutcomeModels:
    """`span` is the range of the modifier that the cohort model will ask about."""

    def __init__(self, trial: TrialData, span: tuple[float, float], direction: str = "either") -> None:
        self.span = min(span[0], float(trial.modifier.min())), max(span[1], float(trial.modifier.max()))
        moments = [(float(summary(trial.treated)), float(summary(trial.modifier))) for summary in (np.mean, np.std)]
        everyone, arms = np.ones(len(trial.event), bool), (~trial.treated, trial.treated)
        curves = [(Terms(LINEAR, 0.0, width, *moments), everyone) for width in (2, 3, 4)]
        curves += [
            (_spline_terms(form, SIGNS[direction], trial.modifier[rows], self.span), rows)
            for form in (SMOOTH, MONOTONIC)
            for rows in arms
        ]
        self.terms, self.curves = (
            [terms for terms, _ in curves],
            [_pooled(terms, trial, rows) for terms, rows in curves],
        )
        self.ends = np.cumsum([0, *(terms.parameters for terms in self.terms)])

    def log_odds(self, name: str, rows: Floats, values: Floats, arm: int) -> Floats:
        """value × draw, from rows of the chain."""
        index = list(TITLES).index(name)
        index = index if index < 3 else 2 * index - 3 + arm
        return self.terms[index].log_odds(rows[:, self.ends[index] : self.ends[index + 1]], values, arm)

    def risk(self, name: str, rows: Floats) -> Risk:
        return as_risk(lambda values, arm, batch: self.log_odds(name, rows[batch or slice(None)], values, arm))


class CurveChain(NutsChain):
    def __init__(self, models: OutcomeModels, rng: np.random.Generator, warmup: int) -> None:
        self.curves = [curve._replace(eta=curve.eta.copy(), by_term=curve.by_term.copy()) for curve in models.curves]
        starts = [rng.uniform(-1, 1, terms.parameters) for terms in models.terms]
        super().__init__(
            rng,
            [
                new_nuts(start, np.full(len(start), 0.3), warmup, 0.8 if terms.form == LINEAR else 0.95)
                for start, terms in zip(starts, models.terms, strict=True)
            ],
        )

    def block(self) -> Floats:
        rows = max(1, min(BLOCK, BLOCK_GROUPS // len(self.curves[2].events)))
        drawn = [np.empty((rows, len(nuts.position))) for nuts in self.samplers]
        for curve, nuts, out in zip(self.curves, self.samplers, drawn, strict=True):
            sample_curve(self.rng, curve, nuts, out)
        return np.hstack(drawn)

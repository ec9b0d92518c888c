"""Maximum likelihood for any family, and draws of many fits together that keep their dependence."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.curves.families import Family

STEP, MOST_ITERATIONS, CONVERGED = 0.01, 40, 1e-7
STRIDES = np.array([1.0, 0.4, 0.1, 0.02, 0.003])
LONGEST_STRIDE = 30.0  # in standard errors


@dataclass(frozen=True)
class Times:
    """One endpoint. `patient` is equal across endpoints for the same person, and `background` is the population's
    hazard at each time, if that is part of the likelihood.
    """

    years: Floats
    event: Bools
    arm: Ints
    patient: Ints
    background: Floats | None = None

    def keep(self, wanted: Bools) -> "Times":
        background = None if self.background is None else self.background[wanted]
        return Times(self.years[wanted], self.event[wanted], self.arm[wanted], self.patient[wanted], background)


@dataclass(frozen=True)
class Optimum:
    """θ + root·z, for standard normal z, has the estimate's distribution.

    A row of `influence` is a patient's part of z.
    """

    theta: Floats
    log_likelihood: float
    root: Floats
    influence: Floats
    patient: Ints

    @property
    def errors(self) -> Floats:
        return np.sqrt((self.root**2).sum(axis=1))


def by_arm(theta: Floats, arms: int) -> Floats:
    """arm × … × parameter, from a joint fit's: the comparator's, then each other arm's shift of the first."""
    width = theta.shape[-1] - arms + 1
    own = np.repeat(theta[None, ..., :width], arms, axis=0)
    own[1:, ..., 0] += np.moveaxis(theta[..., width:], -1, 0)
    return own


def _likelihood(family: Family, groups: list[Times]) -> tuple[Callable[[Floats], Floats], Floats, Ints, Ints]:
    """A function from point × parameter to point × distinct observation: log f for an event, or log(f + h*·S) with a
    background hazard h*, and log S otherwise. Also each observation's count, and each patient's observation.
    """
    parts, places, patients, seen = [], [], [], 0
    for arm, times in enumerate(groups):
        for event in (True, False):
            own = times.keep(times.event == event)
            years, first, place = np.unique(own.years, return_index=True, return_inverse=True)
            parts.append((arm, event, years, own.background[first] if event and own.background is not None else None))
            places.append(seen + place)
            patients.append(own.patient)
            seen += len(years)

    def terms(points: Floats) -> Floats:
        thetas, found = [each.T[..., None] for each in by_arm(points, len(groups))], []
        for arm, event, years, background in parts:
            found.append((family.log_density if event else family.log_survival)(thetas[arm], years))
            if background is not None:
                found[-1] = np.logaddexp(found[-1], np.log(background) + family.log_survival(thetas[arm], years))
        return np.hstack(found)

    place = np.concatenate(places)
    return terms, np.bincount(place).astype(float), place, np.concatenate(patients)


def _climb(
    terms: Callable[[Floats], Floats], counts: Floats, theta: Floats
) -> tuple[Floats, float, Floats, Floats] | None:
    """Newton's method on finite differences, taken along axes that are rescaled to one standard error at each step.

    Returns θ, the log likelihood, those axes, and the observations' scores along them.
    """
    size = len(theta)
    eye, pairs = np.eye(size), list(combinations(range(size), 2))
    offsets = STEP * np.array([*eye, *(eye[a] + eye[b] for a, b in pairs)])
    offsets, axes = np.vstack([np.zeros(size), offsets, -offsets]), eye / np.sqrt(counts.sum())
    for _ in range(MOST_ITERATIONS):
        each = terms(theta + offsets @ axes.T)
        height, up, down = np.split(each @ counts, [1, 1 + len(offsets) // 2])
        if not np.isfinite(height[0]):
            return None
        if not np.isfinite([up, down]).all():
            axes = axes / 5
            continue
        bends = (2 * height - up - down) / STEP**2
        curvature = np.diag(bends[:size])
        for (a, b), bend in zip(pairs, bends[size:], strict=True):
            curvature[a, b] = curvature[b, a] = (bend - bends[a] - bends[b]) / 2
        values, vectors = np.linalg.eigh(curvature)
        turn = vectors / np.sqrt(np.maximum(np.abs(values), 1e-3))
        slope = (up - down)[:size] / (2 * STEP) @ turn
        axes = axes @ turn
        if slope @ slope < CONVERGED and values[0] > 1e-3:
            scores = (each[1 : 1 + size] - each[1 + len(up) : 1 + len(up) + size]).T / (2 * STEP) @ turn
            return theta + axes @ slope, float(height[0]), axes, scores
        tries = theta + np.outer(STRIDES, axes @ slope) * min(1.0, LONGEST_STRIDE / np.sqrt(slope @ slope + 1e-300))
        heights = np.nan_to_num(terms(tries) @ counts, nan=-np.inf)
        theta, axes = (tries[heights.argmax()], axes) if heights.max() >= height[0] - 1e-9 else (theta, axes / 5)
    return None


def maximise(family: Family, groups: list[Times]) -> Optimum | None:
    """One arm, or several that share all but the first parameter. Later starts are tried if earlier ones fail."""
    terms, counts, place, patient = _likelihood(family, groups)
    rate = np.log(sum(times.event.sum() for times in groups) / sum(times.years.sum() for times in groups))
    with np.errstate(all="ignore"):
        for start in family.starts(float(rate)):
            if found := _climb(terms, counts, np.array([*start, *[0.0] * (len(groups) - 1)])):
                theta, height, axes, scores = found
                left, _, right = np.linalg.svd(scores[place], full_matrices=False)
                return Optimum(theta, height, axes, left @ right, patient)
    return None


def draw_together(fits: list[Optimum], draws: int, rng: np.random.Generator) -> list[Floats]:
    """For each fit, draw × parameter. This is resampling patients to first order: each patient gets one random weight,
    which moves every fit that they are in.
    """
    ends = np.cumsum([0, *(len(fit.theta) for fit in fits)])
    influence = np.zeros((max(fit.patient.max() for fit in fits) + 1, ends[-1]))
    for fit, start in zip(fits, ends, strict=False):
        influence[fit.patient, start : start + len(fit.theta)] = fit.influence
    values, vectors = np.linalg.eigh(influence.T @ influence)
    z = rng.standard_normal((draws, ends[-1])) @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return [fit.theta + own @ fit.root.T for fit, own in zip(fits, np.split(z, ends[1:-1], axis=1), strict=True)]

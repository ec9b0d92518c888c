"""Trials that none of our families generated, each with a known extra cost and gain. The tests use them too."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

MONTHS = np.array([0, 4, 8, 12])
VISITS = {"utilities": {f"u{month}": int(month) for month in MONTHS}, "time_unit": "months", "covariates": ["u0"]}
EXTRA_COST, GAIN = 600.0, 0.04


class Case(NamedTuple):
    frame: pd.DataFrame
    data: dict[str, Any]
    extra_cost: float = EXTRA_COST
    gain: float = GAIN

    def analysis(self, **model: Any) -> dict[str, Any]:
        return {
            "kind": "trial",
            "data": {"treatment": "arm", "control": 0, "cost": "cost", **self.data},
            "model": model,
        }


def _totals(rng: np.random.Generator, arm: np.ndarray, cost: np.ndarray, health: Any = 0.0) -> pd.DataFrame:
    qaly = rng.beta(9, 4, len(arm)) + health + GAIN * arm
    return pd.DataFrame({"arm": arm, "cost": cost + EXTRA_COST * arm, "qaly": qaly})


def transplants(rng: np.random.Generator, patients: int = 240) -> Case:
    """One patient in forty costs about thirty times the rest."""
    cost = rng.weibull(0.9, patients) * 1500 + (rng.random(patients) < 0.025) * rng.uniform(20_000, 80_000, patients)
    return Case(_totals(rng, np.arange(patients) % 2, cost), {"effect": "qaly"})


def practices(rng: np.random.Generator, count: int = 16) -> Case:
    """Randomised whole, with 5 to 45 patients each."""
    practice = np.repeat(np.arange(count), rng.integers(5, 46, count))
    cost = rng.gamma(2, 900 * rng.lognormal(0, 0.25, count)[practice])
    frame = _totals(rng, practice % 2, cost, rng.normal(0, 0.045, count)[practice])
    return Case(frame.assign(practice=practice), {"effect": "qaly", "cluster": "practice"})


def centres(rng: np.random.Generator, count: int = 12, each: int = 30) -> Case:
    """Both arms in each centre, with a large difference between centres and some in the treatment's effects."""
    centre, arm = np.repeat(np.arange(count), each), np.arange(count * each) % 2
    cost = rng.gamma(2, 900 * rng.lognormal(0, 0.4, count)[centre]) + arm * rng.uniform(-400, 400, count)[centre]
    health = rng.normal(0, 0.1, count)[centre] + arm * rng.normal(0, 0.02, count)[centre]
    return Case(_totals(rng, arm, cost, health).assign(centre=centre), {"effect": "qaly", "cluster": "centre"})


def _visits(rng: np.random.Generator, patients: int) -> tuple[pd.DataFrame, np.ndarray]:
    arm, health = np.arange(patients) % 2, rng.beta(5, 4, (patients, 1)) * 0.8
    utility = health + rng.uniform(-0.12, 0.12, (patients, len(MONTHS))) + np.outer(arm, MONTHS > 0) * GAIN * 1.2
    cost = rng.gamma(2, (3200 - 3000 * health[:, 0]) / 2) + EXTRA_COST * arm
    return pd.DataFrame({"arm": arm, "cost": cost}), utility


def leavers(rng: np.random.Generator, patients: int = 300) -> Case:
    """The sickest at baseline nearly all leave the treated arm, and others leave after a bad visit."""
    frame, utility = _visits(rng, patients)
    early = rng.random(patients) < expit((0.4 - utility[:, 0]) * np.where(frame["arm"], 20, 4))
    later = early | (rng.random(patients) < expit((0.25 - utility[:, 1]) * 8))
    utility[early, 1:], utility[later, 2:], frame.loc[later, "cost"] = np.nan, np.nan, np.nan
    frame[list(VISITS["utilities"])] = utility
    return Case(frame, VISITS)


def deaths(rng: np.random.Generator, patients: int = 300) -> Case:
    """A fifth die between visits, whatever their arm, and a tenth of the living miss the last."""
    frame, utility = _visits(rng, patients)
    death = np.where(rng.random(patients) < 0.2, 6.0, np.nan)
    utility[death == 6, 2:] = utility[rng.random(patients) < 0.1, 3] = np.nan
    frame[list(VISITS["utilities"])], frame["died_at"] = utility, death
    return Case(frame, VISITS | {"death_time": "died_at"}, gain=0.8 * GAIN + 0.2 * GAIN * 1.2 * 3 / 12)


def confounded(rng: np.random.Generator, patients: int = 800) -> Case:
    """The youngest and the oldest are treated more, and cost more."""
    age, severe = rng.uniform(-1.7, 1.7, patients), rng.random(patients) < 0.3
    arm = (rng.random(patients) < expit(-1.2 + 0.7 * age**2 + severe)).astype(int)
    frame = _totals(rng, arm, rng.gamma(2, 600 + 400 * age**2 + 500 * severe), -0.04 * age**2 - 0.1 * severe)
    data = {"effect": "qaly", "covariates": ["age", "severe"], "randomised": False}
    return Case(frame.assign(age=age, severe=severe * 1), data)


CASES: dict[str, Callable[..., Case]] = {
    case.__name__: case for case in (transplants, practices, centres, leavers, deaths, confounded)
}

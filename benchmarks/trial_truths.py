"""Trials simulated from each family, with known population means. The tests use them too."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

SETTINGS: dict[str, dict[str, str]] = {
    "normal, normal": {"cost_family": "normal", "effect_family": "normal"},
    "gamma identity, gamma": {"cost_family": "gamma", "cost_link": "identity", "effect_family": "gamma"},
    "gamma log, beta": {"cost_family": "gamma", "cost_link": "log", "effect_family": "beta"},
    "log-normal, Bernoulli": {"cost_family": "lognormal", "effect_family": "bernoulli"},
    "effect given log-normal cost": {
        "cost_family": "lognormal",
        "effect_family": "normal",
        "factorisation": "effect_given_cost",
    },
    "independent": {"cost_family": "gamma", "effect_family": "beta", "factorisation": "independent"},
    "both hurdles": {"cost_family": "gamma", "effect_family": "beta"},
}


def simulate(setting: str, seed: int, patients: int = 300) -> pd.DataFrame:
    rng, model = np.random.default_rng([seed, list(SETTINGS).index(setting)]), SETTINGS[setting]
    arm, x = np.arange(patients) % 2, rng.uniform(-1, 1, patients)
    level = 0.3 + 0.3 * arm + 0.5 * x
    effect = {
        "normal": lambda: rng.normal(level, 0.3),
        "gamma": lambda: rng.gamma(2, np.exp(level) / 2),
        "beta": lambda: rng.beta(8 * expit(level), 8 * expit(-level)),
        "bernoulli": lambda: (rng.random(patients) < expit(level)).astype(float),
    }[model["effect_family"]]()
    if setting == "both hurdles":
        effect[rng.random(patients) < expit(level - 1.8)] = 1.0
    given = effect * (model.get("factorisation", "cost_given_effect") == "cost_given_effect")
    additive, multiplied = 1000 + 400 * arm + 200 * x + 500 * given, 1000 * np.exp(0.3 * arm + 0.3 * x - 0.8 * given)
    if model["cost_family"] == "normal":
        cost = rng.normal(additive, 300)
    elif model["cost_family"] == "gamma":
        cost = rng.gamma(1.5, (additive if model.get("cost_link") == "identity" else multiplied) / 1.5)
    else:
        cost = multiplied * rng.lognormal(0, 0.8, patients)
    if setting == "both hurdles":
        cost[rng.random(patients) < expit(-1.5 - arm + effect)] = 0.0
    if model.get("factorisation") == "effect_given_cost":
        effect -= cost / 8000
    return pd.DataFrame({"arm": arm, "x": x, "cost": cost, "qaly": effect})


def analysis(setting: str) -> dict[str, Any]:
    data = {"treatment": "arm", "control": 0, "cost": "cost", "effect": "qaly", "covariates": ["x"]}
    return {"kind": "trial", "data": data, "model": SETTINGS[setting], "decision": {"wtp": 2000}}


def differences(frame: pd.DataFrame, wtp: float = 2000) -> dict[str, float]:
    cost, effect = frame.groupby("arm")[["cost", "qaly"]].mean().diff().iloc[1]
    return {"cost": cost, "effect": effect, "nmb": wtp * effect - cost}

"""Gao's twelve scenarios of uncertain heterogeneity: a three-state model, a target population and a simulated trial."""

from typing import Any

import numpy as np
import pandas as pd

from cea_engine.formulas.expressions import parse
from cea_engine.models.example import Example

CONTROL_SURFACES = {
    "rising risk": "logit(0.4) + 0.025 * (x - 40) + 0.1 * log(x - 39)",
    "falling risk": "logit(0.4) - 0.025 * (x - 40) - 0.1 * log(x - 39)",
    "peaked risk": "logit(0.4) - 0.002 * (x - 55) ^ 2",
}
EFFECT_SURFACES = {
    "constant effect": "log(0.5)",
    "growing effect": "-2 * log(1 + 0.1 * sqrt(x - 38))",
    "fading effect": "-log(2.5 - 0.2 * sqrt(x - 39))",
    "U-shaped effect": "-0.001 * (x - 60) ^ 2 - 0.2",
}
SCENARIOS = dict(enumerate(((c, e) for c in CONTROL_SURFACES for e in EFFECT_SURFACES), 1))
YOUNGER, OLDER = np.arange(40, 61), np.arange(61, 81)
OLDER_SHARES = np.exp(-((OLDER - 70) ** 2) / 50) / np.exp(-((OLDER - 70) ** 2) / 50).sum()
THREE_STATES: dict[str, Any] = {
    "kind": "markov",
    "model": {
        "states": ["Healthy", "Sick", "Dead"], "start": {"Healthy": 1.0}, "cycles": 40, "counting": "end",
        "discount": {"cost": 0.03, "effect": 0.03},
    },
    "population": {"file": "target-population.csv"},
    "transitions": {"Healthy": {"Healthy": "rest", "Sick": "p / 2"}, "Sick": {"Sick": "rest", "Dead": "p"}},
    "costs": {"Healthy": "100 + 5000 * treated", "Sick": 500.0},
    "utilities": {"Healthy": 1.0, "Sick": 0.7},
    "strategies": {"Control": {}, "Treatment": {"treated": 1.0}},
    "decision": {"wtp": 15_000.0},
}  # fmt: skip


def target_population() -> pd.DataFrame:
    return pd.DataFrame(
        {"age": [*YOUNGER, *OLDER], "weight": [*[0.6 / len(YOUNGER)] * len(YOUNGER), *0.4 * OLDER_SHARES]}
    )


def true_risk(scenario: int) -> str:
    control, effect = SCENARIOS[scenario]
    return f"expit({CONTROL_SURFACES[control]} + treated * ({EFFECT_SURFACES[effect]}))"


def simulate_trial(scenario: int, extended: bool, seed: int) -> pd.DataFrame:
    """500 an arm aged 40 to 60, and if extended 250 more aged about 70."""
    rng = np.random.default_rng([seed, scenario, extended])
    age = np.concatenate([rng.choice(YOUNGER, 1000), rng.choice(OLDER, 500 * extended, p=OLDER_SHARES)])
    treated = np.arange(len(age)) % 2
    event = rng.random(len(age)) < parse(true_risk(scenario)).value({"x": age, "treated": treated})
    return pd.DataFrame({"arm": np.where(treated, "Treatment", "Control"), "age": age, "event": event.astype(int)})


def scenario_name(scenario: int) -> str:
    return f"Scenario {scenario}: {', '.join(SCENARIOS[scenario])}"


def known_surfaces(scenario: int) -> Example:
    """The model with the true risks written in, and so no trial."""
    parameters = {"treated": 0.0, "x": "min(age, 80)", "p": true_risk(scenario)}
    settings = {**THREE_STATES, "title": "Three states, ageing cohorts (simulated)", "parameters": parameters}
    return Example("three-state", "", settings, {"target-population.csv": target_population})


def scenario_example(scenario: int, extended: bool) -> Example:
    trial = {
        "file": "simulated-age-trial.csv",
        "treatment": "arm",
        "control": "Control",
        "outcome": "event",
        "true_risk": true_risk(scenario),
    }
    settings = {
        **THREE_STATES,
        "title": f"{scenario_name(scenario)}{', extended trial' * extended} (simulated)",
        "trial": trial,
        "parameters": {"treated": 0.0, "p": "trial_risk(min(age, 80), treated)"},
    }
    files = {
        "target-population.csv": target_population,
        "simulated-age-trial.csv": lambda: simulate_trial(scenario, extended, 1),
    }
    return Example(f"scenario-{scenario}{'-extended' * extended}", "", settings, files)

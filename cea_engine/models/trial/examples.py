"""The simulated example trial, which is also the template of a trial file."""

import numpy as np
import pandas as pd
from scipy.special import expit

from cea_engine.models.example import Example

MONTHS = (0, 3, 6, 12)


def simulate_trial(seed: int, patients: int = 400, dropout: bool = True) -> pd.DataFrame:
    """Utilities pile up at 1, some patients cost nothing, and those doing badly tend to drop out."""
    rng = np.random.default_rng(seed)
    treated, age = rng.permutation(patients) % 2 == 1, np.round(rng.normal(52, 11, patients))
    health = rng.normal(0.66 - 0.002 * (age - 52), 0.17)
    frame = pd.DataFrame(
        {
            "patient": np.arange(1, patients + 1),
            "arm": np.where(treated, "Exercise programme", "Usual care"),
            "age": age.astype(int),
        }
    )
    present = np.ones(patients, bool)
    for month in MONTHS:
        utility = np.round(
            np.minimum(health + (month > 0) * (0.03 + 0.045 * treated) + rng.normal(0, 0.11, patients), 1), 3
        )
        frame[f"utility_{month}"] = np.where(present, utility, np.nan)
        present &= (rng.random(patients) > expit(-2.3 - 4 * (utility - 0.66))) | (month == MONTHS[-1]) | (not dropout)
    care = rng.gamma(1.3, 900 / 1.3 * np.exp(-1.5 * (health - 0.66))) * (rng.random(patients) > 0.1)
    frame["cost"] = np.where(present, np.round(care + 650 * treated), np.nan)
    return frame


EXAMPLES = (
    Example(
        "trial",
        "400 simulated patients with back pain are randomised to an exercise programme or usual care for a year. Those "
        "doing badly tend to drop out. Does the programme pay, and could the missing data change that?",
        {
            "kind": "trial",
            "title": "Back-pain trial (simulated)",
            "data": {
                "file": "simulated-trial.csv",
                "id": "patient",
                "treatment": "arm",
                "control": "Usual care",
                "cost": "cost",
                "time_unit": "months",
                "utilities": {f"utility_{month}": month for month in MONTHS},
                "covariates": ["utility_0", "age"],
                "subgroups": ["age"],
            },
            "decision": {"wtp": 25_000.0},
        },
        {"simulated-trial.csv": lambda: simulate_trial(1)},
    ),
)


def template() -> bytes:
    return simulate_trial(2, 120).to_csv(index=False).encode()

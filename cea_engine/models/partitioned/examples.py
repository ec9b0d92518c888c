"""A simulated cancer trial, which is also the template of a file of times to events."""

import numpy as np
import pandas as pd

from cea_engine.models.example import Example

BLANK = {
    "kind": "partitioned",
    "model": {"horizon": 30.0, "cycle_years": 1 / 12, "discount": {"cost": 0.035, "effect": 0.035}},
}


def simulate_oncology(seed: int = 1, patients: int = 600, follow_up: float = 4.0) -> pd.DataFrame:
    """An illness–death process with a frail minority, so that no fitted family is the truth."""
    rng, treated = np.random.default_rng(seed), np.arange(patients) % 2
    frailty = rng.gamma(3, 1 / 3, patients)
    progression = (rng.exponential(size=patients) / (0.75 * frailty * 0.58**treated)) ** (1 / 1.2)
    early_death = rng.exponential(1 / 0.05, patients)
    after = rng.exponential(size=patients) / (0.45 * frailty)
    free, death = (
        np.minimum(progression, early_death),
        np.where(progression < early_death, progression + after, early_death),
    )
    stopped, seen = np.minimum(free, rng.exponential(3, patients)), follow_up * rng.uniform(0.6, 1, patients)
    columns = {"patient": np.arange(patients) + 1, "arm": np.where(treated, "New drug", "Chemotherapy")}
    for name, time in (("os", death), ("pfs", free), ("tot", stopped)):
        columns |= {
            f"{name}_months": np.ceil(365.25 * np.minimum(time, seen)) / 30.4375,
            f"{name}_event": 1 * (time <= seen),
        }
    return pd.DataFrame(columns).round(2)


def simulated_life_table() -> pd.DataFrame:
    """Gompertz's law, at about a rich country's level."""
    ages = np.arange(111)
    return pd.DataFrame({"age": ages, "mx": (0.0003 + 0.018 * np.exp(0.1 * (ages - 70))).round(6)})


EXAMPLES = (
    Example(
        "oncology",
        "A simulated cancer trial ended after four years, with many patients still alive. Its curves must be carried "
        "to a lifetime. Is the new drug worth its price, and how much of the answer rests on the tail?",
        {
            **BLANK,
            "title": "A cancer drug (simulated)",
            "data": {
                "file": "simulated-oncology.csv",
                "id": "patient",
                "treatment": "arm",
                "control": "Chemotherapy",
                "time_unit": "months",
                "overall": {"time": "os_months", "event": "os_event"},
                "progression_free": {"time": "pfs_months", "event": "pfs_event"},
                "on_treatment": {"time": "tot_months", "event": "tot_event"},
            },
            "model": {
                "horizon": 35.0,
                "cycle_years": 1 / 12,
                "age": 64.0,
                "discount": {"cost": 0.035, "effect": 0.035},
            },
            "life_table": {"file": "simulated-life-table.csv"},
            "curves": {"population_mortality": "floor"},
            "parameters": {
                "price": 4000.0,
                "free_utility": "beta(mean=0.78, se=0.02)",
                "progressed_utility": "beta(mean=0.6, se=0.04)",
                "progressed_cost": "gamma(mean=9000, se=1500)",
            },
            "inputs": {"price": {"label": "Price a year", "unit": "£"}, "progressed_cost": {"unit": "£"}},
            "costs": {"progression_free": 1800.0, "progressed": "progressed_cost", "on_treatment": "price"},
            "utilities": {"progression_free": "free_utility", "progressed": "progressed_utility"},
            "one_off": {"death_cost": 5000.0},
            "strategies": {"Chemotherapy": {}, "New drug": {"price": 14000.0}},
            "decision": {"wtp": 25_000.0},
        },
        {"simulated-oncology.csv": simulate_oncology, "simulated-life-table.csv": simulated_life_table},
    ),
)


def template() -> bytes:
    return simulate_oncology(patients=200).to_csv(index=False).encode()

"""Simulated output of a spreadsheet model, which is also the template of a file of draws."""

import numpy as np
import pandas as pd

from cea_engine.models.example import Example


def simulate_screening(draws: int = 2000) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    prevalence, benefit = rng.beta(20, 980, draws), rng.gamma(9, 0.1, draws)
    sensitivity, scan_price = rng.beta(42, 18, draws), rng.gamma(100, 2.6, draws)
    columns = {}
    for name, found, price in (
        ("No screening", 0.0, 0.0), ("Questionnaire", 0.25, 75.0),
        ("Blood test", sensitivity, 120.0), ("Scan", 0.97, scan_price),
    ):  # fmt: skip
        columns[f"QALYs {name}"] = 14 - prevalence * (3 - found * benefit)
        columns[f"Cost {name}"] = price + prevalence * (20_000 + 4000 * found)
    return pd.DataFrame(
        {
            **columns,
            "prevalence": prevalence,
            "early_benefit": benefit,
            "sensitivity": sensitivity,
            "scan_price": scan_price,
        }
    ).round(7)


EXAMPLES = (
    Example(
        "screening",
        "2,000 simulations from an invented spreadsheet model compare three ways of screening with none. Which is "
        "worth paying for, and what would it be worth to know more?",
        {
            "kind": "draws",
            "title": "Screening draws (simulated)",
            "data": {"file": "simulated-screening.csv"},
            "decision": {"wtp": 25_000.0},
        },
        {"simulated-screening.csv": simulate_screening},
    ),
)


def template() -> bytes:
    return simulate_screening(200).to_csv(index=False).encode()

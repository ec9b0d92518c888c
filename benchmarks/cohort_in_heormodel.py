"""The Sick-Sicker model in heormodel. benchmarks.cohort_speed runs this under an interpreter that has it."""

import json
import sys
import time

import numpy as np
import pandas as pd
from heormodel.models.markov import CohortSpec, MarkovModel
from heormodel.run import run_psa

STRATEGIES = ("Standard of care", "A", "B", "AB")


def cohort(drawn: pd.Series, strategy: str) -> CohortSpec:
    on_a, on_b = strategy in ("A", "AB"), strategy in ("B", "AB")
    die_healthy, die_sick, die_sicker = -np.expm1(-drawn["death_rate"] * np.array([1, 3, 10]))
    rates = np.array([drawn["onset_rate"], drawn["recovery_rate"], 0.105 * drawn["b_hr"] ** on_b])
    onset, recovery, worsening = -np.expm1(-rates) * [1 - die_healthy, 1 - die_sick, 1 - die_sick]
    matrix = np.array(
        [[0, onset, 0, die_healthy], [recovery, 0, worsening, die_sick], [0, 0, 0, die_sicker], [0, 0, 0, 0]]
    )
    treatment = 12_000 * on_a + 13_000 * on_b
    costs = np.array([2000, drawn["sick_cost"] + treatment, 15_000 + treatment, 0])
    utilities = np.array([1, 0.95 if on_a else drawn["untreated_utility"], 0.5, 0])
    return CohortSpec(matrix + np.diag(1 - matrix.sum(axis=1)), costs, utilities)


if __name__ == "__main__":
    model = MarkovModel(
        states=("Healthy", "Sick", "Sicker", "Dead"),
        interventions=STRATEGIES,
        transitions_and_rewards=cohort,
        n_cycles=75,
        cycle_correction="half_cycle",
    )
    draws, began = pd.read_csv(sys.argv[1]).rename_axis("iteration"), time.perf_counter()
    outcomes = run_psa(model, draws, progress=False).outcomes
    seconds = time.perf_counter() - began
    print(json.dumps([seconds, outcomes.costs_wide()[list(STRATEGIES)].mean().tolist()]))

"""Simulated patients whose true cost and survival under both arms are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from cea_engine.core.arrays import Bools, Floats

WEIBULL_SHAPE = 10
REGISTRY_MONTHS = 24
STAGES = ("IA", "IB", "II", "Unstaged")


@dataclass(frozen=True)
class Simulation:
    """What an analyst would see, and what each patient would have had under (control, treatment)."""

    observed: pd.DataFrame
    cost: tuple[Floats, Floats]
    time: tuple[Floats, Floats]
    group: Floats

    def nmb(self, wtp_per_time_unit: float) -> float:
        """The sample's average; near the population's when there are millions of patients."""
        return float(np.mean(wtp_per_time_unit * (self.time[1] - self.time[0]) - (self.cost[1] - self.cost[0])))


def appendix_c(seed: int, family: str, bimodal: bool, censoring: str, patients: int = 1500) -> Simulation:
    """The settings of Oganisian, Mitra and Roy's Table 1. Censoring is "low" (5%) or "high" (20%)."""
    rng = np.random.default_rng(seed)
    group = (rng.random(patients) < (0.5 if bimodal else 0)).astype(float)
    confounders = np.column_stack([rng.standard_normal(patients), rng.random((patients, 4)) < 0.5])
    treated = rng.random(patients) < expit(confounders @ [0.1, 0.5, -0.5, 0.5, -0.5])
    lognormal = family == "lognormal"
    risk = np.where(
        group, confounders @ [0 if lognormal else -1, 0.1, -0.1, 0.1, -0.1], confounders @ [1, -0.1, 0.1, -0.1, 0.1]
    )
    effect = 2 * group - (3 if lognormal else 0)
    death_draw, censoring_draw = rng.standard_exponential((2, patients))
    noise = rng.standard_normal(patients)

    def weibull(draw: Floats, arm: Floats | int) -> Floats:
        return (draw * np.exp(-risk - effect * arm)) ** (1 / WEIBULL_SHAPE)

    def cost(time: Floats, arm: Floats | int) -> Floats:
        if lognormal:
            return np.exp(2 * group + confounders @ [0.1, 0.2, 0.2, 0.2, 0.2] - 2 * time + 0.3 * arm + 0.05 * noise)
        return 5 + 5 * group + confounders @ [0.1, 0.5, 0.5, 0.5, 0.5] - 3 * arm + time + 0.5 * noise

    arm = treated.astype(float)
    censored = (censoring_draw < death_draw) & (rng.random(patients) < {"low": 0.1, "high": 0.4}[censoring])
    time = weibull(np.where(censored, censoring_draw, death_draw), arm)
    observed = pd.DataFrame({"arm": treated.astype(int), "time": time, "died": 1 - censored, "cost": cost(time, arm)})
    observed[[f"x{index}" for index in range(1, 6)]] = confounders
    times = weibull(death_draw, 0), weibull(death_draw, 1)
    return Simulation(observed, (cost(times[0], 0), cost(times[1], 1)), times, group)


def registry(seed: int, patients: int = 4072) -> Simulation:
    """Like a cancer registry linked to claims: 24 months, about 6% treated and 6% dying.

    Cost is a gamma-distributed first course, a monthly rate that varies by patient and arm, and
    end-of-life care, so that neither of the model's local families is the true one.
    """
    rng = np.random.default_rng(seed)
    age = np.round(66 + rng.gamma(1.6, 4.7, patients))
    income = np.round(np.exp(rng.normal(10.9, 0.45, patients)), -2)
    comorbidities = np.minimum(rng.poisson(0.68, patients), 5)
    stage = rng.choice(4, patients, p=[0.317, 0.453, 0.138, 0.092])
    older, richer = (age - 73.5) / 6, (np.log(income) - 10.9) / 0.45
    propensity = -2.8 + np.array([0.55, -0.55, -0.1, 0.0])[stage] - 0.1 * older + 0.17 * richer + 0.12 * comorbidities
    treated = rng.random(patients) < expit(propensity)
    risk = -3.35 + np.array([-0.3, 0.1, 0.7, 0.0])[stage] + 0.35 * older + 0.3 * comorbidities
    need = np.exp(np.array([-0.15, 0.05, 0.25, 0.0])[stage] + 0.15 * comorbidities + 0.04 * richer)
    death_draw, heavy_use = rng.standard_exponential(patients), rng.lognormal(-0.5, 1.0, patients)
    first_course, last_months = rng.gamma(4, 1 / 4, patients), rng.gamma(2, 9000, patients)

    def death(arm: Floats | int) -> Floats:
        return REGISTRY_MONTHS * (death_draw * np.exp(-risk - 0.2 * arm)) ** (1 / 1.3)

    def cost(months: Floats, died: Bools, arm: Floats | int) -> Floats:
        steady = (14_000 + 5000 * arm) * first_course + (950 + 200 * arm) * heavy_use * months
        return need * steady + died * last_months

    arm = treated.astype(float)
    lost = rng.exponential(300 * np.exp(0.2 * older), patients)
    months = np.minimum(np.minimum(death(arm), lost), REGISTRY_MONTHS)
    died: Bools = death(arm) <= months
    observed = pd.DataFrame({
        "patient": np.arange(1, patients + 1),
        "treatment": np.where(treated, "Chemotherapy", "Radiotherapy"),
        "months": np.maximum(np.round(months, 2), 0.01),
        "died": died.astype(int),
        "cost": np.round(cost(months, died, arm)),
        "age": age.astype(int),
        "income": income.astype(int),
        "comorbidities": comorbidities,
        "stage": np.array(STAGES)[stage],
    })  # fmt: skip
    times = np.minimum(death(0), REGISTRY_MONTHS), np.minimum(death(1), REGISTRY_MONTHS)
    costs = [cost(times[index], times[index] < REGISTRY_MONTHS, index) for index in (0, 1)]
    return Simulation(observed, (costs[0], costs[1]), times, np.zeros(patients))


def two_groups(
    seed: int, patients: int = 1500, *, share: float = 0.4, effects_differ: bool = True, marker_gap: float = 0.0
) -> Simulation:
    """Five years of follow-up in which an unrecorded group (`share` of patients) costs more.

    If `effects_differ`, treatment lengthens that group's lives and cuts its costs, while for the
    others it only adds cost. Its biomarker is higher by `marker_gap` SDs.
    """
    rng = np.random.default_rng(seed)
    group = (rng.random(patients) < share).astype(float)
    age, female = np.round(rng.normal(65, 9, patients)), rng.random(patients) < 0.5
    biomarker = np.round(rng.normal(5 + marker_gap * group, 1.0), 1)
    older = (age - 65) / 9
    treated = rng.random(patients) < expit(-0.4 * older + 0.3 * female - 0.15)
    responds = group * effects_differ
    death_draw, noise = rng.standard_exponential(patients), rng.normal(0, 1800, patients)

    def death(arm: Floats | int) -> Floats:
        risk = 0.3 * older - 0.2 * female - arm * (0.1 + 0.9 * responds)
        return 6 * (death_draw * np.exp(-risk)) ** (1 / 1.2)

    def cost(years: Floats, died: Bools, arm: Floats | int) -> Floats:
        extra = arm * (6000 - 9000 * responds)
        return 12_000 + 20_000 * group + 800 * older + 1500 * years + 3000 * died + extra + noise

    arm = treated.astype(float)
    years = np.minimum(np.minimum(death(arm), rng.uniform(1, 14, patients)), 5)
    died: Bools = death(arm) <= years
    observed = pd.DataFrame({
        "patient": np.arange(1, patients + 1),
        "treatment": np.where(treated, "New therapy", "Usual care"),
        "years": np.maximum(np.round(years, 3), 0.001),
        "died": died.astype(int),
        "cost": np.round(cost(years, died, arm)),
        "age": age.astype(int),
        "sex": np.where(female, "Female", "Male"),
        "biomarker": biomarker,
    })  # fmt: skip
    times = np.minimum(death(0), 5), np.minimum(death(1), 5)
    costs = [cost(times[index], times[index] < 5, index) for index in (0, 1)]
    return Simulation(observed, (costs[0], costs[1]), times, group)

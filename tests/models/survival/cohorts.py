"""Patients whose costs follow neither of the model's families, with what each would have had under both arms."""

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.support import SURVIVAL, changed

ANALYSIS = changed(SURVIVAL, data={"covariates": ["age", "sex"], "qaly": "qaly"}, model={"horizon": 4})


def _course(frame, treated, until):
    """Years lived, death, cost and QALYs by that time."""
    death = frame["lifetime"] * np.where(treated, 1.4, 1)
    years, died = np.minimum(death, until), death <= until
    cost = frame["first"] + 4000 * treated + frame["yearly"] * np.where(treated, 0.5, 1) * years + frame["last"] * died
    return {"years": years, "died": died, "cost": cost, "qaly": years * (frame["utility"] + 0.05 * treated)}


def accruing_patients(seed, count, *, lost_by=12, confounding=1.0):
    """The oldest and the youngest are the likeliest to be treated, die soonest and cost most. Older patients are
    lost to follow-up sooner, or if `lost_by` is None, everyone is followed for 2 to 10 years."""
    rng = np.random.default_rng(seed)
    age, sex = rng.normal(size=count).clip(-2.5, 2.5), rng.random(count) < 0.5
    frailty = np.exp(0.25 * age**2 + 0.2 * age + 0.2 * sex)
    frame = pd.DataFrame({
        "age": 65 + 10 * age,
        "sex": np.where(sex, "Female", "Male"),
        "lifetime": rng.exponential(8 / frailty),
        "first": frailty * rng.gamma(0.8, 6000, count) * (rng.random(count) > 0.1),
        "yearly": rng.lognormal(7, 0.7, count),
        "last": rng.gamma(2, 3000, count),
        "utility": rng.uniform(0.4, 0.9, count),
    })  # fmt: skip
    treated = rng.random(count) < expit(confounding * (0.6 * age**2 + 0.5 * sex - 0.9))
    lost = rng.uniform(2, 10, count) if lost_by is None else rng.uniform(0, lost_by, count) * np.exp(-0.2 * age)
    return frame.assign(treatment=np.where(treated, "New", "Usual care"), **_course(frame, treated, lost))


def ended_at(frame, horizon):
    """As if every record had been closed at the horizon."""
    return frame.assign(
        **_course(frame, frame["treatment"] == "New", np.minimum(frame["years"] * (1 + 1e-12), horizon))
    )


def true_means(horizon, among=lambda frame: frame):
    """arm × (cost, life-years, QALYs)"""
    frame = among(accruing_patients(0, 400_000))
    by_arm = (_course(frame, np.full(len(frame), treated), horizon) for treated in (False, True))
    return np.array([[course[name].mean() for name in ("cost", "years", "qaly")] for course in by_arm])


def claims_of(seed, count, *, censored=True):
    """Patients, and their claims: a procedure on day 0, a week's drugs each month, and care on the day of death."""
    rng = np.random.default_rng(seed)
    treated = np.arange(count) % 2 == 1
    death = np.ceil(rng.exponential(np.where(treated, 1200, 800)))
    days = np.minimum(death, rng.integers(30, 1400, count) if censored else 1400).astype(int)
    ids, died = np.arange(1, count + 1), death == days
    month_of, month = np.nonzero(30 * np.arange(1, 47) + 6 <= days[:, None])
    monthly = rng.lognormal(5, 0.6, count) * np.where(treated, 2, 1)
    parts = {
        "Procedures": (ids, 0, 0, rng.gamma(2, np.where(treated, 3000, 1000))),
        "Drugs": (ids[month_of], 30 * month + 30, 30 * month + 36, monthly[month_of]),
        "End of life": (ids[died], days[died], days[died], rng.gamma(3, 3000, died.sum())),
    }
    claims = pd.concat(
        pd.DataFrame(dict(zip(("id", "from", "to", "amount"), columns, strict=True))).assign(setting=setting)
        for setting, columns in parts.items()
    )
    patients = pd.DataFrame(
        {"id": ids, "treatment": np.where(treated, "New", "Usual care"), "days": days, "died": died * 1}
    )
    return patients, claims.round(2).sort_values(["id", "from"], ignore_index=True)


def true_claims_cost(day):
    """Mean cost to that day, arm × category."""
    patients, claims = claims_of(0, 40_000, censored=False)
    claims["amount"] *= ((day - claims["from"] + 1) / (claims["to"] - claims["from"] + 1)).clip(0, 1)
    return claims.merge(patients).groupby(["treatment", "setting"])["amount"].sum().unstack() / 20_000

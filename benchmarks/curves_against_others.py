"""Survival curves against published values, and their speed beside lifelines and R.

python -m benchmarks.curves_against_others FOLDER

FOLDER holds breast-cancer, cetuximab, digitised, shortfall, life-tables and ta174; docs/validation.md names their
sources.
"""

import argparse
import shutil
import subprocess
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd

import cea_engine
from benchmarks.study import median_seconds, print_table
from cea_engine.api import fit, load_and_prepare
from cea_engine.cohort.people import Cohorts, People, read_norms
from cea_engine.cohort.severity import expected_qalys
from cea_engine.cohort.spec import Norms
from cea_engine.curves.candidates import fit_family
from cea_engine.curves.fitting import Times
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.curves.life_tables import LifeTable, read_life_table
from cea_engine.curves.observed import proportionality
from cea_engine.curves.splines import BY_LIKELIHOOD
from cea_engine.data.readers.files import read_table
from cea_engine.data.table import Table
from cea_engine.inference.monitor import Monitor

SHARED = {
    "exponential": lifelines.ExponentialFitter,
    "weibull": lifelines.WeibullFitter,
    "lognormal": lifelines.LogNormalFitter,
    "loglogistic": lifelines.LogLogisticFitter,
}
SURVREG = """library(survival); d <- read.csv(commandArgs(TRUE)); each <- function() for (a in split(d, d$arm))
for (f in c("exponential", "weibull", "lognormal", "loglogistic")) {
survreg(Surv(os_years, os_event) ~ 1, a, dist = f); survreg(Surv(pfs_years, pfs_event) ~ 1, a, dist = f) }
cat(median(replicate(9, system.time(each())[3])))"""
Rows = list[list[str]]


def log_likelihoods(folder: Path) -> Rows:
    frame, worst = pd.read_csv(folder / "breast-cancer/patients.csv"), 0.0
    for row in (known := pd.read_csv(folder / "breast-cancer/fits.csv")).itertuples():
        arms = ["Good", "Medium", "Poor"] if row.covariates == "group" else ["All"]
        arm = frame["group"].map(arms.index).to_numpy() if arms[1:] else np.zeros(len(frame), int)
        name = f"spline_{row.model[4:]}_{row.model[2]}" if row.model.startswith("rp") else row.model
        times = Times(frame["recyrs"].to_numpy(), frame["censrec"].to_numpy() > 0, arm, np.arange(len(frame)))
        worst = max(worst, abs(fit_family(name, times, arms, joint=True).candidate.log_likelihood - row.loglik))
    return [[f"Breast cancer: the largest gap in {len(known)} log likelihoods", f"{worst:.5f}", "0.001"]]


def rebuilt(folder: Path) -> Rows:
    rows = []
    for name, control, published in (("colon", "Obs", "168 and 123; 0.689"), ("bonner", "RT", "14.8 and 24.6; 0.72")):
        files = {
            "file": str(folder / f"digitised/{name}-coordinates.csv"),
            "at_risk_file": str(folder / f"digitised/{name}-at-risk.csv"),
        }
        settings = {
            "kind": "partitioned",
            "published": files | {"time_unit": "months", "control": control},
            "model": {"cycles": 10},
        }
        times = load_and_prepare(settings).inputs.times["overall"]
        arms = [times.keep(times.arm == arm) for arm in range(2)]
        curves = [kaplan_meier(own.years, own.event) for own in arms]
        figures = (
            [own.event.sum() for own in arms]
            if name == "colon"
            else [f"{12 * at[np.argmax(left <= 0.5)]:.1f}" for at, left in curves]
        )
        what = "deaths" if name == "colon" else "median months"
        rows.append(
            [
                f"Rebuilt from {name}: {what}; hazard ratio",
                f"{figures[0]} and {figures[1]}; {proportionality(times, 1).ratio:.3f}",
                published,
            ]
        )
    return rows


def cetuximab(folder: Path) -> Rows:
    frame, rows = pd.read_csv(folder / "cetuximab/patients.csv"), []
    registry = {"registry": {"file": str(folder / "cetuximab/registry.csv")}}
    population = {
        "life_table": {"file": str(folder / "cetuximab/population-hazard.csv"), "age": "time", "rate": "hazard"}
    }
    for name, knots, more, published in (
        ("trial", [20], {}, "5.11 (3.83 to 7.28)"),
        ("with the registry", [10, 15, 20], registry, "5.77 (5.03 to 6.60)"),
        ("and population mortality", [10, 15, 20, 30, 40], registry | population, "6.21 (5.38 to 7.14)"),
    ):
        spline = {
            "knots": [0.5447, 1.04, 1.7283, 2.86, 4.975],
            "extra_knots": knots,
            "log_scale": [-2.092, 0.707],
            "smoothness": 5,
        }
        curves = {"overall": "mspline", "mspline": spline} | (
            {"population_mortality": "additive"} if "life_table" in more else {}
        )
        data = {
            "treatment": "treat",
            "control": "Control",
            "time_unit": "years",
            "overall": {"time": "years", "event": "d"},
        }
        model = {"horizon": knots[-1], "cycle_years": 1 / 12, "age": 0}
        result = cea_engine.run(
            {"kind": "partitioned", "data": data, "curves": curves, "model": model, "utilities": {"alive": 1}} | more,
            frame,
        )
        rows.append(
            [
                f"Cetuximab's controls, M-spline, {name}: mean years",
                "{1:.2f} ({0:.2f} to {2:.2f})".format(*np.quantile(result.draws.effect[:, 0], [0.025, 0.5, 0.975])),
                published,
            ]
        )
    return rows


def _table(path: Path, section: LifeTable | Norms) -> Table:
    return read_table(path.read_bytes(), path.name, section)


def life_tables(folder: Path) -> Rows:
    rows, years = [], np.linspace(0, 70, 7001)
    for name, choice, published in (
        ("ons-uk-2017-2019.xlsx", {"sheet": "2017-2019", "use_sex": "male"}, "22.80"),
        ("ons-uk-2017-2019.xlsx", {"sheet": "2017-2019", "use_sex": "female"}, "25.41"),
        ("us-2021.xlsx", {}, "22.09"),
        ("us-2011-by-sex.csv", {"use_sex": "female"}, "24.5"),
        ("who-sweden-2019.csv", {}, "24.50"),
        ("five-year-probabilities.csv", {"per": "band"}, "24.50"),
    ):
        section = LifeTable(**choice)
        mortality = read_life_table(_table(folder / "life-tables" / name, section), section, False, [])
        left = np.trapezoid(mortality.survival(60, years, 0.0), years)
        rows.append([f"Life expectancy at 60: {name} {choice.get('use_sex', '')}", f"{left:.2f}", published])
    return rows


def shortfall(folder: Path) -> Rows:
    section, gaps = LifeTable(), []
    england = read_life_table(_table(folder / "life-tables/england-2017-2019.csv", section), section, True, [])
    for name, known in pd.read_csv(folder / "shortfall/published-qale.csv").groupby("norms"):
        chosen = Norms(value=name)
        norms = read_norms(_table(folder / "shortfall/utility-norms.csv", chosen), chosen, True)
        for row in known.itertuples():
            cohort = Cohorts(np.array([float(row.age)]), np.ones(1), {"male": np.array([float(row.sex == "male")])})
            gaps.append(abs(expected_qalys(People(cohort, england, norms), row.discount) - row.qale))
    return [
        [f"The largest gap in {len(gaps):,} quality-adjusted life expectancies", f"{max(gaps):.3f}", "printed to 0.01"]
    ]


def speed(folder: Path) -> Rows:
    file = folder / "ta174/patients.csv"
    prepared, frame = load_and_prepare(folder / "ta174/plain.toml"), pd.read_csv(file)

    def ours(names: Iterable[str]) -> None:
        for name, times in product(names, prepared.inputs.times.values()):
            fit_family(name, times, ["FC", "RFC"], joint=False)

    def theirs() -> None:
        for fitter, end, (_, arm) in product(SHARED.values(), ("os", "pfs"), frame.groupby("arm")):
            fitter().fit(arm[f"{end}_years"], arm[f"{end}_event"])

    timed = [
        ("TA174: every curve, both arms and endpoints", median_seconds(ours, BY_LIKELIHOOD), "2 s"),
        ("The four shared families", median_seconds(ours, SHARED), ""),
        ("The same in lifelines", median_seconds(theirs), ""),
    ]
    if shutil.which("Rscript"):
        printed = subprocess.run(["Rscript", "-e", SURVREG, file], capture_output=True, check=True).stdout
        timed.append(("The same in R's survreg", float(printed), ""))
    draws = len(fit(prepared, Monitor()).draws.cost)
    timed.append((f"{draws:,} joint draws of 480 months", median_seconds(fit, prepared, Monitor(), repeats=3), "5 s"))
    return [[what, f"{seconds:.3f} s", target] for what, seconds, target in timed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="run the studies whose name contains this")
    options = parser.parse_args()
    studies = (log_likelihoods, rebuilt, cetuximab, life_tables, shortfall, speed)
    rows = [row for study in studies if options.only in study.__name__ for row in study(options.folder)]
    print_table(["", "Ours", "Published, or the target"], rows)


if __name__ == "__main__":
    main()

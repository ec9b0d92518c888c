"""Effective draws of incremental cost a CPU second on the UK700 trial: ours, JAGS's, and PyMC's with nutpie.

python -m benchmarks.trial_against_others UK700.csv [--pymc PYTHON]

The file has the columns arm (Standard first), hospital_days and cost. PYTHON is an interpreter that has PyMC and
nutpie. Warm-up is on everyone's clock, and compilation on nobody's.
"""

import argparse
import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jags import run_jags
from benchmarks.study import median_seconds, print_table
from cea_engine.api import fit, load_and_prepare
from cea_engine.inference.diagnostics import diagnose
from cea_engine.inference.monitor import Monitor
from cea_engine.models.trial.examples import EXAMPLES, simulate_trial

WARMUP, DRAWS = 500, 5000
OURS = {
    "normal": {"effect_family": "normal", "cost_family": "normal"},
    "gamma, identity link": {"effect_family": "gamma", "cost_family": "gamma", "cost_link": "identity"},
    "gamma, log link": {"effect_family": "gamma", "cost_family": "gamma", "cost_link": "log"},
    "log-normal": {"effect_family": "normal", "cost_family": "lognormal", "factorisation": "effect_given_cost"},
}
GAMMAS = (
    "e[i] ~ dgamma(shape_e[a[i]], shape_e[a[i]] / mean_e[a[i]]); c[i] ~ dgamma(shape_c[a[i]], shape_c[a[i]] / ({}))"
)
FLAT = (
    "mean_e[t] ~ dnorm(0, 1e-6); mean_c[t] ~ dnorm(0, 1e-6); log_sd_e[t] ~ dunif(-5, 10); log_sd_c[t] ~ dunif(-5, 10)"
)
SHAPES = "shape_e[t] ~ dunif(0, 10); shape_c[t] ~ dunif(0, 10); "
PRECISIONS = "; tau_e[t] <- exp(-2 * log_sd_e[t]); tau_c[t] <- exp(-2 * log_sd_c[t])"
SLOPE = "slope[a[i]] * (e[i] - mean_e[a[i]])"
IN_JAGS = {
    "normal": (
        f"e[i] ~ dnorm(mean_e[a[i]], tau_e[a[i]]); c[i] ~ dnorm(mean_c[a[i]] + {SLOPE}, tau_c[a[i]])",
        FLAT + PRECISIONS,
    ),
    "gamma, identity link": (
        GAMMAS.format(f"mean_c[a[i]] + {SLOPE}"),
        SHAPES + "mean_e[t] ~ dunif(0, 1000); mean_c[t] ~ dunif(0, 1000)",
    ),
    "gamma, log link": (
        GAMMAS.format(f"mean_c[a[i]] * exp({SLOPE})"),
        SHAPES
        + (
            "log_e[t] ~ dnorm(0, 1e-6); log_c[t] ~ dnorm(0, 1e-6); mean_e[t] <- exp(log_e[t]); mean_c[t] <- "
            "exp(log_c[t])"
        ),
    ),
    "log-normal": (
        "c[i] ~ dlnorm(log(mean_c[a[i]]) - 0.5 / tau_c[a[i]], tau_c[a[i]]); "
        "e[i] ~ dnorm(mean_e[a[i]] + slope[a[i]] * (c[i] - mean_c[a[i]]), tau_e[a[i]])",
        FLAT + PRECISIONS,
    ),
}


def rate(draws: np.ndarray, cpu_seconds: float) -> float:
    return diagnose({"cost": draws}).ess["cost"] / cpu_seconds


def ours(name: str, frame: pd.DataFrame, sampler: dict[str, int]) -> tuple[float, float]:
    data = {
        "treatment": "arm",
        "control": "Standard",
        "cost": "cost",
        "effect": "hospital_days",
        "higher_is_better": False,
    }
    prepared = load_and_prepare({"kind": "trial", "data": data, "model": OURS.get(name, {}), "sampler": sampler}, frame)
    fit(prepared, Monitor())
    began = time.process_time()
    result = fit(prepared, Monitor())
    used = time.process_time() - began
    return rate(result.by_chain(result.draws.extra_cost[:, 1]), used), result.seconds


def with_missing_visits() -> float:
    prepared = load_and_prepare(EXAMPLES[0].settings, simulate_trial(1))
    return median_seconds(fit, prepared, Monitor(), repeats=3)


def in_jags(name: str, frame: pd.DataFrame) -> float:
    likelihood, priors = IN_JAGS[name]
    model = f"model {{ for (i in 1:n) {{ {likelihood} }}\n for (t in 1:2) {{ {priors}; slope[t] ~ dunif(-5, 5) }} }}"
    data = {"n": len(frame), "a": 1 + (frame["arm"] != "Standard"), "e": frame["hospital_days"], "c": frame["cost"]}
    means = {"log_e": [4.3, 4.3], "log_c": [3, 3]} if "log link" in name else {"mean_e": [75, 75], "mean_c": [24, 24]}
    run = run_jags(model, data, {"slope": [0, 0], **means}, ["mean_c"], WARMUP, DRAWS)
    return rate(np.diff(run.nodes["mean_c"])[..., 0], run.cpu_seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--pymc")
    options = parser.parse_args()
    frame, rows, nutpie = pd.read_csv(options.file), [], {}
    if options.pymc:
        script = Path(__file__).with_name("trial_in_pymc.py")
        output = subprocess.check_output([options.pymc, script, options.file, str(WARMUP), str(DRAWS)], text=True)
        nutpie = {
            name: rate(np.array(draws), used) for name, (draws, used) in json.loads(output.splitlines()[-1]).items()
        }
    for name in OURS:
        mine, jags = (
            ours(name, frame, {"chains": 2, "warmup": WARMUP, "iterations": WARMUP + DRAWS})[0],
            in_jags(name, frame),
        )
        rows.append(
            [
                name,
                f"{mine:,.0f}",
                f"{jags:,.0f}",
                f"{mine / jags:,.0f}×",
                *([f"{nutpie[name]:,.0f}", f"{mine / nutpie[name]:.1f}×"] if nutpie else ["", ""]),
            ]
        )
    print_table(["Model", "Ours", "JAGS", "Ratio", "PyMC with nutpie", "Ratio"], rows)
    print(f"A default fit, with the families chosen automatically: {ours('auto', frame, {})[1]:.2f} s")
    print(f"A default fit of the example, which has missing visits: {with_missing_visits():.2f} s")


if __name__ == "__main__":
    main()

"""The UK700 models in PyMC, for trial_against_others.py. Prints draws of incremental cost and CPU seconds."""

import json
import sys
import time

import numpy as np
import nutpie
import pandas as pd
import pymc as pm


def build(name: str, frame: pd.DataFrame) -> pm.Model:
    """Each regression is centred on the sample mean, as ours are, which is the easier geometry."""
    arm, e, c = (frame["arm"] != "Standard").to_numpy(int), frame["hospital_days"].to_numpy(), frame["cost"].to_numpy()
    with pm.Model() as model:
        first, second, slope, spread_first, spread_second = (
            pm.Normal(key, 0, 2.5, shape=2, initval=np.zeros(2)) for key in "abcde"
        )
        spread_first, spread_second = pm.math.exp(spread_first), pm.math.exp(spread_second)
        if name == "log-normal":
            pm.LogNormal("cost", 2.5 + first[arm], spread_first[arm], observed=c)
            pm.Normal(
                "effect",
                second[arm] + slope[arm] * (c - c.mean()) / c.std(),
                spread_second[arm],
                observed=(e - e.mean()) / e.std(),
            )
            mean = pm.math.exp(2.5 + first + spread_first**2 / 2)
        elif name == "normal":
            z = (e - e.mean()) / e.std()
            pm.Normal("effect", first[arm], spread_first[arm], observed=z)
            pm.Normal("cost", second[arm] + slope[arm] * z, spread_second[arm], observed=(c - c.mean()) / c.std())
            mean = second + slope * first
        else:
            pm.Gamma("effect", spread_first[arm], spread_first[arm] * pm.math.exp(-first[arm]), observed=e / e.mean())
            link = pm.math.exp if "log link" in name else lambda eta: 1 + eta
            expected = link(second[arm] + 0.1 * slope[arm] * (e / e.mean() - 1))
            pm.Gamma("cost", spread_second[arm], spread_second[arm] / expected, observed=c / c.mean())
            mean = link(second + 0.1 * slope * (pm.math.exp(first) - 1))
        pm.Deterministic("extra_cost", mean[1] - mean[0])
    return model


def main(file: str, warmup: str, draws: str) -> None:
    results = {}
    for name in ("normal", "gamma, identity link", "gamma, log link", "log-normal"):
        compiled = nutpie.compile_pymc_model(build(name, pd.read_csv(file)))
        for _ in range(2):  # the first run loads what sampling needs
            began = time.process_time()
            trace = nutpie.sample(compiled, tune=int(warmup), draws=int(draws), chains=2, seed=1, progress_bar=False)
            used = time.process_time() - began
        results[name] = trace.posterior["extra_cost"].to_numpy().tolist(), used
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Cuts a trial's follow-up short, extrapolates it, and compares that with what was later seen.

python -m benchmarks.extrapolation COLON.csv LIFE-TABLE.csv

The trial has the columns arm, age, male, os_years and os_event.
"""

import argparse

import numpy as np
import pandas as pd

import cea_engine
from benchmarks.study import print_table
from cea_engine.curves.kaplan_meier import survival_at

HORIZON = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial")
    parser.add_argument("life_table")
    options = parser.parse_args()
    frame, years = pd.read_csv(options.trial), np.linspace(0, HORIZON, 2001)
    arms = sorted(frame["arm"].unique(), reverse=True)
    own = [frame[frame["arm"] == arm] for arm in arms]
    seen = [
        np.trapezoid(survival_at(each["os_years"].to_numpy(), each["os_event"].to_numpy() > 0, years), years)
        for each in own
    ]
    rows = [["Observed", "", *(f"{value:.2f}" for value in (*seen, seen[1] - seen[0]))]]
    for cut in (2, 3):
        short = frame.assign(
            os_event=frame["os_event"] * (frame["os_years"] <= cut), os_years=frame["os_years"].clip(upper=cut)
        )
        settings = {
            "kind": "partitioned",
            "data": {
                "treatment": "arm",
                "control": arms[0],
                "time_unit": "years",
                "overall": {"time": "os_years", "event": "os_event"},
            },
            "model": {
                "horizon": HORIZON,
                "cycle_years": 1 / 12,
                "age": frame["age"].mean(),
                "male": frame["male"].mean(),
            },
            "utilities": {"alive": 1},
        }
        default = cea_engine.run(settings, short)
        fits = [each for each in default.summary()["curves"]["overall"]["candidates"] if "aic" in each]
        best = min(fits, key=lambda each: each["aic"])["name"]
        for name, result in {
            "The default average": default,
            "The same, with population mortality": cea_engine.run(
                settings | {"curves": {"population_mortality": "floor"}, "life_table": {"file": options.life_table}},
                short,
            ),
            f"The lowest AIC: {best}": cea_engine.run(settings | {"curves": {"overall": best}}, short),
        }.items():
            columns = (*result.draws.effect.T, result.draws.gain[:, 1])
            rows.append(
                [
                    name,
                    cut,
                    *(
                        "{:.2f} ({:.2f} to {:.2f})".format(each.mean(), *np.quantile(each, [0.025, 0.975]))
                        for each in columns
                    ),
                ]
            )
    print_table(["Mean years of the first 8", "Cut at year", *arms, "Difference"], rows)


if __name__ == "__main__":
    main()

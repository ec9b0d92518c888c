"""Gao's Tables 2 to 4: five outcome models in twelve scenarios, beside the published values.

python -m benchmarks.heterogeneity [--data-sets N]

Each data set gets one short chain. That adds noise to each probability, but no bias to their mean. The density is
that of a normal with the draws' mean and SD, because so few draws leave a kernel estimate with no tails.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.study import print_table, resume, study_arguments
from cea_engine.api import Prepared, prepare
from cea_engine.data.readers.files import read_table
from cea_engine.data.source import Source
from cea_engine.inference.monitor import Monitor
from cea_engine.models.analysis_file import validate
from cea_engine.models.markov.extrapolation.risk_curves import TITLES, CurveChain, OutcomeModels
from cea_engine.models.markov.extrapolation.simulate import SCENARIOS, scenario_example, simulate_trial
from cea_engine.models.markov.extrapolation.trial_data import TrialData
from cea_engine.models.markov.reading import ReadModel
from cea_engine.models.markov.supplies import Risk

WARMUP, DRAWS, WTP = 150, 150, 15_000
# By scenario, for the models in the order of TITLES: log predictive density, then the probability of being
# cost-effective from the limited trial, and from the extended one.
PUBLISHED = {
    1: ("-10.14 -10.01 -10.02 -10.11 -9.90", ".89 .87 .87 .76 .77", ".89 .87 .87 .85 .84"),
    5: ("-10.62 -10.76 -10.89 -11.07 -11.30", ".87 .90 .89 .73 .74", ".87 .90 .87 .77 .79"),
    9: ("-10.53 -10.68 -10.68 -10.70 -10.94", ".90 .90 .90 .80 .81", ".93 .95 .94 .86 .87"),
    2: ("-9.92 -10.00 -10.01 -10.01 -10.02", ".70 .68 .68 .71 .77", ".86 .84 .81 .89 .87"),
    6: ("-12.26 -12.18 -11.41 -11.26 -11.32", ".68 .73 .82 .70 .79", ".77 .78 .91 .85 .88"),
    10: ("-13.72 -14.74 -14.12 -11.61 -11.54", ".76 .76 .80 .76 .84", ".89 .92 .96 .93 .96"),
    3: ("-10.75 -10.58 -10.67 -10.07 -9.81", ".79 .76 .78 .56 .52", ".56 .51 .59 .41 .40"),
    7: ("-12.13 -12.98 -12.28 -11.23 -11.44", ".81 .84 .76 .59 .52", ".71 .75 .55 .41 .40"),
    11: ("-11.41 -11.37 -11.27 -10.73 -10.60", ".81 .79 .78 .62 .56", ".71 .74 .64 .50 .44"),
    4: ("-9.65 -9.62 -9.63 -9.92 -9.72", ".20 .16 .19 .20 .09", ".12 .09 .10 .08 .06"),
    8: ("-10.51 -10.63 -10.69 -10.93 -11.44", ".32 .34 .26 .28 .21", ".25 .27 .22 .25 .21"),
    12: ("-10.24 -10.26 -10.26 -10.57 -10.75", ".29 .25 .24 .26 .17", ".25 .26 .24 .35 .24"),
}
TABLES = (("Table 2", "limited", "density"), ("Table 3", "limited", "p"), ("Table 4", "extended", "p"))


def prepared_scenario(scenario: int) -> Prepared:
    example = scenario_example(scenario, False)
    files = example.contents()
    source = Source(lambda options, section: read_table(files[options.file], options.file, options, section))
    return prepare(validate(example.settings), source)


@cache
def cohort_model(scenario: int) -> ReadModel:
    return prepared_scenario(scenario).inputs


def inmb(model: ReadModel, risk: Risk, draws: int) -> np.ndarray:
    return np.diff(model.on(risk).simulated({}, draws, Monitor()).nmb(WTP))[:, 0]


@cache
def true_inmb(scenario: int) -> float:
    return float(inmb(cohort_model(scenario), cohort_model(scenario).trial.truth, 1)[0])


def analyse(setting: str, seed: int) -> dict[str, Any]:
    scenario, model = int(setting.split()[1]), cohort_model(int(setting.split()[1]))
    frame = simulate_trial(scenario, "extended" in setting, seed)
    trial = TrialData(
        arms=("Control", "Treatment"),
        treated=(frame["arm"] == "Treatment").to_numpy(),
        modifier=frame["age"].to_numpy(float),
        event=frame["event"].to_numpy(bool),
    )
    models = OutcomeModels(trial, model.trial.span)
    rows, found = CurveChain(models, np.random.default_rng(seed), WARMUP).advance(WARMUP + DRAWS)[WARMUP:], {}
    for name in TITLES:
        draws = inmb(model, models.risk(name, rows), DRAWS)
        found[f"{name} p"] = float(np.mean(draws > 0))
        found[f"{name} density"] = float(stats.norm.logpdf(true_inmb(scenario), draws.mean(), draws.std(ddof=1)))
    return found


def main() -> None:
    options = study_arguments(__doc__, data_sets=200).parse_args()
    settings = [f"{trial} {scenario}" for trial in ("limited", "extended") for scenario in SCENARIOS]
    results = resume(options.folder / "heterogeneity.jsonl", analyse, settings, options.data_sets, options.only)
    for index, (title, trial, measure) in enumerate(TABLES):
        columns, rows, errors = [f"{name} {measure}" for name in TITLES], [], []
        for scenario, published in PUBLISHED.items():
            runs = results.loc[results["setting"] == f"{trial} {scenario}", columns]
            pairs = zip(runs.mean(), map(float, published[index].split()), strict=True)
            cells = [f"{ours:.2f} ({theirs:.2f})" for ours, theirs in pairs]
            rows.append([f"{scenario}: {', '.join(SCENARIOS[scenario])}", f"{true_inmb(scenario):,.0f}", *cells])
            errors.append(runs.sem().max())
        print(f"{title}: {len(runs)} data sets a scenario, Monte Carlo errors up to {max(errors):.2f}\n")
        print_table(["Scenario", "True INMB", *TITLES.values()], rows)


if __name__ == "__main__":
    main()

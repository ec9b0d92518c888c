"""Registers the trial family."""

from dataclasses import replace
from typing import Any

from cea_engine.data.files import table_from_frame
from cea_engine.data.source import Source
from cea_engine.decision.summary import summarise
from cea_engine.inference.monitor import Monitor
from cea_engine.kinds import Kind
from cea_engine.result import Result
from cea_engine.trial.comparison import compare_models
from cea_engine.trial.conventional import add_conventional
from cea_engine.trial.examples import EXAMPLES, simulate_trial
from cea_engine.trial.exhibits import check_exhibits, data_exhibits, report_exhibits
from cea_engine.trial.families import candidate_outcomes
from cea_engine.trial.fit import fit_trial
from cea_engine.trial.missingness import Missingness, scenarios, tipping_points
from cea_engine.trial.patients import Trial, read_trial
from cea_engine.trial.spec import TrialAnalysis


def _prepare(analysis: TrialAnalysis, source: Source) -> Trial:
    trial = read_trial(source.table(analysis.data), analysis)
    candidate_outcomes(trial, analysis)  # refuses a family that cannot hold the data
    return trial


def _summarise(result: Result, wtp: float) -> dict[str, Any]:
    details, draws = result.details, result.draws
    cost_family, _, link = details["trial"]["cost_family"].partition("-")
    fields = {
        "cost_family": cost_family,
        "cost_link": link or None,
        "effect_family": details["trial"]["effect_family"].partition("-")[0],
    }
    if "missing" in details:
        missing = Missingness(**details["missing"])
        fields["missing"] = {
            "shares": {
                name: dict(zip(draws.strategies, row.tolist(), strict=True))
                for name, row in zip(missing.components, missing.shares, strict=True)
            },
            "tipping_points": [
                {"scenario": name}
                | {
                    key: point and point[0]
                    for key, point in zip(
                        ("effect_shift", "cost_rise"), tipping_points(draws, missing, arms, wtp), strict=True
                    )
                }
                for name, arms in scenarios(draws).items()
            ],
        }
    if "comparison" in details:
        fields["models"] = [
            {key: value for key, value in entry.items() if key not in ("cost", "effect")}
            | {
                "comparisons": summarise(
                    replace(draws, cost=entry["cost"], effect=entry["effect"]).versus(result.compared.strategies[0]),
                    wtp,
                )["comparisons"]
            }
            for entry in details["comparison"]["models"]
        ]
    return fields


def _compile() -> None:
    """A tiny fit with missing data calls every kernel."""
    settings = {
        "model": {"effect_family": "normal", "cost_family": "normal"},
        "sampler": {"iterations": 20, "chains": 1},
    }
    analysis = TrialAnalysis.model_validate(EXAMPLES[0].settings | settings)
    fit_trial(analysis, read_trial(table_from_frame(simulate_trial(1, 60)), analysis), Monitor(), None)


KIND = Kind(
    spec=TrialAnalysis,
    prepare=_prepare,
    fit=fit_trial,
    strategies=lambda trial: trial.arms,
    findings=report_exhibits,
    summarise=_summarise,
    compile=_compile,
    follow_ups={"conventional": add_conventional, "compare": compare_models},
    examples=EXAMPLES,
    data_exhibits=data_exhibits,
    check_exhibits=check_exhibits,
)

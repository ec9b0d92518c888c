"""Registers the survival family."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cea_engine.data.export import to_csv
from cea_engine.data.files import table_from_frame
from cea_engine.data.source import Source
from cea_engine.decision.draws import Estimate
from cea_engine.inference.monitor import Monitor
from cea_engine.kinds import Kind
from cea_engine.result import Result
from cea_engine.survival.cautions import horizon_cautions
from cea_engine.survival.check_exhibits import check_exhibits
from cea_engine.survival.cost_exhibits import cost_exhibits, cost_summary
from cea_engine.survival.data_exhibits import data_exhibits
from cea_engine.survival.doubts import HIDDEN_CENSORING
from cea_engine.survival.examples import EXAMPLES
from cea_engine.survival.fit import fit_survival
from cea_engine.survival.patients import Patients, read_patients
from cea_engine.survival.simulate import appendix_c
from cea_engine.survival.spec import SurvivalAnalysis
from cea_engine.survival.subgroup_exhibits import patient_table, report_exhibits
from cea_engine.survival.subgroup_verdict import for_whom, subgroup_summary


def _prepare(analysis: SurvivalAnalysis, source: Source) -> Patients:
    file, claims = source.table(analysis.data), analysis.data.claims
    patients = read_patients(file, analysis, source.table(claims, "data.claims") if claims and claims.file else None)
    patients.warnings.extend(horizon_cautions(patients, analysis))
    if analysis.priors.preset == "paper":
        patients.warnings.append(
            "The paper's priors are scaled by standard errors, and can give intervals that are too narrow."
        )
    return patients


def _summarise(result: Result, wtp: float) -> dict[str, Any]:
    model = result.details["survival"]
    years = model["life_years"]
    return {
        "cost_family": model["cost_family"],
        "two_part": model["two_part"],
        "life_years": {
            "strategies": {
                name: Estimate.of(arm).as_dict() for name, arm in zip(result.draws.strategies, years.T, strict=True)
            },
            "gain": Estimate.of(years[:, 1] - years[:, 0]).as_dict(),
        },
        "subgroups": subgroup_summary(result, wtp),
        **cost_summary(result),
    }


def _add_conventional(result: Result, patients: Patients, monitor: Monitor) -> Result:
    from cea_engine.survival.doubly_robust import conventional_estimates  # scikit-learn is slow to import

    assert isinstance(result.analysis, SurvivalAnalysis)
    estimates = conventional_estimates(result.analysis, patients, monitor)
    caution = HIDDEN_CENSORING if result.details["survival"]["hidden_censoring"] else ""
    return replace(result, conventional=[replace(estimate, caution=caution) for estimate in estimates])


def _compile() -> None:
    """A tiny fit calls every kernel."""
    data = {"treatment": "arm", "control": 0, "cost": "cost", "time": "time", "time_unit": "years", "event": "died"}
    analysis = SurvivalAnalysis.model_validate(
        {"data": data, "model": {"horizon": 1, "cost_family": "normal"}, "sampler": {"iterations": 20}}
    )
    table = table_from_frame(appendix_c(1, "normal", False, "low", patients=60).observed)
    fit_survival(analysis, read_patients(table, analysis), Monitor(), None)


def _downloads(result: Result) -> dict[str, Callable[[], bytes]]:
    if "patients" not in result.details:
        return {}
    return {"patient-net-benefit.csv": lambda: to_csv(patient_table(result, result.analysis.decision.wtp))}


KIND = Kind(
    spec=SurvivalAnalysis,
    prepare=_prepare,
    fit=fit_survival,
    strategies=lambda patients: patients.arms,
    findings=report_exhibits,
    result_exhibits=cost_exhibits,
    summarise=_summarise,
    for_whom=for_whom,
    compile=_compile,
    follow_ups={"conventional": _add_conventional},
    examples=EXAMPLES,
    data_exhibits=data_exhibits,
    check_exhibits=check_exhibits,
    downloads=_downloads,
)

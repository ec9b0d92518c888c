"""Registers the survival family."""

from collections.abc import Callable
from dataclasses import replace

from cea_engine.data.export import to_csv
from cea_engine.data.readers.files import table_from_frame
from cea_engine.data.source import Source
from cea_engine.inference.monitor import Monitor
from cea_engine.models.registry import Kind
from cea_engine.models.survival.disclosure import coarsen
from cea_engine.models.survival.examples import EXAMPLES
from cea_engine.models.survival.exhibits.checks import check_exhibits
from cea_engine.models.survival.exhibits.costs import cost_exhibits
from cea_engine.models.survival.exhibits.data import data_exhibits
from cea_engine.models.survival.exhibits.subgroups import for_whom_exhibit, patient_table, report_exhibits
from cea_engine.models.survival.findings.doubts import HIDDEN_CENSORING
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.fit import fit_survival
from cea_engine.models.survival.reading.horizon import horizon_cautions
from cea_engine.models.survival.reading.patients import Patients, read_patients
from cea_engine.models.survival.simulate import appendix_c
from cea_engine.models.survival.spec import SurvivalAnalysis
from cea_engine.results.result import Result


def _prepare(analysis: SurvivalAnalysis, source: Source) -> Patients:
    file, claims = source.table(analysis.data), analysis.data.claims
    patients = read_patients(file, analysis, source.table(claims, "data.claims") if claims and claims.file else None)
    patients.warnings.extend(horizon_cautions(patients, analysis))
    if analysis.priors.preset == "paper":
        patients.warnings.append(
            "The paper's priors are scaled by standard errors, and can give intervals that are too narrow."
        )
    return patients


def _add_conventional(result: Result, patients: Patients, monitor: Monitor) -> Result:
    from cea_engine.models.survival.conventional.doubly_robust import (
        conventional_estimates,  # scikit-learn is slow to import
    )

    assert isinstance(result.analysis, SurvivalAnalysis)
    estimates = conventional_estimates(result.analysis, patients, monitor)
    caution = HIDDEN_CENSORING if SurvivalFindings.of(result).hidden_censoring else ""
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
    patients = result.patient_level.results
    if patients is None:
        return {}
    return {"patient-net-benefit.csv": lambda: to_csv(patient_table(patients, result.analysis.decision.wtp))}


KIND = Kind(
    spec=SurvivalAnalysis,
    prepare=_prepare,
    fit=fit_survival,
    strategies=lambda patients: patients.arms,
    report_exhibits=report_exhibits,
    result_exhibits=cost_exhibits,
    compile=_compile,
    follow_ups={"conventional": _add_conventional},
    examples=EXAMPLES,
    data_exhibits=data_exhibits,
    check_exhibits=check_exhibits,
    downloads=_downloads,
    coarsen=coarsen,
    for_whom=for_whom_exhibit,
)

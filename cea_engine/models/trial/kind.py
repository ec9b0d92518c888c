"""Registers the trial family."""

from cea_engine.data.readers.files import table_from_frame
from cea_engine.data.source import Source
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table
from cea_engine.inference.monitor import Monitor
from cea_engine.models.registry import Kind
from cea_engine.models.trial.conventional import add_conventional
from cea_engine.models.trial.disclosure import coarsen
from cea_engine.models.trial.examples import EXAMPLES, simulate_trial
from cea_engine.models.trial.exhibits.overview import (
    check_exhibits,
    data_exhibits,
    for_whom_exhibit,
    missing_data_exhibit,
    report_exhibits,
    result_exhibits,
)
from cea_engine.models.trial.family_contest import compare_models
from cea_engine.models.trial.fit import fit_trial
from cea_engine.models.trial.reading.patients import read_trial
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.families import candidate_outcomes
from cea_engine.models.trial.spec import TrialAnalysis


def _prepare(analysis: TrialAnalysis, source: Source) -> Trial:
    def optional(section: FileSection | None, name: str) -> Table | None:
        return source.table(section, name) if section and section.file else None

    file = source.table(analysis.data)
    trial = read_trial(file, analysis, optional(analysis.unit_costs, "unit_costs"), optional(analysis.eq5d, "eq5d"))
    candidate_outcomes(trial, analysis)  # refuses a family that cannot hold the data
    return trial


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
    report_exhibits=report_exhibits,
    compile=_compile,
    follow_ups={"conventional": add_conventional, "compare": compare_models},
    examples=EXAMPLES,
    data_exhibits=data_exhibits,
    check_exhibits=check_exhibits,
    result_exhibits=result_exhibits,
    coarsen=coarsen,
    for_whom=for_whom_exhibit,
    sensitivity=missing_data_exhibit,
)

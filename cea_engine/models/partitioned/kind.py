"""Registers partitioned survival."""

from collections.abc import Callable

import numpy as np

from cea_engine.cohort.exhibits import by_cohort_exhibit, input_exhibits
from cea_engine.curves.fitting import Times
from cea_engine.curves.spec import RECORDED, MSpline
from cea_engine.curves.splines import MSPLINE
from cea_engine.data.export import to_csv
from cea_engine.formulas.exhibits import sensitivity_slide
from cea_engine.models.partitioned.disclosure import coarsen
from cea_engine.models.partitioned.examples import EXAMPLES
from cea_engine.models.partitioned.exhibits import data_exhibits, report_exhibits, result_exhibits
from cea_engine.models.partitioned.findings import PartitionedFindings
from cea_engine.models.partitioned.fit import fit_partitioned
from cea_engine.models.partitioned.mspline.outside import outside_counts
from cea_engine.models.partitioned.mspline.sampling import SplineChain, build_unit
from cea_engine.models.partitioned.reading import read_curves
from cea_engine.models.partitioned.spec import PartitionedAnalysis
from cea_engine.models.partitioned.spreadsheet import live_workbook
from cea_engine.models.registry import Kind
from cea_engine.results.result import Result


def _compile() -> None:
    patients = np.arange(30)
    times = Times(1.0 + patients, patients % 3 > 0, 0 * patients, patients)
    unit = build_unit("overall", [0], times, outside_counts(None, None, [], []), MSpline(), 30, None)
    SplineChain([unit], np.random.default_rng(1), 10).advance(1)


def _files(result: Result) -> dict[str, Callable[[], bytes]]:
    rebuilt = PartitionedFindings.of(result).rebuilt_patients
    return {} if rebuilt is None else {"rebuilt-patients.csv": lambda: to_csv(rebuilt)}


KIND = Kind(
    spec=PartitionedAnalysis,
    prepare=read_curves,
    fit=fit_partitioned,
    strategies=lambda read: read.base.strategies,
    compile=_compile,
    needs_kernels=lambda analysis: any(getattr(analysis.curves, name) == MSPLINE for name in RECORDED),
    examples=EXAMPLES,
    for_whom=by_cohort_exhibit,
    sensitivity=sensitivity_slide,
    input_exhibits=input_exhibits,
    live_workbook=live_workbook,
    data_exhibits=data_exhibits,
    result_exhibits=result_exhibits,
    report_exhibits=report_exhibits,
    files=_files,
    coarsen=coarsen,
)

"""Everything that a result can be written as, by file name. Each is made only when called."""

import json
from collections.abc import Callable

import pandas as pd

from cea_engine.core.errors import InputError
from cea_engine.data.export import to_csv
from cea_engine.models.registry import load_kind
from cea_engine.report.disclosure import releasable
from cea_engine.report.document import html_report
from cea_engine.report.workbook import draws_table, excel_workbook
from cea_engine.results.result import Result


def result_files(result: Result) -> dict[str, Callable[[], bytes]]:
    """All pass the disclosure rule. The Word report is apart, as it needs a browser."""
    result = releasable(result)
    files: dict[str, Callable[[], bytes]] = {
        "report.html": lambda: html_report(result),
        "results.xlsx": lambda: excel_workbook(result),
        "draws.csv": lambda: to_csv(draws_table(result)),
        "summary.json": lambda: json.dumps(result.summary(), indent=2).encode(),
    }
    if parameters := result.parameters:
        files["parameters.csv"] = lambda: to_csv(pd.DataFrame(parameters))
    return files | load_kind(result.analysis.kind).files(result)


def live_model(result: Result) -> Callable[[], bytes] | str:
    """What makes the workbook of live formulas, or why there is none: nothing, for a kind that is not a model."""
    if (plan := load_kind(result.analysis.kind).live_workbook) is None:
        return ""
    try:
        return plan(releasable(result))
    except InputError as error:
        return f"This model cannot be exported with live formulas. {error}"

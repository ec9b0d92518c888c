"""Everything that a result can be written as, by file name. Each is made only when called."""

import json
from collections.abc import Callable

import pandas as pd

from cea_engine.data.export import to_csv
from cea_engine.models.registry import load_kind
from cea_engine.report.document import html_report
from cea_engine.report.workbook import draws_table, excel_workbook
from cea_engine.results.result import Result


def result_files(result: Result) -> dict[str, Callable[[], bytes]]:
    """None of these describes a single patient."""
    files: dict[str, Callable[[], bytes]] = {
        "report.html": lambda: html_report(result),
        "results.xlsx": lambda: excel_workbook(result),
        "draws.csv": lambda: to_csv(draws_table(result)),
        "summary.json": lambda: json.dumps(result.summary(), indent=2).encode(),
    }
    if parameters := result.parameters:
        files["parameters.csv"] = lambda: to_csv(pd.DataFrame(parameters))
    return files | load_kind(result.analysis.kind).files(result)

"""A cohort model as a workbook of live formulas."""

from collections.abc import Callable
from functools import partial

from cea_engine.cohort.spreadsheet.curves import CurveCells, hazard_between
from cea_engine.cohort.spreadsheet.states import run_states, state_columns
from cea_engine.cohort.spreadsheet.trace import Trace
from cea_engine.cohort.spreadsheet.workbook import Workbook
from cea_engine.data.table import match_key
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.models.markov.model import MarkovModel
from cea_engine.results.result import Result


def _event_probability(cells: CurveCells, trace: Trace, endpoint: str, years: str) -> str:
    arm = [match_key(name) for name in cells.curves.arms].index(match_key(trace.strategy.name))
    before, after = (
        cells.cumulative_hazard(trace, endpoint, arm, t, of_cycles=True, when=when)
        for t, when in ((years, ""), (f"({years}+cycle_years)", ", a cycle later"))
    )
    return f"(1-EXP(-{hazard_between(before, after)}))"


def live_workbook(result: Result) -> Callable[[], bytes]:
    workbook, curves = Workbook(result), MarkovFindings.of(result).curves
    model, cells = workbook.model, CurveCells(workbook.given, curves) if curves else None
    assert isinstance(model, MarkovModel)
    for trace in workbook.traces:
        trace.event_probability = partial(_event_probability, cells, trace) if cells else None
        held = state_columns(trace, model.structure)
        run_states(trace, model.structure, held, {state: own[0] for state, own in trace.shares(model.start).items()})
    return workbook.maker()

"""A decision tree as a workbook of live formulas."""

from collections import defaultdict
from collections.abc import Callable

from cea_engine.cohort.spreadsheet.states import accrue_at_start, discounted, run_states, state_columns
from cea_engine.cohort.spreadsheet.trace import Trace
from cea_engine.cohort.spreadsheet.workbook import Workbook
from cea_engine.models.tree.model import TreeModel
from cea_engine.results.result import Result


def _roll_forward(trace: Trace, model: TreeModel) -> None:
    held, arriving, reached = state_columns(trace, model.structure), defaultdict(list, {0: ["1"]}), dict[int, str]()

    def reach(node: int) -> str:
        if node not in reached:
            reached[node] = trace.put(f"Share who reach {model.nodes[node]}", "+".join(arriving[node]))
        return reached[node]

    for source, row in model.branches.items():
        for target, share in trace.shares(row).items():
            arriving[target].append(f"{reach(source)}*{share[0]}")
    for each in model.amounts:
        factors = reach(each.state), trace.amount(each.entry)[0], discounted(each.kind, model.years[each.state])
        trace.accrue(each.kind, each.entry.place, "*".join(filter(None, factors)), once=True)
    if not model.states:
        accrue_at_start(trace, model.structure.at_start)
        return
    starting = defaultdict(list)
    for leaf, row in model.starts.items():
        for state, share in trace.shares(row).items():
            starting[state].append(f"{reach(leaf)}*{share[0]}")
    run_states(trace, model.structure, held, {state: "+".join(own) for state, own in starting.items()})


def live_workbook(result: Result) -> Callable[[], bytes]:
    workbook = Workbook(result)
    assert isinstance(workbook.model, TreeModel)
    for trace in workbook.traces:
        _roll_forward(trace, workbook.model)
    return workbook.maker()

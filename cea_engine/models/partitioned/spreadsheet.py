"""A partitioned model as a workbook of live formulas."""

from collections.abc import Callable

from cea_engine.cohort.spreadsheet.curves import CurveCells, hazard_between
from cea_engine.cohort.spreadsheet.states import accrue_at_start
from cea_engine.cohort.spreadsheet.trace import Trace, earlier, later
from cea_engine.cohort.spreadsheet.workbook import Workbook
from cea_engine.curves.spec import ENDPOINTS, ON_TREATMENT, OVERALL, PROGRESSION_FREE
from cea_engine.formulas.model import COST
from cea_engine.models.partitioned.findings import PartitionedFindings
from cea_engine.models.partitioned.model import PartitionedModel
from cea_engine.results.result import Result


def _survival(trace: Trace, model: PartitionedModel, cells: CurveCells, endpoint: str, waning: str, others: str) -> str:
    """`waning` is the share of the effect that is left, and `others` the population's hazard, where they apply."""
    (arm, ratios), title = model.sources[trace.strategy.name], ENDPOINTS[endpoint]

    def hazard_of(index: int) -> str:
        cumulative = cells.cumulative_hazard(trace, endpoint, index, trace.year, of_cycles=False)
        return hazard_between(cumulative, later(cumulative))

    ratio = f"*{trace.amount(ratios[endpoint])[0]}" if endpoint in ratios else ""
    hazard = trace.put(f"{title}: hazard in the cycle", hazard_of(arm) + ratio)
    if waning and endpoint != ON_TREATMENT:
        control = trace.put(f"{title}: the comparator's hazard", hazard_of(0))
        waned = f"IF({waning}=1,{hazard},IF({waning}=0,{control},{hazard}^{waning}*{control}^(1-{waning})))"
        hazard = trace.put(f"{title}: hazard after waning", waned)
    if others:
        is_floor = model.analysis.curves.population_mortality == "floor"
        hazard = trace.put(
            f"{title}: with the population's", f"MAX({hazard},{others})" if is_floor else f"{hazard}+{others}"
        )
    curve = trace.column(title, "1")
    trace.fill(curve, earlier(f"{curve}*EXP(-{hazard})"), "1")
    return curve


def _partition(trace: Trace, model: PartitionedModel, cells: CurveCells, wanes: tuple[str, str] | None) -> None:
    waning = others = ""
    if wanes:
        middle = f"({trace.year}+cycle_years/2)"
        left = f"MAX(0,MIN(1,({wanes[1]}-{middle})/MAX({wanes[1]}-{wanes[0]},1E-9)))"
        waning = trace.put("Share of the effect that is left", left)
    if model.analysis.curves.population_mortality:
        alive = trace.column("General population alive", f"MAX({trace.given.population_survival(trace.age)},1E-300)")
        others = trace.put(
            "General population: hazard in the cycle", hazard_between(f"(-LN({alive}))", f"(-LN({later(alive)}))")
        )
    curves = {name: _survival(trace, model, cells, name, waning, others) for name in model.endpoints}
    alive = curves[OVERALL]
    free = f"MIN({curves[PROGRESSION_FREE]},{alive})" if PROGRESSION_FREE in curves else alive
    shares = [free, *[f"{alive}-{free}"] * (PROGRESSION_FREE in curves), f"1-{alive}"]
    held = [trace.column(name, share) for name, share in zip(model.states, shares, strict=True)]
    if ON_TREATMENT in curves:
        held.append(trace.column("On treatment", f"MIN({curves[ON_TREATMENT]},{alive})"))
    accrue_at_start(trace, model.at_start)
    for reward in model.rewards:
        (early, late), now, amount = trace.counted[reward.kind], held[reward.state], trace.amount(reward.entry)[0]
        trace.accrue(reward.kind, reward.entry.place, f"{amount}*({early}*{now}+{late}*{later(now)})")
    if (amount := trace.amount(model.on_death)[0]) != "0":
        trace.accrue(COST, model.on_death.place, f"{amount}*({alive}-{later(alive)})*{trace.on_moving(COST)}")


def live_workbook(result: Result) -> Callable[[], bytes]:
    workbook = Workbook(result)
    model, given = workbook.model, workbook.given
    assert isinstance(model, PartitionedModel)
    cells, wanes = CurveCells(given, PartitionedFindings.of(result).curves), None
    if waning := model.analysis.curves.waning:
        wanes = (
            given.named("waning_start", "The effect begins to wane in year", waning.start_year),
            given.named("waning_end", "It has gone by year", waning.end_year),
        )
    for trace in workbook.traces:
        _partition(trace, model, cells, wanes)
    return workbook.maker()

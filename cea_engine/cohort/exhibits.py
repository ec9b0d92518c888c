"""A model's inputs, transitions and amounts as tables, and its answer by cohort."""

from typing import Any

import pandas as pd

from cea_engine.cohort.findings import TimedFindings
from cea_engine.core.arrays import evenly
from cea_engine.core.formats import exact, number, readable
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.figures.theme import Style, axis, figure, plain, points, zero_line
from cea_engine.formulas.exhibits import with_unit
from cea_engine.formulas.model import Model
from cea_engine.results.result import Result

MOST_COHORTS = 24


def _cell(cell: Any) -> str:
    if isinstance(cell, dict):
        return "; ".join(f"{name}: {_cell(each)}" for name, each in cell.items())
    return cell if isinstance(cell, str) else exact(cell) if cell else ""


def _input_row(model: Model, name: str) -> dict[str, str]:
    analysis, each = model.analysis, model.inputs.get(name)
    strategy, key = model.parameters.owners.get(name, (None, name))
    cell = (analysis.strategies[strategy] if strategy else analysis.parameters).get(key, "correlated normal")
    described = [analysis.inputs[own] for own in (name, key) if own in analysis.inputs]
    interval = each.distribution.marginal.ppf([0.025, 0.975]) if each and each.distribution else []
    label = next((own.label for own in described if own.label), readable(key)) + f", {strategy}" * bool(strategy)
    return {
        "Input": each.label if each else label,
        "Name": name,
        "Base case": with_unit(each, each.base) if each and each.base is not None else "",
        "95% interval": " to ".join(number(end) for end in interval),
        "Definition": cell if isinstance(cell, str) else "fixed" if each else exact(cell),
        "Source": next((own.source for own in described if own.source), ""),
    }


def _inputs(model: Model | None, settings: dict[str, Any]) -> list[dict[str, str]]:
    if model:
        return [_input_row(model, name) for name in (*model.parameters.names, *model.parameters.owners)]
    own = {f"{name}.{key}": cell for name, cells in settings["strategies"].items() for key, cell in cells.items()}
    return [{"Name": name, "Definition": _cell(cell) or "0"} for name, cell in (settings["parameters"] | own).items()]


def _transitions(settings: dict[str, Any]) -> list[dict[str, str]]:
    once = settings["one_off"]
    return [
        {
            "From": source,
            "To": target,
            "Probability in a cycle": _cell(cell),
            "Cost on moving": _cell(once["costs"].get(source, {}).get(target)),
            "Effect on moving": _cell(once["effects"].get(source, {}).get(target)),
        }
        for source, row in settings.get("transitions", {}).items()
        for target, cell in row.items()
    ]


def _amounts(settings: dict[str, Any]) -> list[dict[str, str]]:
    costs, utilities, once = settings["costs"], settings["utilities"], settings["one_off"]
    rows = [[f"A year in {readable(state)}", costs.get(state), utilities.get(state)] for state in costs | utilities]
    rows += [["At the start", once["start_cost"], once["start_effect"]], ["On dying", once.get("death_cost"), None]]
    return [
        {"When": when, "Cost": _cell(cost), "Effect": _cell(effect)} for when, cost, effect in rows if cost or effect
    ]


def _nodes(settings: dict[str, Any]) -> list[dict[str, str]]:
    headings = {"next": "Branches", "cost": "Cost", "effect": "Effect", "year": "Year", "start": "Starts in"}
    return [
        {"Node": name, **{heading: _cell(node.get(key)) for key, heading in headings.items()}}
        for name, node in settings.get("nodes", {}).items()
    ]


def input_exhibits(result: Result) -> list[Exhibit]:
    settings, shown = result.analysis.settings(), []
    for title, rows in {
        "Inputs": _inputs(TimedFindings.of(result).model(result), settings),
        "Branches and their amounts": _nodes(settings),
        "Transitions": _transitions(settings),
        "Costs and effects": _amounts(settings),
    }.items():
        if rows:
            table = pd.DataFrame(rows)
            shown.append(Exhibit(title, tables=[table.loc[:, table.any()]]))
    return shown


def by_cohort_exhibit(result: Result) -> Exhibit | None:
    """The base case for each cohort alone, or for an even spread of them."""
    model, view = TimedFindings.of(result).model(result), viewpoint(result)
    if model is None or len(names := model.cohort_names) < 2:
        return None
    cohorts, strategy = evenly(len(names), MOST_COHORTS).tolist(), view.rival
    runs = (model.unit.draws(model.strategies, model.course(cohort=at).totals) for at in cohorts)
    nmb = [own.versus(view.draws.strategies[0]).nmb(view.wtp)[0, view.draws.strategies.index(strategy)] for own in runs]
    paying = sum(value > 0 for value in nmb)
    sentence = (
        f"{view.opening}, {strategy} is worth its cost against {view.draws.strategies[0]} in {paying} of the "
        f"{len(nmb)} cohorts shown, in the base case."
    )
    marks = points([plain(names[at]) for at in cohorts], nmb, strategy, Style(1).marker(size=12))
    y = view.money_axis("Net benefit per patient", rangemode="tozero", **zero_line())
    return Exhibit("For whom?", sentence, [figure([marks], axis("", type="category"), y)])

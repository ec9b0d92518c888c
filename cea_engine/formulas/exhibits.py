"""A model's structure, trace, totals, inputs, sensitivity and scenarios."""

import numpy as np
import pandas as pd

from cea_engine.core.errors import listing
from cea_engine.core.formats import capital, exact, money, number, percent, plural, readable
from cea_engine.decision.net_benefit import probability_cost_effective, recommended
from cea_engine.decision.tables import icer_words
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.figures import cohort as figures
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.formulas.findings import ModelFindings, Scenario
from cea_engine.formulas.model import SETTINGS, Input, Model
from cea_engine.formulas.sensitivity import BaseCase, Threshold
from cea_engine.formulas.spec import FormulaAnalysis
from cea_engine.results.result import Result

TORNADO_BARS, BARS_A_SLIDE = 15, 7


def label_in(model: Model | None, name: str) -> str:
    return model.inputs[name].label if model and name in model.inputs else readable(name)


def with_unit(each: Input, value: float, digits: int = 4) -> str:
    if each.name in SETTINGS and each.unit == "a year":
        return f"{100 * value:.3g}%"
    figure = exact(float(f"{value:.{digits}g}")).replace("-", "−")
    return f"{each.unit}{figure}" if each.unit in ("£", "$", "€") else f"{figure} {each.unit}".strip()


def structure_exhibits(analysis: FormulaAnalysis, base: BaseCase, strategy: str) -> list[Exhibit]:
    index, shown = base.strategies.index(strategy), []
    if tree := base.tree:
        caption = (
            f"Under {strategy}, in the base case. Beneath each name is its branch's chance, and at each leaf "
            "the share who reach it."
        )
        shown.append(
            Exhibit(
                "The tree",
                caption,
                [figures.tree_figure(tree.nodes, tree.links, tree.chances[index], tree.reach[index])],
            )
        )
    if not base.states:
        return shown
    trace, caption = (
        figures.trace_figure(base.years, base.trace[index], base.states),
        f"the cohort is over time under {strategy}, in the base case.",
    )
    if not hasattr(analysis, "transitions"):
        return [*shown, Exhibit("Cohort trace", f"Where {caption}", [trace])]
    moves = {
        (source, target): str(cell)
        for source, row in analysis.transitions.items()
        for target, cell in row.items()
        if cell
    }
    diagram = figures.state_diagram(base.states, moves, analysis.settings()["model"]["tunnels"])
    caption = f"First: the possible moves; ↻ marks a state that patients can stay in. Second: where {caption}"
    return [*shown, Exhibit("States and cohort trace", caption, [diagram, trace])]


def by_state_exhibit(base: BaseCase, currency: str, strategies: list[str]) -> Exhibit:
    columns, rows, units = (*base.discounted, *base.undiscounted), [], capital(plural(base.unit.name))
    parts, noun = [*(base.tree.nodes if base.tree else []), *base.states], "node" if base.tree else "state"
    dearest, best = (
        max(np.abs(each.sum(axis=1)).max() for each in pair)
        for pair in zip(base.discounted, base.undiscounted, strict=True)
    )
    for strategy in strategies:
        by_part = np.column_stack([each[base.strategies.index(strategy)] for each in columns])
        for part, (cost, effect, raw_cost, raw_effect) in zip(
            [*parts, "One-off", "Total"], [*by_part, by_part.sum(axis=0)], strict=True
        ):
            if cost or effect or part == "Total":
                costs = (money(value, currency, 5, like=dearest) for value in (cost, raw_cost))
                rows.append([strategy, part, *costs, *(number(value, 4, like=best) for value in (effect, raw_effect))])
    headings = [f"{what}, {how}" for what in ("Cost", units) for how in ("discounted", "undiscounted")]
    tables = [pd.DataFrame(rows, columns=["Strategy", capital(noun), *headings])]
    if base.categories:
        by_category = [
            [name, *(money(own[base.strategies.index(each)], currency, 5, like=dearest) for each in strategies)]
            for name, own in base.categories.items()
        ]
        tables.append(pd.DataFrame(by_category, columns=["Category of cost, discounted", *strategies]))
    return Exhibit(f"Costs and {plural(base.unit.name)} by {noun}", "Per patient, in the base case.", tables=tables)


def tornado_exhibit(result: Result, view: Viewpoint, strategy: str, bars: int = TORNADO_BARS) -> tuple[str, Exhibit]:
    """With a sentence on which inputs could change the sign of net benefit."""
    found, comparator, title = ModelFindings.of(result), view.draws.strategies[0], "Which inputs matter?"
    base, varied, model = found.base, found.one_way, found.model(result)
    if not varied.names:
        return "No input was varied: give some a distribution or a range.", Exhibit(title, warnings=varied.skipped)
    own, other = base.strategies.index(strategy), base.strategies.index(comparator)
    nmb, names = varied.nmb(view.wtp, other, base.unit)[..., own], [label_in(model, name) for name in varied.names]
    middle = float(np.diff(base.draws.nmb(view.wtp)[0, [other, own]])[0])
    order = np.argsort(-np.ptp(np.column_stack([nmb, np.full(len(nmb), middle)]), axis=1), kind="stable")
    flips = [f"“{names[index]}”" for index in order if (nmb[index] * middle < 0).any()]

    def ends(index: int) -> str:
        each = model.inputs.get(varied.names[index]) if model else None
        return " to ".join(with_unit(each, end, 3) if each else number(end) for end in varied.ends[index])

    labels = [f"{names[index]} ({ends(index)})" for index in order[:bars]]
    foremost = next((index for index in order if varied.names[index] not in SETTINGS), order[0])
    sign = (
        f"it changes sign within the range of {listing(flips, limit=4)}"
        if flips
        else "no single input changes its sign"
    )
    verdict = (
        f"In the base case, {strategy} minus {comparator} has a net benefit of {money(middle, view.currency)}. Its "
        f"most influential input is “{names[foremost]}”, and "
        f"{sign}."
    )
    caption = (
        f"Net benefit of {strategy} minus {comparator} as one input at a time moves across its range "
        f"({'; '.join(dict.fromkeys(varied.sources))})."
    )
    return verdict, Exhibit(
        title, caption, [figures.tornado_figure(view, labels, nmb[order[:bars]], middle)], warnings=varied.skipped
    )


def threshold_words(found: Threshold) -> str:
    each = found.input
    if np.isnan(found.searched[0]):
        return "The model cannot be run at other values."
    if not found.switches:
        return (
            f"No value from {with_unit(each, found.searched[0], 2)} to {with_unit(each, found.searched[1], 2)} "
            "changes the decision."
        )
    return " ".join(
        f"At {with_unit(each, at.value)}: {at.below} is best below, and {at.above} above." for at in found.switches[:4]
    )


def threshold_exhibits(result: Result, view: Viewpoint) -> list[Exhibit]:
    found = ModelFindings.of(result).thresholds(result, view.wtp)
    rows = [
        [
            each.input.label,
            "" if each.input.base is None else with_unit(each.input, each.input.base),
            threshold_words(each),
        ]
        for each in found
    ]
    caption = f"{view.opening}: where the best strategy changes as one input moves and the rest stay at the base case."
    return [
        Exhibit("Break-even values", caption, tables=[pd.DataFrame(rows, columns=["Input", "Base case", "Break-even"])])
    ] * bool(rows)


def two_way_exhibits(result: Result, view: Viewpoint) -> list[Exhibit]:
    findings = ModelFindings.of(result)
    if (found := findings.two_way(result, view.wtp)) is None:
        return []
    title, strategies = "The best strategy, by two inputs", findings.base.strategies
    if len(winners := np.unique(found.best[found.best >= 0])) == 1:
        ranges = (
            f"“{each.label}” ({with_unit(each, own[0], 3)} to {with_unit(each, own[-1], 3)})"
            for each, own in zip(found.inputs, (found.across, found.up), strict=True)
        )
        return [
            Exhibit(
                title, f"{view.opening}, {strategies[winners[0]]} is best at every combination of {listing(ranges)}."
            )
        ]
    titles = [f"{each.label} ({each.unit})" if each.unit else each.label for each in found.inputs]
    figure = figures.two_way_figure(
        found.across, found.up, found.best, strategies, titles, [each.base for each in found.inputs]
    )
    caption = (
        f"{view.opening}, with the other inputs at the base case."
        + " Where it is blank the model cannot be run." * bool((found.best < 0).any())
    )
    return [Exhibit(title, caption, [figure])]


def scenario_table(scenarios: list[Scenario], result: Result) -> pd.DataFrame:
    """A row a scenario. With several rivals, it is the base case's strongest that is followed."""
    view, model, rows = viewpoint(result), ModelFindings.of(result).model(result), []
    assert model is not None
    for each in scenarios:
        changes = (
            f"{label_in(model, name)}: {with_unit(model.inputs[name], value) if name in model.inputs else value}"
            for name, value in each.changes.items()
        )
        row = {
            "Scenario": each.name,
            "Changes": "; ".join(changes) + f" Cannot be run: {each.problem}" * bool(each.problem),
        }
        if each.base and not view.others:
            row |= {
                "Cost": money(each.base.cost[0, 0], view.currency, 4),
                capital(each.base.units): number(each.base.effect[0, 0], 4),
            }
        elif each.base:
            base = each.base.versus(view.draws.strategies[0])
            at = base.strategies.index(view.rival)
            row |= {
                "Extra cost": money(base.extra_cost[0, at], view.currency),
                base.gain_label: number(base.gain[0, at]),
                "ICER": icer_words(base, at, view.currency),
                "Net benefit": money(base.nmb(view.wtp)[0, at], view.currency),
                "Best": recommended(base, view.wtp)[0],
            }
            if each.simulated:
                row["Probability cost-effective"] = percent(
                    probability_cost_effective(each.simulated.versus(base.strategies[0]), view.wtp)[at]
                )
        rows.append(row)
    return pd.DataFrame(rows).fillna("")


def scenario_exhibits(result: Result, view: Viewpoint) -> list[Exhibit]:
    if not (scenarios := ModelFindings.of(result).scenarios(result)):
        return []
    caption = f"{view.opening}, {view.rival} minus {view.draws.strategies[0]}. " if view.others else ""
    caption += "Figures are of one run at those inputs."
    caption += " The probability is from simulations in which the changed inputs are held." * (
        view.draws.uncertain and result.compares
    )
    return [Exhibit("Scenarios", caption, tables=[scenario_table(scenarios, result)])]


def sensitivity_slide(result: Result) -> Exhibit:
    view = viewpoint(result)
    verdict, tornado = tornado_exhibit(result, view, view.rival, BARS_A_SLIDE)
    return Exhibit(tornado.title, verdict, tornado.figures)


def model_exhibits(result: Result) -> list[Exhibit]:
    assert isinstance(result.analysis, FormulaAnalysis)
    view, base = viewpoint(result), ModelFindings.of(result).base
    shown = [
        *structure_exhibits(result.analysis, base, view.draws.strategies[0]),
        by_state_exhibit(base, view.currency, base.strategies),
    ]
    if view.others:
        verdict, tornado = tornado_exhibit(result, view, view.rival)
        shown += [tornado.led_by(verdict), *threshold_exhibits(result, view), *two_way_exhibits(result, view)]
    return shown + scenario_exhibits(result, view)

"""A cohort model's structure, trace, totals and sensitivity."""

import numpy as np
import pandas as pd

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words, money, number, readable
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.figures import cohort as figures
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.models.markov.base_case import BaseCase, OneWay
from cea_engine.models.markov.extrapolation.exhibits import heterogeneity_exhibits
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.results.result import Result

TORNADO_BARS = 15


def trace_exhibit(analysis: MarkovAnalysis, base: BaseCase, strategy: str) -> Exhibit:
    moves = {
        (source, target): str(cell)
        for source, row in analysis.transitions.items()
        for target, cell in row.items()
        if cell
    }
    caption = (
        "First: the possible moves; ↻ marks a state that patients can stay in. Second: where the cohort is over time "
        f"under {strategy}, with every parameter at its mean."
    )
    trace = figures.trace_figure(base.years, base.trace[base.strategies.index(strategy)], base.states)
    return Exhibit(
        "States and cohort trace", caption, [figures.state_diagram(base.states, moves, analysis.model.tunnels), trace]
    )


def by_state_exhibit(base: BaseCase, currency: str, strategies: list[str]) -> Exhibit:
    columns, rows = (*base.discounted, *base.undiscounted), []
    dearest, best = (
        max(np.abs(each.sum(axis=1)).max() for each in pair)
        for pair in zip(base.discounted, base.undiscounted, strict=True)
    )
    for strategy in strategies:
        by_state = np.column_stack([each[base.strategies.index(strategy)] for each in columns])
        for state, (cost, effect, raw_cost, raw_effect) in zip(
            [*base.states, "One-off", "Total"], [*by_state, by_state.sum(axis=0)], strict=True
        ):
            if cost or effect or state == "Total":
                rows.append(
                    [
                        strategy,
                        state,
                        *(money(value, currency, 5, like=dearest) for value in (cost, raw_cost)),
                        *(number(value, 4, like=best) for value in (effect, raw_effect)),
                    ]
                )
    table = pd.DataFrame(
        rows,
        columns=[
            "Strategy",
            "State",
            "Cost, discounted",
            "Cost, undiscounted",
            "QALYs, discounted",
            "QALYs, undiscounted",
        ],
    )
    return Exhibit("Costs and QALYs by state", "Per patient, with every parameter at its mean.", tables=[table])


def tornado_exhibit(base: BaseCase, varied: OneWay, view: Viewpoint, strategy: str) -> tuple[str, Exhibit]:
    """With a sentence on which parameters could change the sign of net benefit."""
    comparator, title = view.draws.strategies[0], "Which parameters matter?"
    if not varied.names:
        return "No parameter was varied: give some a distribution or a range.", Exhibit(title, warnings=varied.skipped)
    own, other = base.strategies.index(strategy), base.strategies.index(comparator)
    nmb = varied.nmb(view.wtp, other)[..., own]
    middle = float(np.diff(base.draws.nmb(view.wtp)[0, [other, own]])[0])
    order = np.argsort(-np.ptp(np.column_stack([nmb, np.full(len(nmb), middle)]), axis=1), kind="stable")
    flips = [in_words(varied.names[index]) for index in order if (nmb[index] * middle < 0).any()]
    labels = [
        f"{readable(varied.names[index])} ({number(varied.ends[index, 0])} to {number(varied.ends[index, 1])})"
        for index in order[:TORNADO_BARS]
    ]
    verdict = (
        f"With every parameter at its mean, {strategy} minus {comparator} has a net benefit of "
        f"{money(middle, view.currency)}. It is most sensitive to {in_words(varied.names[order[0]])}, and "
        f"{f'changes sign within the range of {listing(flips)}' if flips else 'no single parameter changes its sign'}."
    )
    caption = (
        f"Net benefit of {strategy} minus {comparator} as one parameter at a time moves across its range "
        f"({listing(dict.fromkeys(varied.sources), last='or')})."
    )
    return verdict, Exhibit(
        title,
        caption,
        [figures.tornado_figure(view, labels, nmb[order[:TORNADO_BARS]], middle)],
        warnings=varied.skipped,
    )


def report_exhibits(result: Result) -> list[Exhibit]:
    assert isinstance(result.analysis, MarkovAnalysis)
    view, found = viewpoint(result), MarkovFindings.of(result)
    base = found.base
    verdict, tornado = tornado_exhibit(base, found.one_way, view, view.rival)
    shown = [
        trace_exhibit(result.analysis, base, view.draws.strategies[0]),
        by_state_exhibit(base, view.currency, base.strategies),
        tornado.led_by(verdict),
    ]
    if found.heterogeneity:
        verdict, (decisions, *curves) = heterogeneity_exhibits(found.heterogeneity, view)
        shown += [decisions.led_by(verdict), *curves]
    return shown

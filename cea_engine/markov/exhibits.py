"""A cohort model's structure, trace, totals and sensitivity, and what each outcome model makes of its trial."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from cea_engine.decision.net_benefit import recommended
from cea_engine.errors import listing
from cea_engine.exhibits import Exhibit, rivals, viewpoint
from cea_engine.figures import cohort as figures
from cea_engine.figures.decision import Viewpoint
from cea_engine.figures.theme import axis
from cea_engine.formats import money, number
from cea_engine.markov.base_case import BaseCase, OneWay
from cea_engine.markov.fit import as_draws
from cea_engine.markov.heterogeneity import TRUTH, Heterogeneity
from cea_engine.markov.spec import MarkovAnalysis
from cea_engine.result import Result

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
    rows, sizes = [], np.abs(base.by_state.sum(axis=3)).max(axis=(0, 1))
    for strategy in strategies:
        amounts = base.by_state[base.strategies.index(strategy)]
        for state, ((cost, effect), (raw_cost, raw_effect)) in zip(
            [*base.states, "One-off", "Total"], [*amounts.transpose(2, 0, 1), amounts.sum(axis=2)], strict=True
        ):
            if cost or effect or state == "Total":
                rows.append(
                    [
                        strategy,
                        state,
                        *(money(value, currency, 5, like=sizes[0]) for value in (cost, raw_cost)),
                        *(number(value, 4, like=sizes[1]) for value in (effect, raw_effect)),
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


def rival_of(view: Viewpoint) -> str:
    """The strategy with the highest net benefit, other than the comparator."""
    return view.draws.strategies[1 + int(view.draws.nmb(view.wtp).mean(axis=0)[1:].argmax())]


def tornado_exhibit(base: BaseCase, varied: OneWay, view: Viewpoint, strategy: str) -> tuple[str, Exhibit]:
    """With a sentence on which parameters could change the sign of net benefit."""
    comparator, title = view.draws.strategies[0], "Which parameters matter?"
    if not varied.names:
        return "No parameter was varied: give some a distribution or a range.", Exhibit(title, warnings=varied.skipped)
    own, other = base.strategies.index(strategy), base.strategies.index(comparator)
    nmb = (varied.totals[..., own] - varied.totals[..., other]) @ [-1, view.wtp]
    middle = float(np.diff(base.draws.nmb(view.wtp)[0, [other, own]])[0])
    order = np.argsort(-np.ptp(np.column_stack([nmb, np.full(len(nmb), middle)]), axis=1), kind="stable")
    flips = [varied.names[index] for index in order if (nmb[index] * middle < 0).any()]
    labels = [
        f"{varied.names[index]} ({number(varied.ends[index, 0])} to {number(varied.ends[index, 1])})"
        for index in order[:TORNADO_BARS]
    ]
    verdict = (
        f"With every parameter at its mean, {strategy} minus {comparator} has a net benefit of "
        f"{money(middle, view.currency)}. It is most sensitive to {varied.names[order[0]]}, and "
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


def heterogeneity_exhibits(found: Heterogeneity, view: Viewpoint) -> tuple[str, list[Exhibit]]:
    strategies, (low, high) = list(view.order), found.trial_range
    fits = {title: as_draws(strategies, totals) for title, totals in found.totals.items()}
    truth = fits.pop(TRUTH, None)
    verdict, decisions = rivals("What each model decides", fits, view, "model", "Outcome model", truth)
    verdict += (
        f" {found.share_outside:.0%} of the target population starts outside the trial's range of {found.modifier}, "
        f"{low:g} to {high:g}."
    )
    if found.share_outside:
        verdict += " No model has data there, so even agreement is no proof."
    if truth:
        verdict += f" In this simulation the truth favours {listing(recommended(truth, view.wtp))}."

    strategy, comparator = rival_of(view), view.draws.strategies[0]
    by_age = {}
    for title, totals in found.by_cohort.items():
        cost, effect = totals[strategies.index(strategy)] - totals[strategies.index(comparator)]
        nmb = view.wtp * effect - cost
        by_age[title] = np.array([np.quantile(nmb, 0.025, axis=1), nmb.mean(axis=1), np.quantile(nmb, 0.975, axis=1)])
    x = axis(found.modifier)

    def curves(which: int, y: dict[str, object]) -> Figure:
        observed = found.observed[which] if which < 2 else None
        return figures.curve_figure(
            found.values, {title: curve[which] for title, curve in found.curves.items()}, x, y, (low, high), observed
        )

    shaded = "Bands are 95% credible intervals, and the shaded region is beyond the trial."
    shown = [
        decisions,
        Exhibit(
            "Risk in each arm",
            f"Markers are the trial's own results. {shaded}",
            [curves(arm, axis(f"Risk: {name}", tickformat=".0%")) for arm, name in enumerate(found.arms)],
        ),
        Exhibit(
            "The treatment's effect",
            f"Under 1, treatment lowers the odds of the event. {shaded}",
            [curves(2, axis("Odds ratio", type="log", tickvals=[0.03, 0.1, 0.25, 0.5, 1, 2, 4, 10, 30]))],
        ),
    ]
    if len(found.ages) > 1:
        y, span = (
            view.money_axis("Net benefit per patient", zeroline=True),
            (low, high) if found.modifier.casefold() == "age" else None,
        )
        shown.append(
            Exhibit(
                "Net benefit by starting age",
                f"{strategy} minus {comparator}. {shaded}",
                [figures.curve_figure(found.ages, by_age, axis("Age at the start"), y, span)],
            )
        )
    return verdict, shown


def report_exhibits(result: Result) -> list[Exhibit]:
    assert isinstance(result.analysis, MarkovAnalysis)
    view, base = viewpoint(result), BaseCase(**result.details["base_case"])
    verdict, tornado = tornado_exhibit(base, OneWay(**result.details["one_way"]), view, rival_of(view))
    shown = [
        trace_exhibit(result.analysis, base, view.draws.strategies[0]),
        by_state_exhibit(base, view.currency, base.strategies),
        tornado.led_by(verdict),
    ]
    if "heterogeneity" in result.details:
        verdict, (decisions, *curves) = heterogeneity_exhibits(Heterogeneity(**result.details["heterogeneity"]), view)
        shown += [decisions.led_by(verdict), *curves]
    return shown

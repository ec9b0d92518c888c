"""Net benefit, acceptability, the cost-effectiveness plane and the numbers behind them."""

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import exact, with_currency
from cea_engine.decision import statements
from cea_engine.decision.net_benefit import probability_best
from cea_engine.decision.tables import comparison_table, conventional_table, strategy_table
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures import decision
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.results.result import Result

CERTAIN = 0.995


def net_benefit(result: Result, view: Viewpoint, overlay: bool) -> Exhibit:
    estimates = result.conventional if overlay and view.draws.strategies == view.order else []
    caption = (
        "Net monetary benefit (NMB) is the health gained, valued at what you are willing to pay, minus the extra "
        "cost. Above zero, it is worth paying for. "
    )
    caption += (
        statements.break_even(view.draws, 1, view.currency)
        if len(view.others) == 1
        else "Markers are the break-even points."
    )
    tables = [conventional_table(estimates, view.draws, view.wtp, view.currency)] if estimates else []
    cautions = list(dict.fromkeys(estimate.caution for estimate in estimates if estimate.caution))
    return Exhibit("Net benefit", caption, [decision.net_benefit_figure(view, estimates)], tables, cautions)


def foregone_conclusion(view: Viewpoint, chances: Floats) -> str:
    """The sentence that stands in for acceptability curves, `chances`, if they lie flat along the chart's edges."""
    if chances.min(axis=0).max() < CERTAIN:
        return ""
    best, top = view.draws.strategies[chances[0].argmax()], with_currency(exact(view.wtps[-1]), view.currency)
    return (
        f"{best} is over 99% likely to be the best buy at every willingness to pay up to {top} per {view.draws.unit}."
    )


def acceptability(view: Viewpoint) -> Exhibit:
    if sentence := foregone_conclusion(view, probability_best(view.draws.thinned(decision.CURVE_DRAWS), view.wtps)):
        return Exhibit("How sure are we?", sentence)
    caption = (
        "The cost-effectiveness acceptability curve (CEAC) is the probability that each strategy is the best buy, at "
        "each willingness to pay. The grey line follows the one to choose, which has the highest expected net benefit."
    )
    return Exhibit("How sure are we?", caption, [decision.acceptability_figure(view)])


def plane(view: Viewpoint) -> Exhibit:
    caption = f"Each strategy minus {view.draws.strategies[0]}. To the right is more health, and upward is more cost."
    caption += " Below the dotted line, the health is worth the cost."
    caption += " Each small dot is one plausible value of the average." if view.draws.uncertain else ""
    return Exhibit("Cost-effectiveness plane", caption, [decision.plane_figure(view)])


def numbers(view: Viewpoint) -> Exhibit:
    caption = (
        f"Per patient{', with 95% credible intervals' if view.draws.uncertain else ''}. The incremental "
        "cost-effectiveness ratio (ICER) is extra cost divided by extra health."
    )
    if view.draws.unit == "QALY":
        caption += " A quality-adjusted life-year (QALY) is a year in full health."
    arguments = view.draws, view.wtp, view.currency
    if not view.others:
        return Exhibit(
            "The numbers",
            "Per patient. With one strategy there is nothing to compare.",
            tables=[strategy_table(*arguments)],
        )
    return Exhibit("The numbers", caption, tables=[comparison_table(*arguments), strategy_table(*arguments)])

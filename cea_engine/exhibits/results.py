"""Net benefit, acceptability, the cost-effectiveness plane and the numbers behind them."""

from cea_engine.decision import statements
from cea_engine.decision.tables import comparison_table, conventional_table, strategy_table
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures import decision
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.results.result import Result


def net_benefit(result: Result, view: Viewpoint, overlay: bool) -> Exhibit:
    estimates = result.conventional if overlay and view.draws.strategies == view.order else []
    caption = (
        "Net monetary benefit (NMB) is the health gained, valued at what you are willing to pay (κ), minus the extra "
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


def acceptability(view: Viewpoint) -> Exhibit:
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

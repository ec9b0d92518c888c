"""The fully incremental analysis."""

from cea_engine.core.errors import listing
from cea_engine.decision.incremental import standings
from cea_engine.decision.net_benefit import recommended
from cea_engine.decision.tables import incremental_table, net_benefit_table
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures import information as figures
from cea_engine.exhibits.figures.decision import Viewpoint


def frontier_verdict(view: Viewpoint) -> str:
    draws, found = view.draws, standings(view.draws)
    efficient, rest = (
        [draws.strategies[s.strategy] for s in found if (s.status == "frontier") == wanted] for wanted in (True, False)
    )
    never = f"; no willingness to pay would make {listing(rest, last='or')} the best choice" if rest else ""
    return (
        f"{view.opening}, choose "
        f"{listing(recommended(draws, view.wtp), last='or')}. The efficiency frontier is "
        f"{', then '.join(efficient)}{never}."
    )


def incremental(view: Viewpoint) -> list[Exhibit]:
    arguments = view.draws, view.wtp, view.currency
    steps = (
        "In order of cost, each strategy on the frontier minus the one before it. A dominated strategy costs more than "
        "another and does less good; an extendedly dominated one is beaten by a mix of two others. "
        "The incremental cost-effectiveness ratio (ICER) is what each extra unit of health costs."
    )
    loss = (
        "Net health benefit is net benefit in units of health: what is gained, less what the extra cost would have "
        "bought elsewhere. Expected loss is what choosing a strategy forgoes, on average, against whichever turns out "
        "best."
    )
    return [
        Exhibit(
            "Fully incremental analysis",
            steps,
            [figures.frontier_figure(view)],
            [incremental_table(view.draws, view.currency)],
        ),
        Exhibit(
            "Net health benefit and expected loss",
            loss,
            [figures.expected_loss_figure(view)],
            [net_benefit_table(*arguments)],
        ),
    ]

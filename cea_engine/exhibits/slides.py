"""The questions that a committee asks after the answer, each with a sentence and what shows it."""

from dataclasses import replace

import numpy as np

from cea_engine.core.formats import percent
from cea_engine.decision.net_benefit import probability_best, recommended
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.information import evpi_exhibit, evppi_exhibit, information_verdict
from cea_engine.exhibits.results import acceptability, net_benefit, plane
from cea_engine.results.result import Result

NOT_UNCERTAIN = "Nothing in this analysis was treated as uncertain, so it cannot say."


def how_sure(result: Result) -> Exhibit:
    view = viewpoint(result)
    if not view.draws.uncertain:
        return Exhibit("How sure are we?", NOT_UNCERTAIN, plane(view).figures)
    best = recommended(view.draws, view.wtp)[0]
    chance = probability_best(view.draws, np.array([view.wtp]))[0, view.draws.strategies.index(best)]
    sentence = f"{view.opening}, {best} is the one to choose, and it is {percent(chance)} likely to be the best."
    figures = [*acceptability(view).figures, *plane(view).figures]
    return Exhibit("How sure are we?", sentence, figures, warnings=result.warnings[:2])


def for_whom(found: Exhibit | None) -> Exhibit:
    absent = Exhibit("", "This analysis gives the average for all its patients, and did not look at groups of them.")
    return replace(found or absent, title="For whom?", tables=[])


def what_would_change_it(result: Result, found: Exhibit | None, strategy: str) -> Exhibit:
    view = viewpoint(result)
    shown = found or replace(net_benefit(result, view, overlay=False), caption="")
    price = result.price(strategy=strategy).sentence(view.wtp, view.currency)
    points = [*filter(None, [shown.caption]), *result.fragility()]
    return Exhibit("What would change it?", f"{view.opening}, {price}", shown.figures[:1], points=points[:3])


def further_research(result: Result) -> Exhibit:
    title, view = "Is more research worth it?", viewpoint(result)
    if not view.draws.uncertain:
        return Exhibit(title, NOT_UNCERTAIN)
    ranked = (research := result.research()).each()
    figures = evpi_exhibit(research, view).figures
    if research.evpi and ranked:
        figures += evppi_exhibit(research, view, dict(list(ranked.items())[:6])).figures
    meaning = "No study can be worth more than knowing everything (EVPI), or than knowing its own subject (EVPPI)."
    return Exhibit(title, information_verdict(research, view, ranked), figures, points=[meaning])

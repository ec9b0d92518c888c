"""What each outcome model makes of the trial, within its range and beyond."""

from dataclasses import replace

import numpy as np
from plotly.graph_objects import Figure

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words, readable
from cea_engine.decision.net_benefit import recommended
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures import cohort as figures
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import axis
from cea_engine.exhibits.rivals import rivals
from cea_engine.models.markov.extrapolation.heterogeneity import TRUTH, Heterogeneity, RiskCurves

ODDS_RATIO = RiskCurves._fields.index("odds_ratio")  # after the two arms' risks


def heterogeneity_exhibits(found: Heterogeneity, view: Viewpoint) -> tuple[str, list[Exhibit]]:
    strategies, (low, high) = list(view.order), found.trial_range
    fits = {title: found.draws(title, replace(view.draws, strategies=view.order)) for title in found.totals}
    truth = fits.pop(TRUTH, None)
    verdict, decisions = rivals("What each model decides", fits, view, "model", "Outcome model", truth)
    verdict += (
        f" {found.share_outside:.0%} of the target population starts outside the trial's range of "
        f"{in_words(found.modifier)}, {low:g} to {high:g}."
    )
    if found.share_outside:
        verdict += " No model has data there, so even agreement is no proof."
    if truth:
        verdict += f" In this simulation the truth favours {listing(recommended(truth, view.wtp))}."

    strategy, comparator = view.rival, view.draws.strategies[0]
    by_age = {}
    for title, totals in found.by_cohort.items():
        cost, effect = (each[strategies.index(strategy)] - each[strategies.index(comparator)] for each in totals)
        nmb = view.wtp * (effect if view.draws.higher_is_better else -effect) - cost
        by_age[title] = np.array([np.quantile(nmb, 0.025, axis=1), nmb.mean(axis=1), np.quantile(nmb, 0.975, axis=1)])
    x = axis(readable(found.modifier))

    def curves(which: int, y: dict[str, object]) -> Figure:
        observed = None if which == ODDS_RATIO else found.observed[which]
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
            [curves(ODDS_RATIO, axis("Odds ratio", type="log", tickvals=[0.03, 0.1, 0.25, 0.5, 1, 2, 4, 10, 30]))],
        ),
    ]
    if len(found.ages) == len(set(found.ages)) > 1:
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

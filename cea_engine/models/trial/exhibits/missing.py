"""What is missing from a trial, and whether it could change the decision."""

import numpy as np
import pandas as pd

from cea_engine.core.errors import listing
from cea_engine.core.formats import number, readable
from cea_engine.decision.draws import Draws
from cea_engine.decision.net_benefit import probability_best, recommended
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import Style, Trace, axis, figure, line, probability_axis, upright
from cea_engine.models.trial.findings.fragility import nearest_reversal, tipping_words
from cea_engine.models.trial.findings.missingness import Missingness, scenarios, shifted_draws, tipping_points


def pattern_exhibit(missing: Missingness, arms: tuple[str, ...]) -> Exhibit:
    components = list(map(readable, missing.components))
    patterns = pd.DataFrame(np.where(missing.patterns, "●", "○"), columns=components)
    patterns.insert(0, "Pattern", [str(at + 1) for at in patterns.index], allow_duplicates=True)
    patterns.loc[len(patterns)] = ["Others", *[""] * len(components)]
    counts = pd.DataFrame(missing.pattern_counts.astype(int), columns=[f"Patients: {arm}" for arm in arms])
    shares = pd.DataFrame(
        [[arm, *(f"{share:.0%}" for share in row)] for arm, row in zip(arms, missing.shares.T, strict=True)],
        columns=["Share missing", *components],
    )
    tables = [shares, pd.concat([patterns, counts], axis=1)[counts.sum(axis=1) > 0]]
    return Exhibit("What is missing", "By arm, and then the commonest patterns: ● recorded, ○ missing.", tables=tables)


def _tipping_cell(point: tuple[float, str] | None, missing: Missingness, *, cost: bool) -> str:
    words = tipping_words(point, missing, cost=cost)
    return f"{words}: {point[1]} becomes best" if point and words else "No possible shift changes it"


def tipping_verdict(draws: Draws, missing: Missingness, view: Viewpoint) -> str:
    opening = f"{view.opening}, {listing(recommended(draws, view.wtp))} is best if data are missing at random."
    reversal = nearest_reversal(draws, missing, view.wtp)
    return (
        f"{opening} That changes if {reversal}."
        if reversal
        else f"{opening} No possible shift in the missing values changes that."
    )


def sensitivity_exhibit(all_draws: Draws, missing: Missingness, view: Viewpoint) -> Exhibit:
    draws, rows, curves = all_draws.thinned(4000), [], (list[Trace](), list[Trace]())
    best = draws.strategies.index(recommended(all_draws, view.wtp)[0])
    shifts, rises = np.linspace(-1, 1, 41) * missing.effect_sd, np.linspace(-1, 1, 41)
    for index, (name, arms) in enumerate(scenarios(draws).items()):
        points = tipping_points(all_draws, missing, arms, view.wtp)
        rows.append([name, *(_tipping_cell(point, missing, cost=bool(cost)) for cost, point in enumerate(points))])
        for traces, grid, key in zip(curves, (shifts, rises), ("effect_shift", "cost_rise"), strict=True):
            chances = [
                probability_best(shifted_draws(draws, missing, arms, **{key: step}), np.array([view.wtp]))[0, best]
                for step in grid
            ]
            traces.append(line(grid, chances, name, Style(index).line()))
    y, mark = probability_axis(f"Probability best: {draws.strategies[best]}"), (upright(0, "Missing at random"),)
    figures = [
        figure(curves[0], axis(f"Shift in each missing {missing.shifted}"), y, marks=mark),
        figure(curves[1], axis("Change in each missing cost", tickformat="+.0%"), y, marks=mark),
    ]
    table = pd.DataFrame(
        rows, columns=["Whose missing values differ", f"Tipping point in {missing.shifted}", "Tipping point in cost"]
    )
    caption = (
        "The main result assumes that patients with gaps fared like similar patients without them, which the data "
        f"cannot show. Here they fared better or worse. For scale, recorded values of {missing.shifted} have an SD of "
        f"{number(missing.effect_sd, 2)}."
    )
    return Exhibit("What if data are not missing at random?", caption, figures, [table])

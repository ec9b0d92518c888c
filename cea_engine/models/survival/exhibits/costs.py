"""Where the money goes, when claims or costs by period say when it was spent."""

import numpy as np
import pandas as pd

from cea_engine.decision.tables import interval_words
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.figures.theme import Style, axis, band, figure, line
from cea_engine.models.survival.findings.costs import Z95, with_ends
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.spec import SurvivalAnalysis
from cea_engine.results.result import Result


def cost_exhibits(result: Result) -> list[Exhibit]:
    costs = SurvivalFindings.of(result).costs
    if costs is None:
        return []
    assert isinstance(result.analysis, SurvivalAnalysis)
    view, arms = viewpoint(result), result.draws.strategies
    unit, traces = result.analysis.data.time_unit, []
    for index, arm in enumerate(arms):
        mean, reach = costs.cumulative[index], Z95 * costs.cumulative_se[index]
        traces += [band(costs.times, mean - reach, mean + reach, Style(index).colour)]
        traces += [line(costs.times, mean, arm, Style(index).line())]
    basis = "The corrected estimate per patient, as if everyone had each treatment and nobody was lost to follow-up"
    plot = figure(traces, axis(f"Time ({unit})"), view.money_axis("Mean cost so far", rangemode="tozero"))
    shown = [Exhibit("Cumulative cost", f"{basis}, with 95% bands.", [plot])]
    if costs.categories:
        table = pd.DataFrame({"Category": costs.categories})
        for index, heading in enumerate([*arms, f"{arms[1]} minus {arms[0]}"]):
            ends = with_ends(costs.by_category[index], costs.by_category_se[index])
            table.insert(index + 1, heading, interval_words(ends, view.currency), allow_duplicates=True)
        caption = f"{basis}, to {costs.times[-1]:g} {unit}, with 95% intervals."
        shown.append(
            Exhibit("Cost by category", caption, tables=[table.iloc[np.argsort(-costs.by_category[:2].sum(0))]])
        )
    return shown

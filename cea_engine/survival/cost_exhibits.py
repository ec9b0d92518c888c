"""Where the money goes, when claims or costs by period say when it was spent."""

from typing import Any

import numpy as np
import pandas as pd

from cea_engine.arrays import Floats
from cea_engine.decision.tables import interval_words
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.figures.theme import Style, axis, band, figure, line
from cea_engine.result import Result
from cea_engine.survival.corrected.estimator import CostBreakdown
from cea_engine.survival.spec import SurvivalAnalysis

Z95 = 1.96


def _with_ends(means: Floats, errors: Floats) -> list[tuple[float, float, float]]:
    return [(mean, mean - Z95 * se, mean + Z95 * se) for mean, se in zip(means.tolist(), errors.tolist(), strict=True)]


def cost_exhibits(result: Result) -> list[Exhibit]:
    if "costs" not in result.details:
        return []
    assert isinstance(result.analysis, SurvivalAnalysis)
    costs, view, arms = CostBreakdown(**result.details["costs"]), viewpoint(result), result.draws.strategies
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
            ends = _with_ends(costs.by_category[index], costs.by_category_se[index])
            table.insert(index + 1, heading, interval_words(ends, view.currency), allow_duplicates=True)
        caption = f"{basis}, to {costs.times[-1]:g} {unit}, with 95% intervals."
        shown.append(
            Exhibit("Cost by category", caption, tables=[table.iloc[np.argsort(-costs.by_category[:2].sum(0))]])
        )
    return shown


def cost_summary(result: Result) -> dict[str, Any]:
    if "costs" not in result.details:
        return {}
    costs = CostBreakdown(**result.details["costs"])

    def rows(key: str, names: list[Any], means: Floats, errors: Floats) -> list[dict[str, Any]]:
        found = []
        for name, own, se in zip(names, means.T, errors.T, strict=True):
            *by_arm, difference = (
                {"mean": mean, "sd": sd, "lower": lower, "upper": upper}
                for (mean, lower, upper), sd in zip(_with_ends(own, se), se.tolist(), strict=True)
            )
            strategies = dict(zip(result.draws.strategies, by_arm, strict=True))
            found.append({key: name, "strategies": strategies, "extra": difference})
        return found

    return {
        "cumulative_cost": rows("time", costs.times.tolist(), costs.cumulative, costs.cumulative_se),
        "cost_categories": rows("name", costs.categories, costs.by_category, costs.by_category_se),
    }

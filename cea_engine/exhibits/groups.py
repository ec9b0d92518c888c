"""Net benefit by every baseline covariate."""

import pandas as pd
import plotly.graph_objects as go

from cea_engine.core.formats import in_words, percent, readable
from cea_engine.decision.groups import FALSE_ALARMS, Groups, simultaneous_sds
from cea_engine.decision.tables import with_intervals
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.forest import ForestRow, forest_figure
from cea_engine.exhibits.figures.rivals import rival_curves

ROWS_A_PLOT, ROWS_ON_PAPER, ROWS_A_SLIDE = 32, 16, 10
TOO_FEW = "too few in an arm"


def effect_columns(groups: Groups, view: Viewpoint) -> dict[str, list[str]]:
    nmb = groups.nmb(view.wtp)
    return {
        "Net benefit": with_intervals(nmb, view.currency),
        "Probability cost-effective": [percent(float((values > 0).mean())) for values in nmb.T],
        view.draws.gain_label: with_intervals(groups.effects[..., 0]),
        "Extra cost": with_intervals(groups.effects[..., 1], view.currency),
    }


def _table(name: str, groups: Groups, view: Viewpoint) -> pd.DataFrame:
    columns = {
        heading: [
            cell if judged else TOO_FEW * (heading == "Net benefit")
            for cell, judged in zip(cells, groups.judged, strict=True)
        ]
        for heading, cells in effect_columns(groups, view).items()
    }
    labels = [f"{readable(name)}: {level}" for level in groups.names]
    return pd.DataFrame({"Group": labels, "Patients": [f"{size:,}" for size in groups.sizes], **columns})


def forest_exhibits(
    covariates: dict[str, Groups],
    second: dict[str, Groups],
    estimators: list[str],
    view: Viewpoint,
    rows: int = ROWS_A_PLOT,
) -> list[Exhibit]:
    """A plot and table for each few dozen groups, the clearest differences first. `second` is the other estimator's."""
    pages: list[list[str]] = []
    for name in sorted(covariates, key=lambda name: covariates[name].chance_finding(view.wtp)):
        if not pages or sum(len(covariates[each].names) for each in [*pages[-1], name]) > rows:
            pages.append([])
        pages[-1].append(name)
    tried = sum(sum(groups.judged) for groups in covariates.values())
    caption = (
        f"{view.draws.strategies[1]} minus {view.draws.strategies[0]}, with each group's probability of being "
        f"cost-effective at the right. Thick lines are 95% intervals. Thin ones allow for looking at {tried} groups: "
        f"it is {1 - FALSE_ALARMS:.0%} likely that all of them hold."
    )
    exhibits = []
    for number, names in enumerate(pages):
        blocks = [[ForestRow("All patients", view.draws.nmb(view.wtp)[:, 1], None)]]
        for name in names:
            groups = covariates[name]
            nmb, other = groups.nmb(view.wtp), second[name].nmb(view.wtp).mean(axis=0) if second else None
            blocks.append([
                ForestRow(f"{readable(name)}: {level}", nmb[:, index], None if other is None else float(other[index]))
                for index, level in enumerate(groups.names)
                if groups.judged[index]
            ])  # fmt: skip
        title = "Net benefit by what was known at baseline" + f" ({number + 1} of {len(pages)})" * (len(pages) > 1)
        plot = forest_figure(view, blocks, simultaneous_sds(tried), estimators)
        table = pd.concat([_table(name, covariates[name], view) for name in names])
        exhibits.append(Exhibit(title, caption, [plot], [table]))
    return exhibits


def clearest_forest(covariates: dict[str, Groups], view: Viewpoint) -> list[go.Figure]:
    judged = {name: groups for name, groups in covariates.items() if any(groups.judged)}
    return [each.figures[0] for each in forest_exhibits(judged, {}, ["Net benefit"], view, ROWS_A_SLIDE)[:1]]


def covariate_exhibit(groups: Groups, view: Viewpoint, name: str) -> Exhibit:
    curves = {
        f"{readable(name)}: {level}": groups.effects[:, index]
        for index, level in enumerate(groups.names)
        if groups.judged[index]
    }
    caption = f"{readable(name)} is known before treatment, so a real difference here could inform a decision."
    if not curves:
        return Exhibit(f"Net benefit by {in_words(name)}", "No group has enough patients in both arms.")
    return Exhibit(f"Net benefit by {in_words(name)}", caption, rival_curves(view, curves, 2))

"""Several analyses of one question on the same axes: groups, models or runs."""

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.arrays import Floats, evenly
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import Style, band, line

MOST_BANDS = 6


def rival_curves(view: Viewpoint, effects: dict[str, Floats], first_style: int = 0) -> list[go.Figure]:
    """Net benefit and acceptability against κ. Each entry is draw × (gain, extra cost)."""
    benefits, chances, wtps = [], [], view.wtps
    for index, (name, pairs) in enumerate(effects.items()):
        style, some = Style(first_style + index if len(pairs) > 1 else -1), pairs[:: -(-len(pairs) // 4000)]
        stroke = style.line(width=2.5 if len(pairs) > 1 else 5)
        nmb = np.outer(wtps, some[:, 0]) - some[:, 1]
        if len(effects) <= MOST_BANDS and len(pairs) > 1:
            sparse = evenly(len(wtps), 17)
            lower, upper = np.quantile(nmb[sparse], [0.025, 0.975], axis=1)
            benefits.append(band(wtps[sparse], lower, upper, style.colour, 0.12))
        benefits.append(line(wtps, wtps * pairs[:, 0].mean() - pairs[:, 1].mean(), name, stroke))
        chances.append(line(wtps, (nmb > 0).mean(axis=1), name, stroke))
    return [
        view.against_wtp(benefits, view.money_axis("Net benefit per patient", rangemode="tozero", **theme.zero_line())),
        view.against_wtp(chances, theme.probability_axis("Probability cost-effective")),
    ]

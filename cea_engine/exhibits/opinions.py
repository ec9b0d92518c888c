"""The answer beside its second opinion."""

import numpy as np

from cea_engine.decision.opinions import NAMES
from cea_engine.decision.tables import opinions_table
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.rivals import rival_curves
from cea_engine.results.result import Result

FIRST_STYLE = 2  # after the arms'


def second_opinion(result: Result, view: Viewpoint) -> list[Exhibit]:
    """Empty for a result that has only one estimate."""
    if result.opinions is None:
        return []
    comparator, strategy = view.draws.strategies[:2]
    both = {NAMES[name]: result.opinions.in_order()[name].draws.versus(comparator) for name in NAMES}
    pairs = {name: np.column_stack([draws.gain[:, 1], draws.extra_cost[:, 1]]) for name, draws in both.items()}
    caption = (
        f"{strategy} minus {comparator}, worked out in two ways. The model alone is right if it describes the patients "
        "well. The corrected estimate leans on what was observed, and so needs no such trust. "
        f"{result.opinions.reason}"
    )
    table = opinions_table(result.opinions, comparator, view.wtp, view.currency)
    return [Exhibit("A second opinion", caption, rival_curves(view, pairs, FIRST_STYLE), [table])]

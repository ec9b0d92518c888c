"""Several models or runs side by side."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from cea_engine.core.errors import listing
from cea_engine.decision.draws import Draws
from cea_engine.decision.net_benefit import recommended
from cea_engine.decision.tables import comparison_table
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.rivals import rival_curves


def rivals(
    title: str, fits: dict[str, Draws], view: Viewpoint, noun: str, heading: str, truth: Draws | None = None
) -> tuple[str, Exhibit]:
    """Several answers to one question: whether they agree, and their curves and figures side by side."""
    comparator, effects, tables = view.draws.strategies[0], {}, []
    for label, own in (fits | ({"Truth": truth} if truth else {})).items():
        draws = own.versus(comparator) if comparator in own.strategies else own
        alike = draws.strategies == view.draws.strategies and len(draws.strategies) == 2
        for index, name in enumerate(draws.strategies[1:], 1):
            pair = np.column_stack([draws.gain[:, index], draws.extra_cost[:, index]])
            effects[label if alike else f"{label}: {name} minus {draws.strategies[0]}"] = pair
        table = comparison_table(replace(draws, units=view.draws.units), view.wtp, view.currency)
        tables.append(table.assign(**{heading: label}).loc[:, [heading, *table.columns[alike:]]])
    choices = Counter(listing(recommended(draws, view.wtp), last="or") for draws in fits.values())
    at, every = view.opening, "both" if len(fits) == 2 else f"all {len(fits)}"
    if len(choices) == 1:
        verdict = f"{at}, {every} {noun}s favour {next(iter(choices))}: the decision does not depend on the {noun}."
    else:
        counts = (f"{count} favour{'s' * (count == 1)} {choice}" for choice, count in choices.most_common())
        verdict = f"{at}, the decision depends on the {noun}: {listing(counts)}."
    caption = f"{view.draws.strategies[1]} minus {comparator}." if all(label in effects for label in fits) else ""
    return verdict, Exhibit(title, caption, rival_curves(view, effects), [pd.concat(tables).fillna("")])

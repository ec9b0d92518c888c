"""How alike the arms were at baseline."""

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools
from cea_engine.core.formats import number, readable

IMBALANCE = 0.1


def standardised_difference(column: pd.Series, members: Bools, others: Bools | None = None) -> float:
    """(m₁ − m₀) / √((s₁² + s₀²)/2): the members' mean minus the others', in SDs."""
    values = column.to_numpy(float)
    inside, outside = (values[rows & ~np.isnan(values)] for rows in (members, ~members if others is None else others))
    if not len(inside) or not len(outside):
        return 0.0
    binary = bool(np.isin(values[~np.isnan(values)], (0, 1)).all())
    spread = np.sqrt(np.mean([part.var(ddof=int(not binary and len(part) > 1)) for part in (inside, outside)]))
    gap = float(inside.mean() - outside.mean())
    return gap / float(spread) if spread > 0 else float(np.copysign(np.inf, gap)) if gap else 0.0


def _rows(name: str, column: pd.Series) -> dict[str, pd.Series]:
    """The variables that describe a column: itself, or a mark for each level."""
    name = readable(name)
    if column.dtype == "category":
        return {f"{name}: {level}": column == level for level in column.cat.categories}
    if column.dropna().isin((0, 1)).all():
        return {f"{name}: 1": column == 1}
    return {f"{name}, mean (SD)": column}


def _cell(values: pd.Series) -> str:
    if values.dtype == bool:
        return f"{values.sum():,} ({values.mean():.0%})"
    return f"{number(values.mean())} ({number(values.std())})" if values.count() > 1 else "–"


def summarise_column(name: str, column: pd.Series, groups: list[Bools]) -> dict[str, list[str]]:
    return {label: [_cell(values[rows]) for rows in groups] for label, values in _rows(name, column).items()}


def baseline_table(baseline: pd.DataFrame, arms: pd.Series) -> pd.DataFrame:
    """With more than two arms, the difference shown is the largest from the comparator."""
    groups = [(arms == arm).to_numpy() for arm in arms.cat.categories]
    rows = [["Patients", *(f"{members.sum():,}" for members in groups), ""]]
    for name, column in baseline.items():
        for label, values in _rows(name, column).items():
            difference = max((standardised_difference(values, members, groups[0]) for members in groups[1:]), key=abs)
            figure = f"{difference:.2f}".replace("-", "−") + (" ▲" if abs(difference) > IMBALANCE else "")
            rows.append([label, *(_cell(values[members]) for members in groups), figure])
    return pd.DataFrame(rows, columns=["Characteristic", *arms.cat.categories, "Standardised difference"])

"""What follows from how the study was run: its clusters, its balance, and where the money went."""

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import capital
from cea_engine.data.balance import IMBALANCE
from cea_engine.decision.tables import with_intervals
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures.distributions import outline_figure
from cea_engine.exhibits.figures.theme import Style, axis, figure, plain, points, upright
from cea_engine.models.trial.corrected.weighting import Balance
from cea_engine.models.trial.findings.clustering import Clustering

MOST_PLOTTED = 20


def clustering_exhibit(found: Clustering, units: str) -> Exhibit:
    design = "were randomised whole" if found.randomised_whole else "each have patients of several arms"
    caption = (
        f"{found.count:,} clusters, of {found.mean_size:.0f} patients on average, {design}. The intracluster "
        "correlation is the share of the variation between patients that lies between clusters. The intervals above "
        "allow for it."
    )
    rows = [
        [
            capital(units if name == "effect" else name),
            f"{icc.estimate:.3f} ({icc.lower:.3f} to {icc.upper:.3f})",
            f"{1 + (found.mean_size - 1) * icc.estimate:.1f}",
        ]
        for name, icc in found.correlations.items()
    ]
    table = pd.DataFrame(
        rows, columns=["Outcome", "Intracluster correlation (95% interval)", "Patients it takes to tell as much as one"]
    )
    return Exhibit(
        "How alike are a cluster's patients?", caption, tables=[table if found.randomised_whole else table.iloc[:, :2]]
    )


def balance_exhibit(found: Balance, arms: tuple[str, ...]) -> Exhibit:
    shown = np.argsort(-np.abs(found.before), kind="stable")[:MOST_PLOTTED]
    names = [plain(found.terms[index]) for index in shown]
    traces = [
        points(np.abs(values[shown]), names, name, Style(2 + index).marker(size=10))
        for index, (name, values) in enumerate((("Before weighting", found.before), ("After weighting", found.after)))
    ]
    y = axis("", type="category", autorange="reversed")
    gaps = figure(traces, axis("Standardised difference", rangemode="tozero"), y, marks=(upright(IMBALANCE, "Alike"),))
    other = arms[1] if len(arms) == 2 else f"any but {arms[0]}"
    overlap = outline_figure(
        found.edges, list(found.shares), arms, axis(f"Probability of getting {other}", tickformat=".0%")
    )
    sizes = " and ".join(f"{size:,.0f} in {arm}" for arm, size in zip(arms, found.effective_sizes, strict=True))
    caption = (
        "Treatment was not randomised. First: how far the arms differ in each confounder; weighting should bring all "
        "to the left of the line. Second: each patient's chance of treatment; the arms should cover the same range. "
        f"The weighted patients amount to {sizes}. What was not measured cannot be balanced."
    )
    table = pd.DataFrame(
        {
            "Confounder": found.terms,
            "Before weighting": map("{:.2f}".format, found.before),
            "After weighting": map("{:.2f}".format, found.after),
        }
    )
    return Exhibit("Balance and overlap", caption, [gaps, overlap], [table], found.doubts())


def categories_exhibit(categories: dict[str, Floats], arms: tuple[str, ...], currency: str) -> Exhibit:
    names = sorted(categories, key=lambda name: -categories[name].mean())
    draws, table = np.stack([categories[name] for name in names], axis=2), pd.DataFrame({"Category": names})
    columns = [(arm, draws[:, index]) for index, arm in enumerate(arms)]
    columns += [(f"{arm} minus {arms[0]}", draws[:, index] - draws[:, 0]) for index, arm in enumerate(arms) if index]
    for heading, values in columns:
        table.insert(len(table.columns), heading, with_intervals(values, currency), allow_duplicates=True)
    return Exhibit("Cost by category", "The corrected estimate per patient, with 95% intervals.", tables=[table])

"""Describes each cluster by what was observed of its members."""

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools, Ints
from cea_engine.core.formats import capital, in_words, number
from cea_engine.curves.kaplan_meier import survival_at
from cea_engine.data.balance import standardised_difference, summarise_column
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.spec import SurvivalAnalysis

NOTABLE_DIFFERENCE = 0.3
MOST_TRAITS, OBSERVED_COST = 4, "observed cost"
FEWEST_DESCRIBED, TOO_FEW = 10, "too few to show"


def _sets_apart(traits: pd.DataFrame, members: Bools) -> str:
    """The largest standardised differences from all other patients."""
    if members.all():
        return "Holds everyone"
    differences = {}
    for name, column in traits.items():
        if column.dtype == "category":
            for level in column.cat.categories:
                difference = standardised_difference(column == level, members)
                differences[f"more often {in_words(name)} {level}"] = max(difference, 0.0)
        else:
            difference = standardised_difference(column, members)
            trait = f"{'higher' if difference > 0 else 'lower'} {in_words(name)}"
            # "Higher cost" would read as the treatment's doing, which may be a saving.
            spending = f"{'dearer' if difference > 0 else 'cheaper'} to care for than other patients"
            differences[spending if name == OBSERVED_COST else trait] = abs(difference)
    notable = sorted(
        (trait for trait in differences if differences[trait] > NOTABLE_DIFFERENCE), key=differences.__getitem__
    )
    return capital("; ".join(notable[::-1][:MOST_TRAITS])) or "Nothing that was recorded"


def profile_clusters(
    group: Ints, names: list[str], patients: Patients, analysis: SurvivalAnalysis
) -> dict[str, list[str]]:
    """Row label → one cell a cluster. Costs carry no currency, which can be changed after the fit."""
    horizon, members = analysis.model.horizon, [group == index for index in range(len(names))]
    observed = pd.DataFrame(
        {OBSERVED_COST: patients.cost, "mortality": patients.died, "share treated": patients.treated}
    )
    traits = pd.concat([observed.set_axis(patients.baseline.index), patients.baseline], axis=1)
    alive = [survival_at(patients.time[rows], patients.died[rows], np.array([horizon]))[0] for rows in members]
    profile = {
        "Patients": [f"{rows.sum():,} ({rows.mean():.0%})" for rows in members],
        "What sets it apart": [_sets_apart(traits, rows) for rows in members],
        f"Given {patients.arms[1]}": [f"{patients.treated[rows].mean():.0%}" for rows in members],
        "Observed cost, mean": [number(patients.cost[rows].mean()) for rows in members],
        f"Alive at {horizon:g} {analysis.data.time_unit}": [
            "not observed" if np.isnan(share) else f"{share:.0%}" for share in alive
        ],
    }
    for name, column in patients.baseline.items():
        profile |= summarise_column(name, column, members)
    # Averages of a handful of patients would be close to their records, and reports hold none.
    hidden = [rows.sum() < FEWEST_DESCRIBED for rows in members]
    return {
        label: [TOO_FEW if hide and label != "Patients" else cell for hide, cell in zip(hidden, cells, strict=True)]
        for label, cells in profile.items()
    }

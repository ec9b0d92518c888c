"""What was read, before any model is fitted."""

import pandas as pd

from cea_engine.core.arrays import Ints
from cea_engine.core.formats import capital
from cea_engine.data.balance import IMBALANCE, baseline_table
from cea_engine.data.source import LeftOut
from cea_engine.data.table import row_ranges
from cea_engine.exhibits import Exhibit


def rows_left_out(left_out: list[LeftOut]) -> list[Exhibit]:
    rows = []
    for entry in left_out:
        count = entry.get("count", len(entry["rows"]))
        where = row_ranges(entry["rows"]) if entry["rows"] else "withheld"
        rows.append([entry["file"], capital(entry["reason"]), "a few" if count is None else f"{count:,}", where])
    return (
        [Exhibit("Rows left out", tables=[pd.DataFrame(rows, columns=["File", "Reason", "How many", "Rows"])])]
        if rows
        else []
    )


def baseline(covariates: pd.DataFrame, arm: Ints, arms: tuple[str, ...]) -> Exhibit:
    caption = (
        f"A standardised mean difference beyond ±{IMBALANCE} (▲) means that the arms were not alike. The model "
        "adjusts for it."
    )
    return Exhibit(
        "The arms at baseline",
        caption,
        tables=[baseline_table(covariates, pd.Series(pd.Categorical.from_codes(arm, arms)))],
    )

"""Multiple imputations stacked in one file, as Stata, mice and SPSS save them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Ints
from cea_engine.core.errors import InputError, quoted
from cea_engine.data.labels import complete_labels
from cea_engine.data.numbers import numbers
from cea_engine.data.table import Table
from cea_engine.models.trial.spec import TrialData

OWN_IDS = ("_mi_id", ".id", "_mi")  # the rows' numbers that Stata, mice and ice add
ORIGINAL, MOST_IMPUTATIONS = 0, 200


def _id_column(table: Table, data: TrialData) -> str | None:
    return data.id or next((name for name in OWN_IDS if name in table.columns), None)


def _numbers(table: Table, column: str) -> Ints:
    """SPSS labels the original "Original data"."""
    named = table.text(column).str.lower().str.startswith("original").fillna(False).to_numpy(bool)
    values = np.zeros(len(table))
    values[~named] = numbers(table.keep(~named), column)
    if (wrong := (values < 0) | (values % 1 != 0)).any():
        raise table.fault(column, wrong, "not the number of an imputation", "They count from 1, and 0 is the original.")
    return values.astype(np.int64)


def unstack(table: Table, data: TrialData) -> tuple[Table, Ints]:
    """The imputed rows, and each one's imputation, counted from 0.

    Stata's mlong style repeats only the incomplete rows, so the others are taken from the original.
    """
    if data.imputation is None:
        return table, np.zeros(len(table), np.int64)
    number = _numbers(table, data.imputation)
    imputations, original = np.unique(number[number != ORIGINAL]), np.flatnonzero(number == ORIGINAL)
    if not 2 <= len(imputations) <= MOST_IMPUTATIONS:
        raise InputError(
            f"{table.name}, column {quoted(data.imputation)} numbers {len(imputations):,} imputations.",
            f"Pooling needs 2 to {MOST_IMPUTATIONS}. Choose the column that says which imputation each row is from.",
        )
    rows, unrepeated = [np.flatnonzero(number == each) for each in imputations], original[:0]
    if identifier := _id_column(table, data):
        keys = pd.MultiIndex.from_arrays(
            [complete_labels(table, name, "id").cat.codes for name in (identifier, data.visit) if name]
        )
        unrepeated = original[~keys[original].isin(keys[number != ORIGINAL])]
    elif len(original) > len(rows[0]):
        raise InputError(
            f"{table.name} repeats only some patients in each imputation.", "Name the column of patient ids."
        )
    shared = f", but for {len(unrepeated):,} complete rows that all share" * bool(len(unrepeated))
    table.note(
        f"{len(rows)} imputations." + f" The original data, numbered 0, were not used{shared}." * bool(len(original))
    )
    taken = [np.append(own, unrepeated) for own in rows]
    stacked = replace(table, cells=table.cells.iloc[np.concatenate(taken)], memo={})
    return stacked, np.repeat(np.arange(len(taken)), [len(own) for own in taken])


def line_up(table: Table, data: TrialData, imputation: Ints) -> list[Ints]:
    """Each imputation's rows of a table with a row a patient, with the patients in one order."""
    members = [np.flatnonzero(imputation == each) for each in range(imputation.max() + 1)]
    identifier = _id_column(table, data) if len(members) > 1 else None
    if identifier:
        ids = complete_labels(table, identifier, "id").cat.codes.to_numpy()
        if (twice := pd.MultiIndex.from_arrays([imputation, ids]).duplicated(keep=False)).any():
            raise table.fault(identifier, twice, "the id appears twice in one imputation", "Keep one row for each.")
        if (absent := np.bincount(ids)[ids] < len(members)).any():
            raise table.fault(identifier, absent, "this patient is not in every imputation", "Save them all in full.")
        return [rows[np.argsort(ids[rows])] for rows in members]
    if len(set(map(len, members))) > 1:
        raise InputError(
            f"The imputations in {table.name} have different numbers of patients.", "Save them all in full."
        )
    return members

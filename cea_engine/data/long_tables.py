"""Files with several rows a patient."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Ints
from cea_engine.data.table import Table, match_key

NOBODY = -1


def id_keys(table: Table, column: str) -> tuple[Ints, pd.Index]:
    """Each row's place among the distinct ids, or NOBODY, and those ids. Case and a workbook's ".0" do not count."""
    place, spellings = table.distinct(column)
    keys = pd.Series(spellings).str.lower()
    merged, distinct = pd.factorize(keys.mask(keys.str.fullmatch(r"\d+\.0").fillna(False), keys.str[:-2]))
    return np.append(merged, NOBODY)[place], distinct


@dataclass(frozen=True)
class ByPatient:
    """`cells` has the columns that are the same in all of a patient's rows, under the number of their first row."""

    patient: Ints  # by row of the file
    cells: pd.DataFrame
    varying: dict[str, Ints]  # the other columns: the positions of rows that contradict an earlier one


def _collapse(table: Table, id_column: str) -> ByPatient:
    patient, ids = id_keys(table, id_column)
    if (patient == NOBODY).any():
        raise table.fault(id_column, patient == NOBODY, "the id is missing", "Fill it in or remove the row.")
    backwards = np.arange(len(table))[::-1]
    first = np.empty(len(ids), np.int64)
    first[patient[backwards]] = backwards
    cells, varying = {}, {}
    for name in table.columns:
        place, spellings = table.distinct(name)
        # A value may be given on only one of a patient's rows.
        source = first.copy()
        if (place[first] == NOBODY).any():
            given = backwards[place[backwards] != NOBODY]
            source[patient[given]] = given
        differing = np.flatnonzero((place != place[source][patient]) & (place != NOBODY))
        if len(differing) and name != table.find(id_column):
            # Spellings are compared only where it could matter, as a column of amounts has millions.
            one, other = spellings[place[differing[0]]], spellings[place[source[patient[differing[0]]]]]
            if match_key(one) == match_key(other):
                merged = pd.factorize(spellings.map(match_key))[0]
                differing = differing[merged[place[differing]] != merged[place[source][patient][differing]]]
            if len(differing):
                varying[name] = differing[:1000]
                continue
        cells[name] = table.cells[name].iloc[source].set_axis(table.cells.index[first])
    return ByPatient(patient, pd.DataFrame(cells), varying)


def by_patient(table: Table, id_column: str) -> ByPatient:
    key = f"by patient: {table.find(id_column)}"
    if key not in table.memo:
        table.memo[key] = _collapse(table, id_column)
    return table.memo[key]


def one_row_each(table: Table, id_column: str, needed: list[str]) -> Table:
    """A row a patient. Its notes go to the file's own account."""
    collapsed = by_patient(table, id_column)
    for column in map(table.find, needed):
        if column in collapsed.varying:
            wrong = np.isin(np.arange(len(table)), collapsed.varying[column])
            remedy = "It describes the patient, so give it once or the same in each of their rows."
            raise table.fault(column, wrong, "differs from an earlier row of the same patient", remedy)
    memo = table.memo.setdefault(f"memo by patient: {table.find(id_column)}", {})
    return replace(table, cells=collapsed.cells, memo=memo)


def first_rows(table: Table, id_column: str) -> Table:
    """Each id's first row, as it stands."""
    key = f"first rows: {table.find(id_column)}"
    if key not in table.memo:
        table.memo[key] = table.keep(~pd.Series(id_keys(table, id_column)[0]).duplicated().to_numpy())
    return table.memo[key]

"""Columns with no role that look as if they would change how a trial must be analysed."""

import re

import numpy as np
import pandas as pd

from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.data.labels import labels
from cea_engine.data.roles import profile_columns, words
from cea_engine.data.table import Table
from cea_engine.models.trial.spec import TrialData

IMPUTATION_NAME = r"^(mi m|mj|imp|imputation|imp(utation)? (no|num|number|id|index)|impno|impnum)$"
DEATH_NAME = r"\b(death|deaths|died|dead|deceased|dod|mortality|surviv\w*)\b|death|died"
CLUSTER_NAME = (
    r"\b(cluster|practice|site|centre|center|hospital|clinic|ward|school|surgery|village|community|therapist|"
    r"surgeon|care ?home|pharmacy|trust|gp)( ?(id|no|num|number|code|name))?$"
)
FEWEST_CLUSTERS, SMALLEST_MEAN_SIZE = 6, 3


def _is_stacked_by(table: Table, column: str) -> bool:
    """Two or more imputations, each with as many rows as the others."""
    sizes = labels(table, column).value_counts()
    imputed = sizes[[not re.fullmatch(r"0|original.*", str(level).lower()) for level in sizes.index]]
    return len(imputed) >= 2 and imputed.nunique() == 1 and imputed.iloc[0] > 1


def imputation_column(table: Table, spare: list[str]) -> str | None:
    return next(
        (name for name in spare if re.search(IMPUTATION_NAME, words(name)) and _is_stacked_by(table, name)), None
    )


def death_columns(table: Table, spare: list[str]) -> list[str]:
    return [name for name in spare if re.search(DEATH_NAME, words(name)) and table.text(name).notna().any()]


def cluster_columns(table: Table, spare: list[str], treatment: str | None) -> list[str]:
    """By name, or because each of its many values keeps to one arm. Those that do come first."""
    found, profiles = {}, profile_columns(table)
    arm = labels(table, treatment).cat.codes.to_numpy() if treatment else np.full(len(table), -1)
    for name in spare:
        if not 2 <= profiles[name].distinct <= len(table) / SMALLEST_MEAN_SIZE:
            continue
        codes = labels(table, name).cat.codes.to_numpy()
        known = (codes >= 0) & (arm >= 0)
        pairs = pd.DataFrame({"level": codes[known], "arm": arm[known]}).drop_duplicates()
        nested = pairs["level"].is_unique and len(pairs) >= FEWEST_CLUSTERS and pairs["arm"].value_counts().min() > 1
        nested &= pairs["arm"].nunique() > 1 and known.sum() >= SMALLEST_MEAN_SIZE * len(pairs)
        if nested or re.search(CLUSTER_NAME, words(name)):
            found[name] = nested
    return sorted(found, key=lambda name: not found[name])


def refuse_stacked(table: Table, spare: list[str]) -> None:
    if column := imputation_column(table, spare):
        raise InputError(
            f"{table.name}, column {quoted(column)} seems to number stacked imputations, so each patient would be "
            "counted many times.",
            ("If it does not, list it under ", Setting("data.unused"), "."),
            setting="data.imputation",
            choices={column: f"{column} numbers the imputations"},
        )


def unheeded(table: Table, spare: list[str], data: TrialData) -> list[str]:
    """Warnings. `table` has a row a patient."""
    found = []
    if not data.cluster and (columns := cluster_columns(table, spare, data.treatment)):
        found.append(
            f"{listing(map(quoted, columns))} may name clusters, and no role was given. If patients were randomised or "
            "treated in groups the intervals are too narrow: make it the cluster, or else mark it as unused."
        )
    if not data.death_time and (columns := death_columns(table, spare)):
        found.append(
            f"{listing(map(quoted, columns))} may record deaths, and no role was given. Any blanks after a death were "
            "imputed as if the patient lived: give the time of death (death_time), or else mark it as unused."
        )
    return found

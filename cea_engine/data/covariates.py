"""Baseline covariates: numbers or categories, checked and coded for a regression."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from cea_engine.core import limits
from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.core.formats import number
from cea_engine.data.labels import labels
from cea_engine.data.numbers import numbers, parse_numbers, suspected_codes
from cea_engine.data.spec import MissingCovariates, PatientSection
from cea_engine.data.table import Table, tidy

MOST_LEVELS = 30


def is_numeric(table: Table, column: str) -> bool:
    """Mostly numbers, so that one typing slip is an error and not a hundred categories."""
    values, unreadable = parse_numbers(table, column)
    named = table.value_labels.get(table.find(column))
    if named and all(tidy(value) in named for value in np.unique(values[~np.isnan(values)])):
        return False
    readable = ~np.isnan(values)
    return bool(readable.sum() > unreadable.sum() and (not unreadable.any() or len(np.unique(values[readable])) > 6))


def near_twins(table: Table, column: str, values: pd.Series) -> list[str]:
    """Labels such as "Male" and "Male.", which may or may not be one."""
    commonest: dict[str, str] = {}
    warnings = []
    for level in values.value_counts().index:
        twin = commonest.setdefault(unicodedata.normalize("NFKC", level).casefold().strip(".,;:'\"` "), level)
        if twin != level:
            remedy = "It was kept as a category of its own; correct it if they are the same."
            warnings.append(str(table.fault(column, values == level, f"this is very like {quoted(twin)}", remedy)))
    return warnings


def read_covariates(table: Table, data: PatientSection, warnings: list[str]) -> pd.DataFrame:
    """Float or categorical columns, missing values included."""
    names, categorical = [table.find(name) for name in data.covariates], {table.find(name) for name in data.categorical}
    if stray := categorical - set(names):
        raise InputError(
            f"{listing(map(quoted, sorted(stray)))} is in categorical but not in covariates.", "Add it there too."
        )
    baseline: dict[str, Any] = {}
    for name in dict.fromkeys(names):
        if name not in categorical and is_numeric(table, name):
            baseline[name] = values = numbers(table, name, missing_remedy=None)
            warnings += suspected_codes(table, name, values)
            continue
        baseline[name] = labels(table, name)
        levels = baseline[name].cat.categories
        if len(levels) > MOST_LEVELS:
            raise InputError(
                f"{table.name}, column {quoted(name)} has {len(levels):,} different labels, more than the "
                f"{MOST_LEVELS} that a category may have.",
                "If it identifies patients, leave it out; otherwise group its labels.",
            )
        warnings += near_twins(table, name, baseline[name])
        baseline[name] = baseline[name].cat.reorder_categories(
            sorted(levels, key=lambda level: level.zfill(12) if level.isdigit() else level.casefold())
        )
    return pd.DataFrame(baseline, index=table.cells.index)


def settle_missing(
    table: Table, baseline: pd.DataFrame, method: MissingCovariates, warnings: list[str]
) -> tuple[pd.DataFrame, Bools]:
    """The completed covariates of the patients who stay, and who they are."""
    missing = baseline.isna()
    incomplete = missing.any(axis=1).to_numpy()
    if not incomplete.any():
        return baseline, ~incomplete
    gaps = list(baseline.columns[missing.any()])
    if empty := [name for name in gaps if missing[name].all()]:
        raise InputError(f"{table.name}, column {quoted(empty[0])} is empty.", "Leave it out of the covariates.")
    if method == "stop":
        raise table.fault(
            gaps[0],
            missing[gaps[0]],
            "the covariate is missing",
            f"{incomplete.sum():,} of {len(baseline):,} patients lack a covariate.",
            setting="data.missing_covariates",
            choices={"exclude": "Leave these patients out", "impute": "Fill in the mean, or a category “Missing”"},
        )
    if method == "exclude":
        warnings.append(table.leave_out("patients with a missing covariate", baseline.index[incomplete]))
        return baseline[~incomplete], ~incomplete
    completed = baseline.copy()
    for name in gaps:
        column = baseline[name]
        if column.dtype == "category":
            completed[name] = column.cat.set_categories([*dict.fromkeys([*column.cat.categories, "Missing"])]).fillna(
                "Missing"
            )
        else:
            completed[name] = column.fillna(column.mean())
        filling = "the category “Missing”" if column.dtype == "category" else "its mean"
        sentence = f"{quoted(name)} was missing for {missing[name].sum():,} patients and was filled in with {filling}."
        table.note(sentence)
        warnings.append(sentence)
    return completed, np.ones(len(baseline), bool)


def encode(baseline: pd.DataFrame) -> tuple[Floats, list[str]]:
    """patient × term, and each term's column. A category has a term for every level but its commonest."""
    terms: list[Floats] = []
    sources = []
    for name, column in baseline.items():
        if column.dtype == "category":
            counts = np.bincount(column.cat.codes, minlength=len(column.cat.categories))
            levels = [level for level in np.flatnonzero(counts) if level != counts.argmax()]
            terms += [(column.cat.codes == level).to_numpy(float) for level in levels]
            sources += [name] * len(levels)
        else:
            terms.append(column.to_numpy(float))
            sources.append(name)
    return np.array(terms).reshape(len(terms), len(baseline)).T, sources


def check_estimable(table: Table, baseline: pd.DataFrame, arms: pd.Series) -> None:
    """Refuses a covariate that is constant, or that the arm and the other covariates determine."""
    for name, column in baseline.items():
        if column.nunique() < 2:
            raise InputError(
                f"{table.name}, column {quoted(name)} is the same for every patient, so it adjusts for nothing.",
                "Leave it out of the covariates.",
            )
    matrix, sources = encode(baseline)
    if len(sources) > min(limits.COVARIATE_TERMS, len(baseline) / 3):
        raise InputError(
            f"The covariates make {len(sources)} terms, counting each level of a category. The most for "
            f"{len(baseline):,} patients is {min(limits.COVARIATE_TERMS, len(baseline) // 3)}.",
            "Leave some out or group their levels.",
        )
    arm_terms, _ = encode(arms.to_frame("arm"))
    names = ["the treatment"] * arm_terms.shape[1] + [quoted(name) for name in sources]
    matrix = np.column_stack([arm_terms, matrix])
    triangle: Any = np.linalg.qr((matrix - matrix.mean(axis=0)) / matrix.std(axis=0) / np.sqrt(len(matrix)), mode="r")
    for term in np.flatnonzero(np.abs(np.diag(triangle)) < 1e-4):
        weights = np.linalg.lstsq(triangle[:term, :term], triangle[:term, term])[0]
        causes = dict.fromkeys(name for name, weight in zip(names, weights, strict=False) if abs(weight) > 1e-3)
        raise InputError(
            f"{table.name}, column {names[term]} is collinear with {listing(causes)}: it can be worked out from "
            f"{'them' if len(causes) > 1 else 'it'}, so their effects cannot be told apart.",
            "Leave it out of the covariates.",
        )


def divide(column: pd.Series) -> tuple[Ints, list[str]]:
    """A category's levels, a number's few values, or else its quarters."""
    if column.dtype == "category" or column.nunique() <= 6:
        group, levels = pd.factorize(column, sort=True)
        return group, [level if isinstance(level, str) else f"{level:g}" for level in levels]
    values = column.to_numpy()
    quartiles = np.quantile(values, [0.25, 0.5, 0.75], method="lower")
    # Where most patients share the highest value, they make one group and the rest another.
    place = values == quartiles[0] if quartiles[0] == values.max() else np.searchsorted(quartiles, values)
    group = np.unique(place, return_inverse=True)[1]
    ranges = [(values[group == index].min(), values[group == index].max()) for index in range(group.max() + 1)]
    return group, [
        " to ".join(dict.fromkeys(f"{end:,.0f}" if end % 1 == 0 else number(end) for end in ends)) for ends in ranges
    ]

"""Costs given as a row a claim, checked and set against each patient's follow-up."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.core.errors import InputError, Setting, quoted
from cea_engine.core.formats import number
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.data.covariates import MOST_LEVELS, near_twins
from cea_engine.data.dates import day_numbers, looks_like_dates
from cea_engine.data.labels import labels
from cea_engine.data.long_tables import NOBODY, by_patient, id_keys
from cea_engine.data.numbers import numbers, suspected_codes
from cea_engine.data.roles import check_one_role_each
from cea_engine.data.table import Table
from cea_engine.models.survival.reading.history import History
from cea_engine.models.survival.spec import Claims, SurvivalData

NOTABLE_SHARE, TOO_LARGE_A_SHARE, TOO_EARLY = 0.01, 0.5, 0.05
ROUNDING = 1e-9
NO_CATEGORY = "(no category)"


@dataclass(frozen=True)
class FollowUp:
    """`everyone` has a row a patient. The arrays are of those among them who are `analysed`."""

    everyone: Table
    analysed: Bools
    time: Floats
    died: Bools


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _owners(table: Table, patients: Table, data: SurvivalData, claims: Claims) -> Ints:
    """By claim, the position of its patient, or NOBODY."""
    if not claims.file:
        return by_patient(table, str(data.id)).patient
    column = claims.id or str(data.id)
    (place, ids), (own_place, known) = id_keys(table, column), id_keys(patients, str(data.id))
    if (place == NOBODY).any():
        raise table.fault(column, place == NOBODY, "the id is missing", "Fill it in or remove the row.")
    found = known.get_indexer(ids)
    # A spreadsheet turns 007 into 7, in one file and not the other.
    bare, known_bare = (each.str.replace(r"^0+(\d+)$", r"\1", regex=True) for each in (ids, known))
    if (found == NOBODY).any() and known_bare.is_unique and (known_bare.get_indexer(bare) != found).any():
        found = known_bare.get_indexer(bare)
        table.note("Ids were matched without their leading zeros.")
    owner = np.append(np.argsort(own_place), NOBODY)[found][place]
    if np.mean(owner == NOBODY) > TOO_LARGE_A_SHARE and len(np.unique(found)) < len(known) * TOO_LARGE_A_SHARE:
        problem = f"most claims match no {quoted(data.id)} in {patients.name}"
        raise table.fault(column, owner == NOBODY, problem, "Check that both files use the same ids.")
    return owner


def _times(table: Table, followed: FollowUp, data: SurvivalData, claims: Claims, owner: Ints) -> tuple[Floats, float]:
    """(start, end) × claim in the analysis's time unit, NaN where blank, and the length of a day if they are days."""
    columns, unit = [claims.start, claims.end or claims.start], claims.time_unit or data.time_unit
    if looks_like_dates(table, claims.start):
        if (origin := claims.origin or data.start) is None:
            raise InputError(
                f"{table.name}, column {quoted(claims.start)} holds dates, but nothing says on which date each "
                "patient's follow-up began.",
                ("Set ", Setting("data.claims.origin"), " to the column that does."),
            )
        began = np.full(len(followed.everyone) + 1, np.nan)
        began[:-1][followed.analysed] = day_numbers(followed.everyone.keep(followed.analysed), [origin])[0]
        times, unit = day_numbers(table, columns, blanks=True) - began[owner], "days"
    else:
        read = {column: numbers(table, column, missing_remedy=None) for column in dict.fromkeys(columns)}
        times = np.array([read[column] for column in columns])
    scale = YEARS_PER_UNIT[unit] / YEARS_PER_UNIT[data.time_unit]
    whole_days = unit == "days" and not (np.nan_to_num(times) % 1).any()
    return times * scale, scale * whole_days


def _categories(
    table: Table, column: str | None, counted: Bools, warnings: list[str]
) -> tuple[Ints | None, tuple[str, ...]]:
    if column is None:
        return None, ()
    values = labels(table, column)
    place, names = pd.factorize(values.cat.codes.to_numpy()[counted], sort=True)
    if len(names) > MOST_LEVELS:
        raise InputError(
            f"{table.name}, column {quoted(column)} has {len(names):,} different labels, more than the {MOST_LEVELS} "
            "that cost categories may have.",
            "Group its labels, or choose no category.",
        )
    warnings += near_twins(table, column, values)
    return place.astype(np.int64), tuple(NO_CATEGORY if code < 0 else values.cat.categories[code] for code in names)


def _checked_spans(table: Table, claims: Claims, times: Floats, amount: Floats, wanted: Bools) -> tuple[Floats, Floats]:
    start, end = times
    if (gaps := wanted & np.isnan(amount)).any():
        raise table.fault(claims.amount, gaps, "the amount is missing", "Fill it in, with 0 if there was none.")
    if (gaps := wanted & np.isnan(start)).any():
        raise table.fault(claims.start, gaps, "the claim has no time", "Fill it in or remove the row.")
    if claims.end and (open_ended := wanted & np.isnan(end)).any():
        table.note(f"{_some(open_ended.sum(), 'claim')} had no end, and counted in full at the start.")
    if claims.end and (backwards := wanted & (end < start)).any():
        raise table.fault(claims.end, backwards, "the claim ends before it starts", "Correct it or remove the row.")
    return start, np.fmax(start, end)


def read_claims(table: Table, followed: FollowUp, data: SurvivalData, force: float, warnings: list[str]) -> History:
    """A claim accrues evenly over its days, the first and last included. Only the part within follow-up counts,
    except that a claim still running at a death counts in full."""
    assert data.claims is not None
    claims, rows = data.claims, table.cells.index
    own = {key: getattr(claims, key) for key in ("amount", "start", "end", "category")}
    check_one_role_each(table, {f"the claims' {key}": [column] for key, column in own.items() if column})
    owner = _owners(table, followed.everyone, data, claims)
    patient = np.append(np.where(followed.analysed, np.cumsum(followed.analysed) - 1, NOBODY), NOBODY)[owner]
    amount = numbers(table, claims.amount, missing_remedy=None)
    warnings += suspected_codes(table, claims.amount, amount)
    times, day = _times(table, followed, data, claims, owner)
    # In a single file, this is how a patient with no claims appears.
    wanted = (patient != NOBODY) & ~(np.isnan(times[0]) & (np.nan_to_num(amount) == 0))
    start, end = _checked_spans(table, claims, times, amount, wanted)

    last, start = followed.time[patient] * (1 + ROUNDING), start - day
    outside = wanted & ((end < 0) | (start + day > last))
    counted, everything = wanted & ~outside, np.nansum(np.abs(amount[wanted])) or 1.0
    if outside.sum() > TOO_LARGE_A_SHARE * wanted.sum() and not (end[outside] < 0).mean() > TOO_LARGE_A_SHARE:
        remedy = f"Times run from the start of follow-up, in {claims.time_unit or data.time_unit}; check their unit."
        raise table.fault(claims.start, outside, "most claims fall after follow-up ended", remedy)
    if not counted.any():
        raise InputError(f"{table.name} has no claims within follow-up.", "Check the columns of amounts and times.")
    for reason, left_out in {
        "claims that match no patient": owner == NOBODY,
        "claims of patients who were left out": (owner != NOBODY) & (patient == NOBODY),
        "claims before follow-up began": outside & (end < 0),
        "claims after follow-up ended": outside & (end >= 0),
    }.items():
        if left_out.any():
            sentence, lost = table.leave_out(reason, rows[left_out]), np.nansum(amount[left_out])
            table.note(worth := f"The {reason} came to {number(lost)}.")
            warnings += [f"{table.name}: {sentence} {worth}"] * bool(abs(lost) > NOTABLE_SHARE * everything)

    category, categories = _categories(table, claims.category, counted, warnings)
    patient, start, end, amount, last = (values[counted] for values in (patient, start, end, amount, last))
    length, until = end - start, np.where(followed.died[patient], end, np.minimum(end, last))
    share = np.divide(until - np.maximum(start, -day), length, out=np.ones(len(end)), where=length > 0)
    end = np.minimum(end, followed.time[patient])
    history = History(
        len(followed.time), patient, start.clip(0, end), end, amount * share, force, None, category, categories
    )
    _account(table, history, amount, share, followed, warnings)
    return history


def _account(
    table: Table, history: History, amount: Floats, share: Floats, followed: FollowUp, warnings: list[str]
) -> None:
    table.note(f"{_some(len(amount), 'claim')} of {_some(history.patients, 'patient')} were counted.")
    if (refunds := amount < 0).any():
        total = number(amount[refunds].sum())
        table.note(f"Refunds, set against other claims: {refunds.sum():,}, which came to {total}.")
    if (partial := share < 1 - 1e-6).any():
        table.note(
            f"{_some(partial.sum(), 'claim')} ran over an end of follow-up and counted in proportion, which left out "
            f"{number(float(amount @ (1 - share)))}."
        )
    if none := int((np.bincount(history.patient, minlength=history.patients) == 0).sum()):
        table.note(sentence := f"{_some(none, 'patient')} had no claims within follow-up, and so cost nothing.")
        warnings += [f"{sentence} Check that their claims are not missing."] * (none > 0.1 * history.patients)
    if history.end.max() < TOO_EARLY * followed.time.max():
        warnings.append(
            f"Every claim falls in the first {TOO_EARLY:.0%} of the longest follow-up. Check the unit of their times."
        )

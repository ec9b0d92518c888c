"""Dates, with the order of day and month settled from the data or by the user."""

import re

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.data.table import Table

CLOCK = r"(?:[ T]+\d{1,2}:\d{2}.*)?"
YEAR_FIRST = rf"^(\d{{4}})[-/.]?(\d{{2}}|\d(?=\D))[-/.]?(\d{{1,2}})(?:\.0)?{CLOCK}$"
YEAR_LAST = rf"^(\d{{1,2}})[-/. ]+(\d{{1,2}})[-/. ]+(\d{{4}}|\d{{2}}){CLOCK}$"
DAY_THEN_NAME = rf"^(\d{{1,2}})(?:st|nd|rd|th)?[-/. ]*([a-z]{{3}})[a-z]*[-/., ]*(\d{{4}}|\d{{2}}){CLOCK}$"
NAME_THEN_DAY = rf"^([a-z]{{3}})[a-z]*[-/. ]+(\d{{1,2}})(?:st|nd|rd|th)?[-/., ]+(\d{{4}}|\d{{2}}){CLOCK}$"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# As in a spreadsheet's own reading of "49" and "50".
CENTURY_PIVOT = 50
# Excel counts days from this one. Numbers are taken for its dates only between 1927 and 2099.
EXCEL_ORIGIN, EXCEL_DAYS = pd.Timestamp("1899-12-30"), (10_000, 73_050)


def _spellings(table: Table, column: str) -> pd.Series:
    return pd.Series(table.distinct(column)[1], dtype=object)


def _excel_days(spellings: pd.Series) -> pd.Series:
    days = pd.to_numeric(spellings.str.extract(r"^(\d{5})(?:[.,]\d+)?$")[0], errors="coerce")
    return days.where(days.between(*EXCEL_DAYS))


def _parse(spellings: pd.Series, day_first: bool) -> pd.Series:
    text, parts = spellings.str.lower().str.replace(r"(?<=\d)t(?=\d)", " ", regex=True), None
    orders = {YEAR_FIRST: "ymd", YEAR_LAST: "dmy" if day_first else "mdy", DAY_THEN_NAME: "dmy", NAME_THEN_DAY: "mdy"}
    for pattern, order in orders.items():
        found = text.str.extract(pattern).set_axis(list(order), axis=1)
        found["m"] = found["m"].map(lambda month: MONTHS.index(month) + 1 if month in MONTHS else month)
        found = found.apply(pd.to_numeric, errors="coerce")
        parts = found if parts is None else parts.fillna(found)
    assert parts is not None
    year = parts["y"].where(parts["y"] >= 100, parts["y"] + 1900 + 100 * (parts["y"] < CENTURY_PIVOT))
    dates = pd.to_datetime(pd.DataFrame({"year": year, "month": parts["m"], "day": parts["d"]}), errors="coerce")
    return dates.fillna(EXCEL_ORIGIN + pd.to_timedelta(_excel_days(spellings), "D")).set_axis(spellings)


def looks_like_dates(table: Table, column: str) -> bool:
    """Numbers alone do so only under a name that says they are dates, or if none is from before 1982."""
    spellings = _spellings(table, column).head(50)
    if len(spellings) and (days := _excel_days(spellings)).notna().all():
        return bool(re.search(r"date|(?<![a-z])dt\b", column.casefold()) or days.between(30_000, 55_000).all())
    return len(spellings) > 0 and (_parse(spellings, True).notna() | _parse(spellings, False).notna()).mean() > 0.9


def _day_first(table: Table, columns: list[str], spellings: pd.Series) -> bool:
    if table.options.date_order:
        return table.options.date_order == "dmy"
    as_day, as_month = _parse(spellings, True), _parse(spellings, False)
    if as_day.count() != as_month.count() or as_day.equals(as_month):
        return bool(as_day.count() >= as_month.count())
    unclear = as_day.index[as_day.notna() & (as_day != as_month)]
    column = next(name for name in columns if table.text(name).isin(unclear).any())
    raise table.fault(
        column,
        table.text(column).isin(unclear),
        "the day could be first or second",
        setting=f"{table.section}.date_order",
        choices={"dmy": "Day, then month", "mdy": "Month, then day"},
    )


def day_numbers(table: Table, columns: list[str], *, blanks: bool = False) -> Floats:
    """column × row: days since 1970. A missing date is NaN if `blanks` are allowed, and otherwise an error."""
    coded = {column: table.distinct(column) for column in columns}
    spellings = pd.Series(list(dict.fromkeys(text for _, own in coded.values() for text in own)), dtype=object)
    if spellings.empty:
        raise table.fault(columns[0], np.ones(len(table)), "the date is missing", "Choose a column of dates.")
    day_first = _day_first(table, columns, spellings)
    known, days = (_parse(spellings, day_first) - pd.Timestamp(0)).dt.days, []
    for column in columns:
        place, own = coded[column]
        days.append(np.append(known.reindex(own.astype(object)).to_numpy(float), np.nan)[place])
        if (wrong := np.isnan(days[-1]) & ((place >= 0) | (not blanks))).any():
            raise table.fault(column, wrong, "missing, or not a date", "Write it as 2024-03-31.")
    if _excel_days(spellings).notna().any():
        table.note("Numbers among the dates were read as Excel's days, in which 45292 is 2024-01-01.")
    if spellings.str.match(YEAR_LAST).any():
        table.note(f"Dates were read with the {'day' if day_first else 'month'} first.")
    return np.array(days)


def days_between(table: Table, start: str, end: str) -> Floats:
    began, ended = day_numbers(table, [start, end])
    return ended - began

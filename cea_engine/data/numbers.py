"""Numbers as people write them: decimal commas, thousands, currency signs, brackets, percentages."""

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import Setting, listing, quoted
from cea_engine.data.table import Table

PLAIN = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
CURRENCY = r"(?:US|AU|CA|NZ|A|C|R)?\$|[£€¥₹₩₽₺₪]|GBP|EUR|USD|CHF|SEK|NOK|DKK|CAD|AUD|JPY|PLN|kr\.?|zł|Kč"
GAPS = "[ \u00a0\u202f\u2009'’]"
EITHER_WAY = r"[1-9]\d{0,2}[.,]\d{3}"
MISSING_CODES = (-9, -99, -999, -9999, 99, 999, 9999, 99999, 999999)
LARGEST = 1e15


def _written_with(decimal: str) -> str:
    """Digits with this decimal mark. Groups are of three, or of two before the last as in India."""
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(\d+|[1-9]\d{{0,2}}(({group}|{GAPS})\d{{2,3}})*({group}|{GAPS})\d{{3}})"
    return rf"({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?"


def _digits(text: pd.Series) -> pd.Series:
    bare = text.str.replace(rf"{CURRENCY}|%", "", regex=True).str.strip(" \u00a0\u202f\u2009")
    # Replacing by groups is slow, so only the cells with a sign go through it.
    signed = bare.str.contains(r"^[-+−–(]|-$").fillna(False)
    bare[signed] = bare[signed].str.replace(r"^\((.*)\)$|^[-+−–](.*)$|^(.*)-$", r"\1\2\3", regex=True)
    return bare.str.strip(" \u00a0\u202f\u2009")


def _evidence(digits: pd.Series) -> dict[str, int]:
    """How many values can be read only with each decimal mark."""
    point, comma = (digits.str.fullmatch(_written_with(mark)).fillna(False) for mark in ".,")
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}


def _typed(table: Table, column: str) -> pd.Series:
    """True for cells that the file stores as numbers, which need no interpreting."""
    cells = table.cells[table.find(column)]
    if cells.dtype == object:
        return cells.map(lambda cell: isinstance(cell, int | float | np.number)).astype(bool)
    return pd.Series(pd.api.types.is_numeric_dtype(cells), index=cells.index)


def _decimal_mark(table: Table, column: str, text: pd.Series, digits: pd.Series) -> str:
    """From the setting, else this column, else the rest of the file; failing those, ask."""
    if table.options.decimal:
        return table.options.decimal
    votes, unclear = _evidence(digits), digits.str.fullmatch(EITHER_WAY).fillna(False)
    if any(votes.values()) or not unclear.any():
        return "," if votes[","] > votes["."] else "."
    sample = table.keep(np.arange(len(table)) < 2000)
    others = [_evidence(_digits(sample.text(name)[~_typed(sample, name)])) for name in table.columns[:200]]
    marks = [mark for mark in ".," if any(votes[mark] for votes in others)]
    if len(marks) == 1:
        return marks[0]
    if not marks and table.comma_separated and text.dropna().str.fullmatch(PLAIN).all():
        return "."
    example = digits[unclear].iloc[0]
    thousands, fraction = example[:-4] + example[-3:], f"{example[:-4]} and {int(example[-3:])} thousandths"
    raise table.fault(
        column,
        unclear,
        f"this could be {thousands}, or {fraction}",
        setting=f"{table.section}.decimal",
        choices={mark: f"{example} is {fraction if mark in example else thousands}" for mark in ".,"},
    )


def _read_text(table: Table, column: str, typed: pd.Series, values: Floats) -> Bools:
    """Fills in the values of the cells that are text, and returns which cells have any."""
    place, spellings = table.distinct(column)
    present = (place >= 0) & ~typed.to_numpy()
    simple = pd.Series(spellings[np.unique(place[present])] if typed.any() else spellings)
    if simple.str.fullmatch(PLAIN).all() and table.options.decimal != "," and not _only_three_places(simple):
        position = np.unique(place[present], return_inverse=True)[1] if typed.any() else place[present]
        values[present] = simple.astype("float64[pyarrow]").to_numpy(float)[position]
    else:
        text = table.text(column).mask(typed)
        digits = _digits(text)
        decimal = _decimal_mark(table, column, text, digits)
        readable = digits.str.fullmatch(_written_with(decimal)).fillna(False).to_numpy(bool)
        plain = digits[readable].str.replace(rf"{GAPS}|[{',' if decimal == '.' else '.'}]", "", regex=True)
        values[readable] = plain.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(float)
        values[text.str.contains(r"^\D*[-−–(]|-$").fillna(False).to_numpy(bool)] *= -1
        percent = text.str.contains("%", regex=False).fillna(False).to_numpy(bool)
        values[percent] /= 100
        if readable.any():
            _check_units(table, column, text[readable], percent[readable], decimal)
    return present


def parse_numbers(table: Table, column: str) -> tuple[Floats, Bools]:
    """The values, NaN where missing or unreadable, and a mask of the unreadable."""
    cells, typed = table.cells[table.find(column)], _typed(table, column)
    values = np.full(len(table), np.nan)
    values[typed] = cells[typed].astype("Float64").to_numpy(float, na_value=np.nan)
    present = np.zeros(len(table), bool) if typed.all() else _read_text(table, column, typed, values)
    unreadable = (present & np.isnan(values)) | (np.abs(values) > LARGEST)
    codes = pd.to_numeric(pd.Series(table.options.missing_values, dtype=object), errors="coerce").to_numpy(float)
    values[np.isin(values, codes) | unreadable] = np.nan
    return values, unreadable


def _only_three_places(text: pd.Series) -> bool:
    pointed = text[text.str.contains(".", regex=False)]
    return len(pointed) > 0 and bool(pointed.str.fullmatch(f"[-+]?{EITHER_WAY}").all())


def _check_units(table: Table, column: str, text: pd.Series, percent: Floats, decimal: str) -> None:
    name = quoted(table.find(column))
    signs = text.str.replace(rf"[eE][-+]?\d|[-−–+()%\d.,]|{GAPS}", "", regex=True)
    currencies = [sign for sign in signs.unique() if sign]
    if len(currencies) > 1:
        other = table.cells.index.isin(signs.index[signs == currencies[1]])
        raise table.fault(column, other, f"the column mixes {listing(currencies)}", "Convert them to one currency.")
    bare = ~percent.astype(bool) & ~text.str.fullmatch(r"0([.,]0*)?").to_numpy(bool)
    if percent.any() and bare.any():
        remedy = "Write all of them with % or none."
        raise table.fault(column, table.cells.index.isin(text.index[bare]), "no % sign, unlike other rows", remedy)
    if percent.any():
        table.note(f"Percentages in {name} were read as fractions: 50% is 0.5.")
    if decimal == ",":
        table.note(f"{name} was read with a decimal comma.")
    elif text.str.contains(",", regex=False).any():
        table.note(f"Commas in {name} were read as thousands separators.")


def numbers(table: Table, column: str, *, missing_remedy: str | None = "Fill it in or remove the row.") -> Floats:
    """A numeric column. Missing values are NaN if `missing_remedy` is None, and otherwise an error."""
    values, unreadable = parse_numbers(table, column)
    if unreadable.any():
        remedy = ("Correct it, or list it under ", Setting(f"{table.section}.missing_values"), " if it means missing.")
        raise table.fault(column, unreadable, "not a usable number", remedy)
    if missing_remedy and np.isnan(values).any():
        raise table.fault(column, np.isnan(values), "the value is missing", missing_remedy)
    return values


def suspected_codes(table: Table, column: str, values: Floats) -> list[str]:
    """Warnings about values such as -99 or 999 that stand far apart from the rest."""
    coded = np.isin(values, MISSING_CODES)
    rest = values[~coded & ~np.isnan(values)]
    if not coded.any() or not len(rest):
        return []
    low, high = rest.min(), rest.max()
    warnings = []
    for code in np.unique(values[coded]):
        count = int((values == code).sum())
        apart = code > high + (high - low) / 2 or code < low - (high - low) / 2 or code < 0 <= low
        heaped = abs(code) >= 999 and count >= 3 and count > 3 * np.unique(rest, return_counts=True)[1].max()
        if apart or heaped:
            advice = "It was used as a number. If it means missing, add it to the codes for missing (missing_values)."
            warnings.append(str(table.fault(column, values == code, "this looks like a code for missing", advice)))
    return warnings

"""A file's cells as they were saved, with an account of how they were read."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools, Ints
from cea_engine.core.errors import InputError, Remedy, listing, quoted, suggestion
from cea_engine.data.spec import FileSection

TEXT = "string[pyarrow]"
MISSING = ("", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "<na>", "#null!")
SPACES = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"
MOST_RANGES, MANY_ROWS = 200, 200_000
_WHOLE_NUMBER = re.compile(r"\+?(-?\d+)[.,]0{1,2}|\+?(-?\d+)\.0+")


def tidy(text: object) -> str:
    """A name or label as it is shown: 0.0 is 0, and stray spaces go."""
    words = " ".join(unicodedata.normalize("NFC", str(text)).strip(SPACES).split())
    whole = _WHOLE_NUMBER.fullmatch(words)
    return whole[1] or whole[2] if whole else words


def match_key(text: object) -> str:
    """Equal for the spellings of one name or label."""
    return tidy(text).casefold()


def name_rows(rows: Iterable[int]) -> str:
    numbers = list(rows)
    return f"row{'s' if len(numbers) > 1 else ''} {listing(numbers, limit=5)}"


def left_out_sentence(reason: str, rows: list[int]) -> str:
    return f"Left out ({reason}): {f'{len(rows):,} in all, ' * (len(rows) > 6)}{name_rows(rows)}."


def row_ranges(rows: list[int]) -> str:
    """
    >>> row_ranges([2, 3, 4, 9])
    '2–4, 9'
    """
    runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1)[:MOST_RANGES] + 1)
    shown = ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:MOST_RANGES])
    return shown if len(runs) <= MOST_RANGES else f"{shown} and {len(runs[-1]):,} more"


@dataclass(frozen=True)
class Table:
    """`cells` is indexed by the row number that a spreadsheet would show.

    A column holds text, numbers, dates, or (from a workbook) a mixture of them.
    """

    name: str
    cells: pd.DataFrame
    options: FileSection = field(default_factory=FileSection)
    section: str = "data"  # of the analysis file, where `options` come from
    reading: list[str] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)  # reason: rows
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    repeated_names: frozenset[str] = frozenset()
    other_names: dict[str, str] = field(default_factory=dict)  # by match key, for repeated and unnamed columns
    skipped: frozenset[str] = frozenset()  # match keys of the columns that could not be read
    parts: tuple[str, ...] = ()  # all the tables of an R file
    title: str = ""  # the text above the column names
    comma_separated: bool = False
    memo: dict[str, Any] = field(default_factory=dict, compare=False)  # what has been worked out from the cells

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def __len__(self) -> int:
        return len(self.cells)

    def find(self, column: str) -> str:
        """The file's spelling of a column name."""
        key = match_key(column)
        if key in self.repeated_names:
            twins = [name for other, name in self.other_names.items() if other.startswith(f"{key} (column ")]
            raise InputError(
                f"{self.name} has more than one column called {quoted(column)}.",
                f"Say which: {listing(map(quoted, dict.fromkeys(twins)), last='or')}.",
            )
        if column in self.cells.columns:
            return column
        for name in self.columns:
            if match_key(name) == key:
                return name
        if key in self.other_names:
            return self.other_names[key]
        if key in self.skipped:
            raise InputError(
                f"{self.name}, column {quoted(column)} does not hold one plain value a row.",
                "Save it as numbers, text or ordinary dates.",
            )
        raise InputError(f"{self.name} has no column {quoted(column)}.", suggestion(column, self.columns))

    def _trimmed(self, cells: pd.Series) -> pd.Series:
        text = cells.astype(TEXT).str.strip(SPACES)
        codes = [spelling for code in self.options.missing_values for spelling in (match_key(code), f"{tidy(code)}.0")]
        return text.mask(text.str.lower().isin([*MISSING, *codes]))

    def text(self, column: str) -> pd.Series:
        """Trimmed text, NA where the value is missing."""
        return self._trimmed(self.cells[self.find(column)])

    def _coded(self, name: str) -> tuple[Ints, pd.Index]:
        """Each row's place among the column's distinct cells, as text, or −1."""
        if (key := f"coded: {name}") in self.memo:
            return self.memo[key]
        place, cells = pd.factorize(self.cells[name].astype(TEXT))
        if len(self) >= MANY_ROWS:
            self.memo[key] = place.astype(np.int32), cells
        return place, cells

    def distinct(self, column: str) -> tuple[Ints, pd.Index]:
        """`text` as each row's place among its distinct values, or −1, which is far quicker where they repeat."""
        place, cells = self._coded(self.find(column))
        merged, spellings = pd.factorize(self._trimmed(pd.Series(cells)))
        return np.append(merged, -1)[place], spellings

    def keep(self, wanted: Bools) -> Self:
        return replace(self, cells=self.cells[wanted], memo={})

    def fresh(self) -> Self:
        """The same cells with an account of their own, so that one use's notes never show in another's."""
        return replace(self, reading=list(self.reading), left_out=dict(self.left_out))

    def note(self, sentence: str) -> None:
        if sentence not in self.reading:
            self.reading.append(sentence)

    def leave_out(self, reason: str, rows: Iterable[int]) -> str:
        self.left_out[reason] = numbers = np.fromiter(rows, np.int64).tolist()
        self.note(sentence := left_out_sentence(reason, numbers))
        return sentence

    def fault(self, column: str, wrong: Any, problem: str, remedy: Remedy = "", **question: Any) -> InputError:
        """An error about the cells of one column that `wrong` marks."""
        name, wrong = self.find(column), np.asarray(wrong, bool)
        first = self.cells[name][wrong].iloc[0]
        shown = (
            ""
            if pd.isna(first) or not tidy(first)
            else f" ({quoted(tidy(first), 30)}{', …' if wrong.sum() > 1 else ''})"
        )
        where = f"{self.name}, column {quoted(name)}, {name_rows(self.cells.index[wrong])}"
        return InputError(f"{where}: {problem}{shown}.", remedy, **question)

    def fingerprint(self) -> str:
        """Identifies the contents, whatever the file was called."""
        if "fingerprint" not in self.memo:
            # Categories hash as their text does, without a Python string for every cell.
            coded = map(self._coded, self.columns)
            cells = pd.DataFrame(
                {at: pd.Categorical.from_codes(*pair, validate=False) for at, pair in enumerate(coded)}
            )
            digest = hashlib.sha256(repr((self.columns, self.value_labels)).encode())
            digest.update(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())
            self.memo["fingerprint"] = digest.hexdigest()
        return self.memo["fingerprint"]

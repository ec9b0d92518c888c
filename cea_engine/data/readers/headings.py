"""Gives every column a name of its own."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from cea_engine.data.table import match_key, tidy


@dataclass(frozen=True)
class Headings:
    names: list[str]
    repeated: frozenset[str]  # match keys
    other_names: dict[str, str]  # by match key


def column_letter(index: int) -> str:
    """
    >>> column_letter(0), column_letter(27)
    ('A', 'AB')
    """
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _text(cell: object) -> str:
    return tidy(cell) if pd.notna(cell) else ""


def labels_over(above: list[object], header: list[object]) -> list[str]:
    """A label stands over the columns from its own to the next label or gap, as a merged cell does.

    >>> labels_over(["", "Men", "", "", "Women"], ["age", "qx", "lx", "", "qx"])
    ['', 'Men', 'Men', '', 'Women']
    """
    labels = [""]
    for label, name in zip(above, header, strict=True):
        labels.append(_text(label) or (labels[-1] if _text(name) else ""))
    return labels[1:]


def name_columns(header: list[object], places: list[int] | None = None, above: list[str] | None = None) -> Headings:
    """A repeated heading is told apart by the label `above` it, or else by the letter of its place in the sheet.

    >>> name_columns(["age", "qx", "qx", "ex", "ex"], above=["", "Men", "Women", "", ""]).names
    ['age', 'Men qx', 'Women qx', 'ex (column D)', 'ex (column E)']
    """
    plain = [_text(cell) for cell in header]
    labelled = [f"{label} {name}".strip() for label, name in zip(above or [""] * len(plain), plain, strict=True)]
    counts, labelled_counts = Counter(map(match_key, plain)), Counter(map(match_key, labelled))
    names, other_names = [], dict[str, str]()
    for at, (name, with_label) in enumerate(zip(plain, labelled, strict=True)):
        if name and counts[match_key(name)] == 1:
            names.append(name)
            continue
        lettered = f"{name} (column {column_letter(places[at] if places else at)})".strip()
        distinct = name and labelled_counts[match_key(with_label)] == 1 and match_key(with_label) not in counts
        names.append(with_label if distinct else lettered)
        # Analysis files may also count the columns.
        other_names |= dict.fromkeys(map(match_key, (lettered, f"{name} (column {at + 1})")), names[-1])
    return Headings(names, frozenset(key for key, count in counts.items() if key and count > 1), other_names)

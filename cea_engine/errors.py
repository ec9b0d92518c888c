"""The errors that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something is wrong with the data or settings. The message says where, and what to do.

    `setting` is the analysis-file key that resolves it, if one does, and `choices` its sensible
    values with their meanings. The dashboard turns these into a question.
    """

    def __init__(self, message: str, *, setting: str | None = None, choices: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.setting = setting
        self.choices = choices or {}


class Cancelled(Exception):
    """The user stopped the run."""


def quoted(text: object, limit: int = 60) -> str:
    shown = " ".join(str(text).split())
    return f'"{shown}"' if len(shown) <= limit else f'"{shown[: limit - 1]}…"'


def listing(items: Iterable[object], limit: int = 6, last: str = "and") -> str:
    """
    >>> listing([3, 8, 9]), listing(range(9), limit=2)
    ('3, 8 and 9', '0, 1 and 7 more')
    """
    every = list(items)
    words = [str(item) for item in every[: limit + 1]]
    if len(every) > limit + 1:
        words[limit] = f"{len(every) - limit:,} more"
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def suggestion(given: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {name.casefold(): name for name in known}
    nearest = get_close_matches(given.casefold(), names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {quoted(names[nearest[0]])}?"
    return f"Choose from {listing(map(quoted, names.values()), limit=12, last='or')}." if names else ""

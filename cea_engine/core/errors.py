"""The errors that a user is meant to read."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Setting:
    """A key of the analysis file, such as "model.horizon", where a remedy names it."""

    path: str

    def __str__(self) -> str:
        section, _, key = self.path.rpartition(".")
        return f"{key} in [{section}]" if section else f"[{key}]"


Remedy = str | tuple[str | Setting, ...]


class InputError(ValueError):
    """Something is wrong with the data or settings: `problem` says what and where, and `remedy` what to do.

    If one `setting` resolves it, `choices` are its sensible values with their meanings. As text the error names keys
    of the analysis file. The dashboard names its controls instead, and offers the choices as buttons.

    >>> print(InputError("It is too far.", ("Shorten ", Setting("model.horizon"), ".")))
    It is too far. Shorten horizon in [model].
    >>> print(InputError("Which?", setting="data.date_order", choices={"dmy": "Day first", "mdy": "Month first"}))
    Which? Set date_order in [data] to "dmy" (Day first) or "mdy" (Month first).
    """

    def __init__(
        self, problem: str, remedy: Remedy = "", *, setting: str | None = None, choices: dict[str, str] | None = None
    ) -> None:
        self.problem, self.remedy, self.setting, self.choices = problem, remedy, setting, choices or {}
        super().__init__(str(self))

    def advice(self, name: Callable[[Setting], str] = str) -> str:
        """The remedy, with each setting as `name` words it."""
        return "".join(part if isinstance(part, str) else name(part) for part in self.remedy)

    def __str__(self) -> str:
        sentences = [self.problem, self.advice()]
        if self.setting and self.choices:
            values = (
                quoted(value)
                if value == meaning or (value.isalnum() and value in meaning)
                else f"{quoted(value)} ({meaning})"
                for value, meaning in self.choices.items()
            )
            sentences.append(f"Set {Setting(self.setting)} to {listing(values, limit=12, last='or')}.")
        return " ".join(filter(None, sentences))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts the place, if there is one, in front of any problem met within."""
    try:
        yield
    except InputError as error:
        problem = f"{place}: {error.problem}" if place else error.problem
        raise InputError(problem, error.remedy, setting=error.setting, choices=error.choices) from None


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

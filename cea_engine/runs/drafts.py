"""A named analysis as plain data: its draft, its runs and the steps that can be undone."""

import secrets
from dataclasses import dataclass, field
from typing import Any

from cea_engine.data.guesses import Guessed, keys_naming


def new_id() -> str:
    return secrets.token_hex(6)


@dataclass(frozen=True)
class KeptRows:
    """A grid as it was typed, while some of its rows cannot go into the settings."""

    typed: list[list[str]]
    applied: list[list[str]]  # what the settings made of it
    unused: list[int]  # positions in `typed`
    problem: str = ""


@dataclass
class Draft:
    """An analysis being edited, which need not be valid yet. `files` maps its file names to stored uploads."""

    settings: dict[str, Any]
    files: dict[str, str] = field(default_factory=dict)
    fresh_upload: bool = field(default=False, compare=False)  # its columns have yet to be given roles
    typed: dict[str, str] = field(default_factory=dict, compare=False)  # by key, the label of a field typed into
    kept_rows: dict[str, KeptRows] = field(default_factory=dict)  # by grid
    guesses: dict[str, Guessed] = field(default_factory=dict)  # by column of the patient file

    @property
    def standing_guesses(self) -> dict[str, Guessed]:
        """Those that the user has not overruled."""
        keys = keys_naming(self.get("data", {}), self.guesses)
        return {column: guess for column, guess in self.guesses.items() if guess.keys == keys[column]}

    @property
    def doubts(self) -> dict[str, str]:
        """By column, what must be confirmed before a run."""
        return {column: guess.doubt for column, guess in self.standing_guesses.items() if guess.doubt}

    @property
    def begun(self) -> bool:
        return bool(self.settings.keys() - {"kind", "decision", "report"})

    def get(self, path: str, default: Any = None) -> Any:
        value: Any = self.settings
        for key in path.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        return default if value is None else value

    def put(self, path: str, value: Any) -> None:
        *sections, key = path.split(".")
        section = self.settings
        for name in sections:
            section = section.setdefault(name, {})
        if value is None:
            section.pop(key, None)
        else:
            section[key] = value


@dataclass
class Run:
    """A finished run, or the one under way."""

    key: str  # equal for runs that give the same draws
    number: int
    name: str
    draft: Draft
    file: str = field(default_factory=new_id)  # what its result is stored under
    converged: bool = True
    answer: str = ""  # for the list of analyses
    answered_at: str = ""  # the decision settings of that sentence

    @property
    def label(self) -> str:
        return f"{self.number}. {'' if self.converged else '(not converged) '}{self.name}"


@dataclass(eq=False)
class AnalysisState:
    draft: Draft
    id: str = field(default_factory=new_id)
    runs: list[Run] = field(default_factory=list)
    unfinished: Run | None = None
    numbered: int = 0  # runs begun so far, so that an address never comes to mean another run
    last_shown: int | None = None  # for an address that names no run
    undo_steps: list[Draft] = field(default_factory=list)
    redo_steps: list[Draft] = field(default_factory=list)
    edited: bool = False  # by its user, beyond uploading a file
    used_at: float = 0.0

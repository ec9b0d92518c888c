"""An analysis being edited, and the record of one that was run."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Draft:
    """An analysis being edited, which need not be valid yet. `files` maps its file names to stored uploads."""

    settings: dict[str, Any]
    files: dict[str, str] = field(default_factory=dict)
    fresh_upload: bool = field(default=False, compare=False)  # its columns have yet to be given roles

    @property
    def begun(self) -> bool:
        return bool(self.settings.keys() - {"kind", "decision"})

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

    key: str
    number: int
    title: str
    draft: Draft
    converged: bool = True

    @property
    def label(self) -> str:
        return f"{self.number}. {'' if self.converged else '(not converged) '}{self.title}"

"""What a family offers as a worked example."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Example:
    """`files` makes each simulated table that the settings name. One with a story is offered on the Home page."""

    name: str
    story: str
    settings: dict[str, Any]
    files: dict[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return str(self.settings["title"])

    def contents(self) -> dict[str, bytes]:
        return {name: make().to_csv(index=False, lineterminator="\n").encode() for name, make in self.files.items()}

"""A titled figure or table with the words that explain it. Pages and reports show the same exhibits."""

import html
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import pandas as pd
import plotly.graph_objects as go

from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.results.result import Result

WIDTHS, LETTER_PIXELS, CELL_PIXELS = (320, 420, 520, 640, 760, 880, 1100, 1500), 7.2, 16


@dataclass(frozen=True)
class Exhibit:
    """Figures stand side by side. All text is plain, and whoever shows it escapes it."""

    title: str
    caption: str = ""
    figures: list[go.Figure] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    points: list[str] = field(default_factory=list)  # a list beneath the caption

    def led_by(self, verdict: str) -> "Exhibit":
        return replace(self, caption=f"{verdict} {self.caption}".strip())

    def noted(self, coarsened: dict[str, str]) -> "Exhibit":
        """With what the disclosure rule did to it, if anything."""
        note = coarsened.get(re.sub(r" \(\d+ of \d+\)$", "", self.title))
        return replace(self, caption=f"{self.caption} To protect patients: {note}".strip()) if note else self


def html_table(frame: pd.DataFrame) -> str:
    """Escaped. An interval is kept on one line. Where its columns would not fit, a style sheet stacks each row."""
    headings = [html.escape(str(name)) for name in frame.columns]

    def row(cells: Iterable[object]) -> str:
        texts = (
            re.sub(r"\(\S+ to \S+\)", r'<span class="whole">\g<0></span>', html.escape(str(cell))) for cell in cells
        )
        return "".join(f'<td data-heading="{name}">{text}</td>' for name, text in zip(headings, texts, strict=True))

    head = "".join(f"<th>{name}</th>" if name else "<td></td>" for name in headings)
    body = "".join(f"<tr>{row(cells)}</tr>" for cells in frame.itertuples(index=False))
    return (
        f'<div class="scrolls needs-{_width_needed(frame)}"><table class="figures"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _width_needed(frame: pd.DataFrame) -> int:
    """The least of WIDTHS that holds each column's longest unbreakable text."""
    longest = (
        max(len(word) for cell in (name, *column) for word in re.findall(r"\(\S+ to \S+\)|[^ ]+", f"{cell} ."))
        for name, column in frame.items()
    )
    needed = sum(LETTER_PIXELS * min(letters, 30) + CELL_PIXELS for letters in longest)
    return next((width for width in WIDTHS if width >= needed), WIDTHS[-1])


def viewpoint(result: Result) -> Viewpoint:
    chosen = result.analysis.decision
    return Viewpoint(result.compared, chosen.wtp, chosen.currency, result.draws.strategies)

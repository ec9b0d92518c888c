"""A titled figure or table with the words that explain it. Pages and reports show the same exhibits."""

import html
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import pandas as pd
import plotly.graph_objects as go

from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.results.result import Result


@dataclass(frozen=True)
class Exhibit:
    """Figures stand side by side. All text is plain, and whoever shows it escapes it."""

    title: str
    caption: str = ""
    figures: list[go.Figure] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def led_by(self, verdict: str) -> "Exhibit":
        return replace(self, caption=f"{verdict} {self.caption}".strip())


def html_table(frame: pd.DataFrame) -> str:
    """Escaped. An interval is kept on one line."""

    def row(tag: str, cells: Iterable[object]) -> str:
        texts = (
            re.sub(r"\(\S+ to \S+\)", r'<span class="whole">\g<0></span>', html.escape(str(cell))) for cell in cells
        )
        return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

    body = "".join(row("td", cells) for cells in frame.itertuples(index=False))
    return (
        '<div class="scrolls"><table '
        f'class="figures"><thead>{row("th", frame.columns)}</thead><tbody>{body}</tbody></table></div>'
    )


def viewpoint(result: Result) -> Viewpoint:
    chosen = result.analysis.decision
    return Viewpoint(result.compared, chosen.wtp, chosen.currency, result.draws.strategies)

"""The report's figures on paper. A browser draws them: the user's own, or for the command line a Chrome."""

import asyncio
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import plotly.graph_objects as go

PAGE_PIXELS, USUAL_PIXELS, TALLEST = 700, 300, 400  # a taller figure could leave half a page empty
SHARPNESS = 2
QUIET = ("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND")
GRID = {
    "gridcolor": "#E6E8EB",
    "linecolor": "#B9BEC5",
    "ticklabelstandoff": 6,
    "title": {"font": {"size": 11}, "standoff": 8},
}
PAPER = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 11, "color": "#222"},
        "xaxis": {**GRID, "showgrid": False},
        "yaxis": GRID,
    }
}


def for_paper(figure: go.Figure) -> dict[str, Any]:
    """A fixed width, because a figure does not redraw itself for the printer."""
    whole, height = figure.to_plotly_json(), figure.layout.height
    height = min(height, USUAL_PIXELS) if height <= 440 else min(0.85 * height, TALLEST)
    return {
        "data": whole["data"],
        "layout": whole["layout"] | {"template": PAPER, "width": PAGE_PIXELS, "height": height},
    }


def find_chrome() -> str | None:
    from choreographer.browsers import Chromium

    if chosen := os.environ.get("CEA_CHROMIUM"):
        return shutil.which(chosen)
    return Chromium.find_browser(skip_local=False)


async def _drawn(figures: list[dict[str, Any]], chrome: str) -> list[bytes]:
    import kaleido
    from choreographer.browsers import Chromium

    class Offline(Chromium):  # type: ignore[misc]
        def get_cli(self) -> list[str]:
            return [*super().get_cli(), *QUIET]

    async with kaleido.Kaleido(mathjax=False, path=chrome, browser_cls=Offline) as browser:
        return [await browser.calc_fig(each, {"format": "png", "scale": SHARPNESS}) for each in figures]


def draw_with_chrome(figures: list[go.Figure]) -> list[bytes] | None:
    """None if there is no Chrome, or it will not start."""
    if (chrome := find_chrome()) is None:
        return None
    try:
        with ThreadPoolExecutor(1) as apart:  # this thread may have an event loop already, as a notebook's has
            return apart.submit(asyncio.run, _drawn(list(map(for_paper, figures)), chrome)).result() if figures else []
    except Exception:
        return None

"""The report as one HTML file that needs no network, and prints well."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from cea_engine.core import settings
from cea_engine.core.brand import PRODUCT, logo_address, script_source
from cea_engine.exhibits import html_table
from cea_engine.exhibits.figures.theme import CONFIG
from cea_engine.exhibits.room import Room
from cea_engine.report.contents import contents_of
from cea_engine.report.pictures import for_paper
from cea_engine.results.result import Result


def _room(result: Result) -> dict[str, Any] | None:
    if not result.compares:
        return None
    room = Room(result, result.price())
    now = room.frame(result.analysis.decision.wtp)
    return {"key": "", "look": "paper", "layout": room.layout(), "scene": room.scene(), "now": now, "cautions": []}


def html_report(result: Result) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["table"] = lambda frame: Markup(html_table(frame))
    # Plotly's encoder escapes < and >, so nothing in a figure can close the script around it.
    environment.filters["figure"] = lambda figure: Markup(to_json_plotly(for_paper(figure)))
    page = environment.get_template("report.html").render(
        contents=contents_of(result),
        room=_room(result),
        logo=logo_address(),
        maker=settings.organisation() or PRODUCT,
        plotly=Markup(get_plotlyjs()),
        config={**CONFIG, "responsive": False},
        **{kind: Markup(script_source("room", kind)) for kind in ("js", "css")},
    )
    return page.encode()

"""The report: one HTML file that needs no network, prints well, and holds no patient's row."""

from datetime import date
from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from cea_engine import exhibits
from cea_engine.exhibits import Exhibit, html_table
from cea_engine.exhibits.checks import convergence
from cea_engine.exhibits.data import rows_left_out
from cea_engine.exhibits.figures.theme import CONFIG
from cea_engine.exhibits.incremental import incremental
from cea_engine.exhibits.information import (
    evpi_exhibit,
    evppi_exhibit,
    evsi_exhibit,
    groups_exhibit,
    information_verdict,
)
from cea_engine.exhibits.opinions import second_opinion
from cea_engine.exhibits.results import acceptability, net_benefit, numbers, plane
from cea_engine.models.analysis_file import write_analysis
from cea_engine.models.registry import load_kind
from cea_engine.report.cheers import checklist
from cea_engine.results.result import Result

PAGE_PIXELS, TALLEST = 700, 820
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


def _for_paper(figure: go.Figure) -> dict[str, object]:
    """A fixed width, because a figure does not redraw itself for the printer."""
    height = figure.layout.height
    return {
        "data": figure.to_plotly_json()["data"],
        "layout": {
            **figure.to_plotly_json()["layout"],
            "template": PAPER,
            "width": PAGE_PIXELS,
            "height": min(height if height > 440 else 0.85 * height, TALLEST),
        },
    }


def _information(result: Result) -> list[Exhibit]:
    research, view = result.research(), exhibits.viewpoint(result)
    ranked, overall = research.each(), evpi_exhibit(research, view)
    shown = [overall.led_by(information_verdict(research, view, ranked))]
    if research.evpi and ranked:
        shown.append(evppi_exhibit(research, view, ranked))
    if research.settings.groups:
        shown.append(groups_exhibit(research, view))
    if research.settings.study:
        shown.append(evsi_exhibit(research, view, research.settings.study, result.analysis.sampler.seed))
    return shown


def _sections(result: Result) -> dict[str, list[Exhibit]]:
    view, kind = exhibits.viewpoint(result), load_kind(result.analysis.kind)
    uncertain = result.draws.uncertain and result.compares
    charts = (
        [net_benefit(result, view, overlay=True), *([acceptability(view)] if uncertain else []), plane(view)]
        if result.compares
        else []
    )
    return {
        "Results": [
            numbers(view),
            *second_opinion(result, view),
            *charts,
            *kind.result_exhibits(result),
            *(incremental(view) if result.compares else []),
        ],
        "Value of information": _information(result) if uncertain else [],
        "Further findings": kind.report_exhibits(result),
        "Data": [Exhibit(part.title, part.caption, tables=part.tables) for part in result.data_summaries]
        + rows_left_out(result.left_out),
        "Diagnostics and model checks": [*convergence(result), *kind.check_exhibits(result)],
    }


def html_report(result: Result) -> bytes:
    decision, sections = result.analysis.decision, _sections(result)
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["table"] = lambda frame: Markup(html_table(frame))
    # Plotly's encoder escapes < and >, so nothing in a figure can close the script around it.
    environment.filters["figure"] = lambda figure: Markup(to_json_plotly(_for_paper(figure)))
    about = {
        "Perspective": decision.perspective or "not stated",
        "Currency": decision.currency or "not stated",
        "Price year": decision.price_year or "not stated",
        "Comparator": result.compared.strategies[0],
        **({"Patients": f"{result.patients:,}"} if result.patients else {}),
    }
    record = {
        "Report made": date.today().isoformat(),
        "Program version": result.version,
        "Seed": result.analysis.sampler.seed,
        "Draws": f"{len(result.draws.cost):,}",
        "Data fingerprint (SHA-256)": result.fingerprint if result.reading else "no data files",
    }
    return (
        environment.get_template("report.html")
        .render(
            title=result.analysis.title or "Cost-effectiveness analysis",
            result=result,
            about=about,
            record=record,
            sections=sections,
            settings=write_analysis(result.analysis),
            checklist=checklist(result),
            plotly=Markup(get_plotlyjs()),
            config={**CONFIG, "responsive": False},
        )
        .encode()
    )

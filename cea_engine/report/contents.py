"""What the report says, in order. The web page and the Word document both set this."""

from dataclasses import dataclass
from datetime import date

import pandas as pd
import plotly.graph_objects as go

from cea_engine.core.errors import listing
from cea_engine.core.formats import capital, in_words
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.cautions import cautions
from cea_engine.exhibits.checks import convergence
from cea_engine.exhibits.data import rows_left_out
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
from cea_engine.exhibits.room import Tile, key_numbers
from cea_engine.models.analysis_file import flattened
from cea_engine.models.registry import load_kind
from cea_engine.report.cheers import checklist
from cea_engine.results.result import Result

FIRST_PAGE_CHARACTERS = 750  # of caveats; the rest follow it
IN_OTHER_TABLES = (
    "title",
    "report",
    "parameters",
    "transitions",
    "costs",
    "utilities",
    "one_off",
    "nodes",
    "inputs",
    "scenarios",
)
NOT_STATED = "Not stated"


@dataclass(frozen=True)
class Contents:
    """All but `sections` make the first page."""

    title: str
    question: str
    answer: str
    whose: str  # the numbers are
    numbers: list[Tile]
    chart: go.Figure | None
    price: str
    basis: dict[str, str]
    caveats: list[str]
    sections: dict[str, list[Exhibit]]

    def figures(self) -> list[go.Figure]:
        """Each once, though the first page's comes again later."""
        later = [drawn for own in self.sections.values() for exhibit in own for drawn in exhibit.figures]
        return list({id(drawn): drawn for drawn in [self.chart, *later] if drawn is not None}.values())


def _information(result: Result) -> list[Exhibit]:
    research, view = result.research(), viewpoint(result)
    ranked, overall = research.each(), evpi_exhibit(research, view)
    shown = [overall.led_by(information_verdict(research, view, ranked))]
    if research.evpi and ranked:
        shown.append(evppi_exhibit(research, view, ranked))
    if research.settings.groups:
        shown.append(groups_exhibit(research, view))
    if research.settings.study:
        shown.append(evsi_exhibit(research, view, research.settings.study, result.analysis.sampler.seed))
    return shown


def _record(result: Result) -> list[Exhibit]:
    hidden = (*IN_OTHER_TABLES, *["strategies"] * ("cohort" in result.topics))
    settings = flattened({key: value for key, value in result.analysis.settings().items() if key not in hidden})
    by_section: dict[str, list[str]] = {}
    for path, value in settings.items():
        section, _, key = path.partition(".")
        by_section.setdefault(capital(in_words(section)), []).extend(
            [f"{key} = {value}" if key else value] * bool(value)
        )
    rows = {section: "; ".join(own) for section, own in by_section.items() if own} | {
        "Report made": date.today().isoformat(),
        "Program version": result.version,
        "Draws": f"{len(result.draws.cost):,}",
        "Data fingerprint (SHA-256)": result.fingerprint if result.reading else "no data files",
    }
    caption = "The same settings, data and program version give the same draws."
    shown = [Exhibit("Settings", caption, tables=[pd.DataFrame(rows.items(), columns=["Section", "Settings"])])]
    if result.disclosure:
        points = [f"{title}: {note}" for title, note in result.coarsened.items()]
        shown.append(Exhibit("What was coarsened to protect patients", result.disclosure, points=points))
    return [*shown, Exhibit("CHEERS 2022 checklist", tables=[checklist(result)])]


def _caveats(result: Result) -> tuple[list[str], list[str]]:
    """Those for the first page, where a long one is cut to its opening, and then any that did not fit whole."""
    every, room, first = cautions(result), FIRST_PAGE_CHARACTERS, list[str]()
    for each in every:
        text = each.whole if len(each.whole) <= room - 60 * (len(every) - len(first) - 1) else f"{each.brief}."
        if (room := room - max(len(text), 100)) < -100:
            break
        first.append(text)
    rest = [each.whole for each in every if each.whole not in first]
    return first + ["See “Caveats in full”, on the next page."] * bool(rest), rest


def _basis(result: Result) -> dict[str, str]:
    decision, written, (horizon, discounting) = (
        result.analysis.decision,
        result.analysis.report.cheers,
        result.findings.basis(result),
    )
    return {
        "Horizon": horizon or written.get("horizon", NOT_STATED),
        "Discounting": discounting or written.get("discount", NOT_STATED),
        "Perspective": decision.perspective or NOT_STATED,
        "Prices": f"{decision.currency}, {decision.price_year or 'year not stated'}".strip(", "),
        **({"Patients": f"{result.patients:,}"} if result.patients else {}),
    }


def _question(result: Result) -> str:
    first, *others = result.compared.strategies
    if len(others) > 1:
        return f"Which is the best use of the money: {listing([first, *others], limit=8, last='or')}?"
    return (
        f"Is {others[0]} worth its cost, compared with {first}?" if others else f"What does {first} cost and achieve?"
    )


def contents_of(result: Result) -> Contents:
    view, kind, uncertain = (
        viewpoint(result),
        load_kind(result.analysis.kind),
        result.draws.uncertain and result.compares,
    )
    charts = (
        ([acceptability(view)] if uncertain else []) + [net_benefit(result, view, overlay=True), plane(view)]
        if result.compares
        else []
    )
    caveats, rest = _caveats(result)
    sections = {
        "Results": [
            *[Exhibit("Caveats in full", points=rest)] * bool(rest),
            numbers(view),
            *second_opinion(result, view),
            *charts,
            *kind.result_exhibits(result),
            *(incremental(view) if result.compares else []),
        ],
        "Value of information": _information(result) if uncertain else [],
        "The model": kind.input_exhibits(result),
        "Further findings": kind.report_exhibits(result),
        "Data": [Exhibit(part.title, part.caption, tables=part.tables) for part in result.data_summaries]
        + rows_left_out(result.left_out),
        "Methods": [Exhibit("", points=[*result.reading, *result.methods])],
        "Diagnostics and model checks": [*convergence(result), *kind.check_exhibits(result)],
        "For the record": _record(result),
    }
    return Contents(
        title=result.analysis.title or "Cost-effectiveness analysis",
        question=result.analysis.report.question or _question(result),
        answer=result.answer(),
        whose=f"{view.rival} minus {view.draws.strategies[0]}, per patient" if result.compares else "Per patient",
        numbers=key_numbers(result),
        chart=next((drawn for exhibit in charts for drawn in exhibit.figures), None),
        price=result.price().sentence(view.wtp, view.currency) if result.compares else "",
        basis=_basis(result),
        caveats=caveats or ["No check raised one. The answer is still only as good as its inputs."],
        sections={name: [each.noted(result.coarsened) for each in own] for name, own in sections.items() if own},
    )

"""Puts text, tables and figures on a page. Users' text is escaped here and nowhere else."""

import html
import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.exhibits import Exhibit, html_table
from cea_engine.exhibits.figures.theme import CONFIG
from cea_engine.results.result import Result
from cea_engine.runs.named_analysis import FileNotUploaded
from pages.widgets.controls import in_dashboard_words

ICONS = {
    "error": ":material/error:",
    "warning": ":material/warning:",
    "info": ":material/info:",
    "success": ":material/check_circle:",
}


def md(text: object) -> str:
    """Text that Markdown will show as it is.

    Backslashes stop the syntax. Links, emoji codes and arrows are found after they are removed, so an
    invisible word joiner breaks those up.
    """
    apart = re.sub(
        r"(:(?=\S)|@|www(?=\.)|[-<>~](?=[->=]))", "\\1\u2060", " ".join(str(text).split()), flags=re.IGNORECASE
    )
    return re.sub(r"[\\`*_\[\]<>$~#|&]|^[-+]|(?<=\d)[.)](?= )", r"\\\g<0>", apart)


def alert(message: str, level: str = "warning") -> None:
    getattr(st, level)(md(message), icon=ICONS[level])


def failure(error: InputError, opening: str = "") -> None:
    alert(f"{opening}{in_dashboard_words(error)}", "info" if isinstance(error, FileNotUploaded) else "error")


def answer(sentence: str) -> None:
    st.html(f'<p class="answer" role="status">{html.escape(sentence)}</p>')


def running_answer(sentence: str) -> None:
    """It changes every second, so a screen reader is not told."""
    st.html(f'<p class="running-answer">{html.escape(sentence)}</p>')


def explanation(text: str) -> None:
    st.html(f'<p class="explanation">{html.escape(text)}</p>')


def whose(text: str) -> None:
    st.html(f'<p class="whose" title="{html.escape(text)}">{html.escape(text)}</p>')


def sentences(items: Iterable[str]) -> None:
    st.html(f'<ul class="sentences">{"".join(f"<li>{html.escape(item)}</li>" for item in items)}</ul>')


def table(frame: pd.DataFrame) -> None:
    st.html(html_table(frame))


def chart(figure: go.Figure, title: str, index: int = 0) -> None:
    """A changed figure remounts; a keyed container of fixed height keeps the page from jumping meanwhile."""
    name = re.sub(r"\W+", "-", title.lower()).strip("-")
    height = figure.layout.height
    config = {
        **CONFIG,
        "toImageButtonOptions": {
            "format": st.session_state.get("figure format", "PNG").lower(),
            "scale": 2,
            "filename": name,
        },
    }
    with st.container(key=f"chart-{name}-{index}", height=height + 8, border=False):
        st.plotly_chart(figure, config=config, height=height, key=f"plot-{name}-{index}", alt=title)


def show_notes_of(result: Result | None) -> None:
    """Exhibits of this page will say what the disclosure rule did to them."""
    st.session_state["coarsened"] = result.coarsened if result else {}


def _introduce(shown: Exhibit, titled: bool) -> None:
    shown = shown.noted(st.session_state.get("coarsened", {}))
    if titled:
        st.header(md(shown.title), anchor=False)
    if shown.caption:
        explanation(shown.caption)
    for warning in shown.warnings:
        alert(warning)
    if shown.points:
        sentences(shown.points)


def _show(shown: Exhibit) -> None:
    if shown.figures:
        for index, column in enumerate(st.columns(len(shown.figures))):
            with column:
                chart(shown.figures[index], shown.title, index)
    for frame in shown.tables:
        table(frame)


def exhibit(shown: Exhibit, *, titled: bool = True) -> None:
    _introduce(shown, titled)
    _show(shown)


def exhibit_with_tables_away(shown: Exhibit, label: str) -> None:
    """The figure first, then its caption, with the tables a click away."""
    _show(replace(shown, tables=[]))
    _introduce(shown, titled=False)
    with st.expander(label):
        _show(replace(shown, figures=[]))

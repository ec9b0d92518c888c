"""Present: the answer and a committee's four questions, a screen each, in large type."""

from dataclasses import replace

import streamlit as st

from cea_engine.exhibits import Exhibit, slides
from cea_engine.exhibits.figures.theme import enlarged
from cea_engine.models.registry import load_kind
from cea_engine.results.result import Result
from pages.forms.room import decision_room, priced_strategy
from pages.frame.navigation import page
from pages.frame.routes import PRESENT, RESULTS, ROOT
from pages.frame.session import Tab
from pages.frame.shown import require_result
from pages.widgets import display
from pages.widgets.scripts import mount

TITLES = ("The answer", "How sure are we?", "For whom?", "What would change it?", "Is more research worth it?")
FIGURE_SHARE, LINE_SHARE = 0.62, 0.055  # of the screen's height


def turn(by: int) -> None:
    st.session_state["slide"] = min(max(st.session_state.get("slide", 0) + by, 0), len(TITLES) - 1)


def heading() -> None:
    pressed = mount("keys", key="keys", on_pressed_change=lambda: None, on_height_change=lambda: None).pressed
    turn({"next": 1, "previous": -1}.get(pressed, 0))
    slide = st.session_state["slide"]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(TITLES[slide], anchor=False, width="stretch")
        st.button("Back", icon=":material/arrow_back:", disabled=not slide, on_click=turn, args=(-1,))
        st.caption(f"{slide + 1} of {len(TITLES)}", width="content")
        st.button("Next", icon=":material/arrow_forward:", disabled=slide == len(TITLES) - 1, on_click=turn, args=(1,))
        if st.button("Leave", icon=":material/close:") or pressed == "leave":
            del st.session_state["slide"]
            RESULTS.go()


def exhibit_of(tab: Tab, result: Result, slide: int) -> Exhibit:
    kind = load_kind(result.analysis.kind)
    return (
        lambda: slides.how_sure(result),
        lambda: slides.for_whom(kind.for_whom(result)),
        lambda: slides.what_would_change_it(result, kind.sensitivity(result), priced_strategy(tab, result)),
        lambda: slides.further_research(result),
    )[slide - 1]()


def show(exhibit: Exhibit) -> None:
    screen = st.session_state.get("keys", {}).get("height")
    screen = min(max(screen, 500), 3000) if isinstance(screen, int) else 720
    lines = len(exhibit.points) + 1.5 * len(exhibit.warnings) + len(exhibit.caption) // 110
    height = int(screen * max(FIGURE_SHARE + LINE_SHARE * (1 - lines), 0.36))
    display.answer(exhibit.caption)
    figures = [enlarged(each, height, screen / 45) for each in exhibit.figures]
    display.exhibit(replace(exhibit, caption="", figures=figures), titled=False)


with page(PRESENT, heading) as tab:
    result = require_result(tab)
    st.html(ROOT / "assets" / "slides.css")
    if not result.compares:
        display.answer(result.answer())
    elif slide := st.session_state["slide"]:
        show(exhibit_of(tab, result, slide))
    else:
        decision_room(tab, result, "slide")

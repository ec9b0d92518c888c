"""Home: what this does, and one click to an answer."""

import streamlit as st

from cea_engine.core import settings
from cea_engine.core.brand import picture_address
from cea_engine.core.errors import listing
from cea_engine.models.example import Example
from cea_engine.models.registry import KINDS, load_kind
from cea_engine.runs.opening import open_example, open_file
from pages.forms import begin_blank, load_view
from pages.forms.analyses import list_analyses
from pages.frame.brand import wordmark
from pages.frame.navigation import page
from pages.frame.routes import DATA, HOME, RESULTS, ROOT
from pages.frame.session import Tab
from pages.frame.starting import run_and_watch
from pages.widgets import display
from pages.widgets.notices import notify
from pages.widgets.uploads import uploader

FIRST_EXAMPLES = ("trial", "four-state", "oncology")  # the closest decisions, which give a committee most to weigh


def heading() -> None:
    wordmark()
    st.title("Is the treatment worth its cost?", anchor=False)


def start_your_own(tab: Tab, columns: int) -> None:
    def receive(name: str, content: bytes) -> None:
        before = tab.work
        tab.open(open_file(tab.workspace, name, content, before.draft.files))
        if tab.work.draft.files and not tab.run:
            notify(f"It uses {listing(tab.work.draft.files)}, as uploaded to {before.name}.", "info")
        st.session_state["opened"] = RESULTS if tab.run else DATA

    st.header("Start your own", anchor=False)
    for start in range(0, len(KINDS), columns):
        for column, kind in zip(st.columns(columns), KINDS[start : start + columns], strict=True):
            view = load_view(kind)
            with column.container(gap="xxsmall"):
                if st.button(view.title, icon=":material/add:", key=f"begin-{kind}", width="stretch"):
                    begin_blank(tab, kind)
                    view.first.go()
                st.caption(view.description)
    uploader("Or open a saved analysis or an analysis file", "open", ("cea", "toml"), receive)


def example_card(tab: Tab, example: Example) -> None:
    picture = picture_address(ROOT / "assets" / "examples" / f"{example.name}.svg")
    st.html(f'<img class="thumbnail" src="{picture}" alt="">')
    st.subheader(example.title, anchor=False)
    st.container(height="stretch").write(example.story)
    if st.button("Run this example", key=f"run-{example.name}", type="primary", icon=":material/play_arrow:"):
        tab.open(open_example(tab.workspace, example))
        run_and_watch(tab)


with page(HOME, heading) as tab:
    if opened := st.session_state.pop("opened", None):
        opened.go()
    display.explanation(
        "Bring patients or a model, and learn whether it is worth paying for, how sure we can be, and for whom. Your "
        f"data stay on this server{' and its cluster' if settings.scheduler() else ''}."
    )
    listed, own = st.columns(2, gap="medium") if tab.workspace.analyses else (None, st.container())
    if listed:
        with listed:
            list_analyses(tab)
    with own, st.container(key="own"):
        start_your_own(tab, 2 if listed else 3)

    st.header("Try a simulated example", anchor=False)
    offered = {example.name: example for kind in KINDS for example in load_kind(kind).examples if example.story}
    examples = [offered[name] for name in dict.fromkeys([*FIRST_EXAMPLES, *offered])]
    for start in range(0, len(examples), 3):
        for column, example in zip(st.columns(3), examples[start : start + 3], strict=False):
            with column.container(border=True, height="stretch", key=f"example-{example.name}", gap="xsmall"):
                example_card(tab, example)

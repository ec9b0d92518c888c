"""Home: what this does, and one click to an answer."""

import streamlit as st

from cea_engine.core import settings
from cea_engine.core.errors import listing
from cea_engine.models.registry import KINDS, load_kind
from cea_engine.runs.opening import open_example, open_file
from pages.forms import begin_blank, load_view
from pages.forms.analyses import list_analyses
from pages.frame.navigation import page
from pages.frame.routes import DATA, HOME, RESULTS
from pages.frame.starting import run_and_watch
from pages.widgets import display
from pages.widgets.notices import notify
from pages.widgets.uploads import uploader

with page(HOME, "Is the treatment worth its cost?") as tab:
    if opened := st.session_state.pop("opened", None):
        opened.go()
    display.explanation(
        "Bring patient data, watch a Bayesian model fit, and get an answer that a committee can act on: whether a "
        "treatment is worth paying for, how sure we can be, and for whom. Your data stay on this server"
        f"{' and its cluster' if settings.scheduler() else ''}."
    )

    list_analyses(tab)

    st.header("Try a simulated example", anchor=False)
    examples = [example for kind in KINDS for example in load_kind(kind).examples if example.story]
    for start in range(0, len(examples), 3):
        for column, example in zip(st.columns(3), examples[start : start + 3], strict=False):
            with column.container(border=True, height="stretch", key=f"example-{example.name}"):
                st.subheader(example.title, anchor=False)
                st.caption(load_view(example.settings["kind"]).title)
                st.container(height="stretch").write(example.story)
                if st.button(
                    "Run this example", key=f"run-{example.name}", type="primary", icon=":material/play_arrow:"
                ):
                    tab.open(open_example(tab.workspace, example))
                    run_and_watch(tab)

    st.header("Start your own", anchor=False)
    for column, kind in zip([*st.columns(3), *st.columns(3)], KINDS, strict=False):
        with column.container(border=True, height="stretch"):
            view = load_view(kind)
            st.container(height="stretch").write(view.description)
            if st.button(view.title, icon=":material/add:"):
                begin_blank(tab, kind)
                view.first.go()

    def receive(name: str, content: bytes) -> None:
        before = tab.work
        tab.open(open_file(tab.workspace, name, content, before.draft.files))
        if tab.work.draft.files and not tab.run:
            notify(f"It uses {listing(tab.work.draft.files)}, as uploaded to {before.name}.", "info")
        st.session_state["opened"] = RESULTS if tab.run else DATA

    uploader("Or open a saved analysis or an analysis file", "open", ("cea", "toml"), receive)

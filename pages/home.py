"""Home: what this does, and one click to an answer."""

import streamlit as st

from cea_engine import settings
from cea_engine.kinds import KINDS, load_kind
from cea_engine.runs.drafts import Draft
from cea_engine.runs.launch import start_run
from pages.shared import display
from pages.shared.frame import page
from pages.shared.kinds import load_view
from pages.shared.opening import open_example, open_file
from pages.shared.routes import DATA, HOME, RESULTS, RUN
from pages.shared.uploads import uploader

with page(HOME, "Is the treatment worth its cost?") as workspace:
    if opened := st.session_state.pop("opened", None):
        opened.go()
    display.explanation(
        "Bring patient data, watch a Bayesian model fit, and get an answer that a committee can act on: whether a "
        "treatment is worth paying for, how sure we can be, and for whom. Your data stay on this server"
        f"{' and its cluster' if settings.scheduler() else ''}."
    )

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
                    open_example(workspace, example)
                    (RUN if start_run(workspace) else RESULTS).go()

    st.header("Start your own", anchor=False)
    for column, kind in zip(st.columns(max(len(KINDS), 3)), KINDS, strict=False):
        with column.container(border=True, height="stretch"):
            view = load_view(kind)
            st.container(height="stretch").write(view.description)
            if st.button(view.title, icon=":material/add:"):
                workspace.begin(Draft({"kind": kind, **view.blank}))
                view.first.go()
    if workspace.set_aside and st.button("Return to the analysis you were editing", icon=":material/undo:"):
        workspace.take_up_again()
        DATA.go()

    def receive(name: str, content: bytes) -> None:
        st.session_state["opened"] = open_file(workspace, name, content)

    uploader("Or open a saved analysis or an analysis file", "open", ("cea", "toml"), receive)

"""Messages and questions left by a callback, for the next page that is drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import ParamSpec

import streamlit as st

from cea_engine.runs.jobs import as_input_error
from pages.widgets import display
from pages.widgets.controls import in_dashboard_words

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Question:
    text: str
    yes: str
    action: Callable[[], object]


def notify(message: str, level: str = "error") -> None:
    st.session_state.setdefault("notices", []).append((level, message))


def ask(text: str, yes: str, action: Callable[[], object]) -> None:
    """The action is taken only if the user agrees."""
    st.session_state["question"] = Question(text, yes, action)


def reported(action: Callable[Arguments, object]) -> Callable[Arguments, None]:
    """For callbacks, which run before the page that would catch their errors."""

    @wraps(action)
    def attempt(*arguments: Arguments.args, **named: Arguments.kwargs) -> None:
        try:
            action(*arguments, **named)
        except Exception as error:
            notify(in_dashboard_words(as_input_error(error)))

    return attempt


def _forget_question() -> None:
    st.session_state.pop("question", None)


@st.dialog("Are you sure?", on_dismiss=_forget_question)
def _put(question: Question) -> None:
    display.explanation(question.text)
    with st.container(horizontal=True):
        agreed, declined = st.button(question.yes, type="primary"), st.button("No, leave it")
    if agreed or declined:
        _forget_question()
        if agreed:
            reported(question.action)()
        st.rerun()


def show_notices() -> None:
    for level, message in st.session_state.pop("notices", []):
        display.alert(message, level)
    if question := st.session_state.get("question"):
        _put(question)

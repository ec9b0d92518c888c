"""Data: upload a file, say what its columns mean, and look at it."""

import streamlit as st

from cea_engine.exhibits.data import rows_left_out
from cea_engine.models.registry import load_kind
from pages.forms import kind_picker, load_view
from pages.forms.spare_columns import offer_to_trim
from pages.frame.navigation import page
from pages.frame.routes import CURVES, DATA, MODEL
from pages.widgets import display
from pages.widgets.uploads import questions_asked

with page(DATA) as tab, questions_asked(tab.work):
    kind_picker(tab)
    kind = tab.work.draft.get("kind")
    if load_view(kind).data_form(tab.work):
        prepared = tab.work.prepare()
        for sentence in prepared.reading:
            display.alert(sentence, "success")
        for warning in prepared.inputs.warnings:
            display.alert(warning)
        with st.container(horizontal=True):
            (CURVES if kind == "partitioned" else MODEL).next_button()
            offer_to_trim(tab)
        for exhibit in (
            *load_kind(kind).data_exhibits(prepared.analysis, prepared.inputs),
            *rows_left_out(prepared.left_out),
        ):
            display.exhibit(exhibit)

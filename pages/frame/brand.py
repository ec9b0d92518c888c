"""The name and logo at the head of the Home and sign-in pages."""

import html

import streamlit as st

from cea_engine.core import settings
from cea_engine.core.brand import PRODUCT, logo_address


def wordmark() -> None:
    first, second = (settings.organisation(), PRODUCT) if settings.organisation() else PRODUCT.split()
    st.html(f'<p class="wordmark"><img src="{logo_address()}" alt=""><b>{html.escape(first)}</b> {second}</p>')

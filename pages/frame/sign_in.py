"""The gate in front of every page when sign-in is on."""

from collections.abc import Callable

import streamlit as st

from cea_engine.core import settings
from cea_engine.core.errors import InputError
from cea_engine.runs.access import audit, sign_ins
from cea_engine.runs.access.users import Claims, check_admitted, describe
from pages.frame.brand import wordmark
from pages.widgets import display
from pages.widgets.actor import forget_downloads


def sign_in_key() -> str:
    return sign_ins.sign_in_key(st.context.cookies)


def is_signed_in() -> bool:
    return bool(st.user.get("is_logged_in")) and sign_ins.holds(sign_in_key())


def sign_out() -> None:
    audit.record(describe(st.user.to_dict()), "signed out")
    sign_ins.end(sign_in_key())
    forget_downloads()
    st.logout()


def require_sign_in(refusing: Callable[[], object]) -> Claims:
    """Stops the page unless someone who is let in has signed in."""
    if not is_signed_in():
        st.session_state.clear()
        refusing()
        wordmark()
        st.title("Sign in", anchor=False)
        display.explanation(
            "This dashboard holds patient data. Sign in with your organisation's account to use it. A sign-in ends "
            f"after {settings.idle_seconds() / 60:g} minutes without use, or {settings.sign_in_seconds() / 3600:g} "
            "hours in all. Your work is kept."
        )
        st.button("Sign in", type="primary", on_click=st.login)
        st.stop()
    claims, is_new = st.user.to_dict(), sign_ins.is_new(sign_in_key())
    try:
        check_admitted(claims)
    except InputError as refusal:
        if is_new:
            audit.record(describe(claims), "was refused")
        refusing()
        st.title("No access", anchor=False)
        display.failure(refusal)
        st.button("Sign out", on_click=sign_out)
        st.stop()
    if is_new:
        audit.record(describe(claims), "signed in")
    sign_ins.note_activity(sign_in_key())
    return claims

"""The gate in front of every page when sign-in is on."""

import streamlit as st

from pages.widgets import display


def require_sign_in() -> tuple[str, str]:
    """The user's issuer and subject. Stops the page if nobody is signed in."""
    if not st.user.get("is_logged_in"):
        st.title("Sign in", anchor=False)
        display.explanation("This dashboard holds patient data. Sign in with your organisation's account to use it.")
        st.button("Sign in", type="primary", on_click=st.login)
        st.stop()
    return str(st.user["iss"]), str(st.user["sub"])

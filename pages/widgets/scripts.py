"""Parts of a page that a script draws, so that they can follow a drag. Their files are in assets/."""

from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

ASSETS = Path(__file__).resolve().parents[2] / "assets"


@cache
def _sources(name: str) -> dict[str, Any]:
    return {
        kind: "\n".join((ASSETS / f"{part}.{kind}").read_text("utf-8") for part in ("charts", name))
        for kind in ("js", "css")
    }


def mount(name: str, **options: Any) -> Any:
    return st.components.v2.component(f"cea_{name}", **_sources(name))(**options)

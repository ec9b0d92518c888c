"""Parts of a page that a script draws, so that they can follow a drag. Their files are in assets/."""

from functools import cache
from typing import Any

import streamlit as st

from cea_engine.core import settings
from cea_engine.core.brand import script_source


@cache
def _sources(name: str) -> dict[str, Any]:
    return {kind: script_source(name, kind) for kind in ("js", "css")}


def own_address(path: str) -> str:
    return f"/{settings.base_path()}/{path}".replace("//", "/")


def mount(name: str, **options: Any) -> Any:
    return st.components.v2.component(f"cea_{name}", **_sources(name))(**options)

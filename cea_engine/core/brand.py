"""The dashboard's own files, which the report shares: its name, logo and scripts."""

import base64
from pathlib import Path

from cea_engine.core import settings
from cea_engine.core.processes import ENGINE

PRODUCT = "Cost-effectiveness dashboard"


def dashboard_folder() -> Path:
    """The checkout's if there is one, so that edits show."""
    checkout = ENGINE.parent
    return (
        checkout if (checkout / "pyproject.toml").exists() and (checkout / "app.py").exists() else ENGINE / "dashboard"
    )


def script_source(name: str, kind: str) -> str:
    """Its "js" or "css", after what all the scripts share."""
    paths = (dashboard_folder() / "assets" / f"{part}.{kind}" for part in ("charts", name))
    return "\n".join(path.read_text("utf-8") for path in paths if path.exists())


def picture_address(path: Path) -> str:
    return f"data:{settings.LOGO_TYPES[path.suffix.lower()]};base64,{base64.b64encode(path.read_bytes()).decode()}"


def logo_address() -> str:
    return picture_address(settings.logo() or dashboard_folder() / "assets" / "icon.svg")

"""Deployment settings, read from the environment. docs/deployment.md lists them."""

import os
import secrets
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from cea_engine.core.errors import InputError, listing, quoted

SIGN_IN = ("CEA_OIDC_ISSUER", "CEA_OIDC_CLIENT_ID", "CEA_OIDC_CLIENT_SECRET", "CEA_PUBLIC_URL")
USUAL_PORTS = {"http": ":80", "https": ":443"}
LOGO_TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".svg": "image/svg+xml"}


def _text(name: str) -> str:
    return os.environ.get(name, "").strip()


def _number(name: str, default: float) -> float:
    text = _text(name)
    try:
        value = float(text or default)
    except ValueError:
        value = 0.0
    if not 0 < value < 1e9:
        raise InputError(f"{name} is {quoted(text)}, but it should be a number above 0.")
    return value


def data_folder() -> Path:
    from platformdirs import user_data_path

    return Path(os.environ.get("CEA_DATA_DIR") or user_data_path("cea", appauthor=False)).absolute()


def workspaces_folder() -> Path:
    return data_folder() / "workspaces"


def running_jobs() -> int:
    return max(1, int(_number("CEA_RUNNING_JOBS", 2)))


def waiting_jobs() -> int:
    return int(_number("CEA_WAITING_JOBS", 50))


def workspace_days() -> float:
    return _number("CEA_WORKSPACE_DAYS", 90)


def workspace_megabytes() -> float:
    return _number("CEA_WORKSPACE_MB", 2000)


def workspace_runs() -> int:
    return max(1, int(_number("CEA_WORKSPACE_RUNS", 100)))


def checkpoint_seconds() -> float:
    return _number("CEA_CHECKPOINT_SECONDS", 5)


def scheduler() -> str:
    return _text("CEA_SCHEDULER")


def base_path() -> str:
    return _text("CEA_BASE_PATH").strip("/")


def open_to_all() -> bool:
    return _text("CEA_NO_SIGN_IN").lower() in ("1", "true", "yes")


def smallest_group() -> int:
    if (value := _number("CEA_SMALLEST_GROUP", 5)) % 1:
        raise InputError(f"CEA_SMALLEST_GROUP is {value:g}, but it should be a whole number.")
    return int(value)


def sign_in_seconds() -> float:
    return 3600 * _number("CEA_SIGN_IN_HOURS", 12)


def idle_seconds() -> float:
    return 60 * _number("CEA_IDLE_MINUTES", 30)


def link_days() -> float:
    return _number("CEA_LINK_DAYS", 90)


def user_claim() -> str:
    return _text("CEA_OIDC_USER_CLAIM") or "sub"


def groups_claim() -> str:
    return _text("CEA_OIDC_GROUPS_CLAIM") or "groups"


def allowed_groups() -> set[str]:
    """Semicolons come first, as a directory's names hold commas."""
    text = _text("CEA_OIDC_GROUPS")
    return {name.strip() for name in text.split(";" if ";" in text else ",")} - {""}


def issuer() -> str:
    return _text("CEA_OIDC_ISSUER").rstrip("/")


def organisation() -> str:
    return _text("CEA_ORGANISATION")


def logo() -> Path | None:
    path = Path(_text("CEA_LOGO")).absolute()
    if _text("CEA_LOGO") and not (path.is_file() and path.suffix.lower() in LOGO_TYPES):
        raise InputError(f"CEA_LOGO is {quoted(path, 200)}, but it should name a PNG, JPEG or SVG file.")
    return path if _text("CEA_LOGO") else None


def public_url() -> str:
    """As a browser would write it, or the origin of a sign-in would never match its own."""
    if not (url := _text("CEA_PUBLIC_URL").rstrip("/")):
        return ""
    parts = urlsplit(url)
    if parts.scheme not in USUAL_PORTS or not parts.hostname or parts.path.strip("/") != base_path():
        raise InputError(
            f"CEA_PUBLIC_URL is {quoted(url)}. It should start with http:// or https:// and its path should be "
            f"CEA_BASE_PATH, which is {quoted(base_path())}."
        )
    return f"{parts.scheme}://{parts.netloc.lower().removesuffix(USUAL_PORTS[parts.scheme])}{parts.path}"


def sign_in() -> bool:
    """Half a configuration is an error, so that a slip cannot leave the server open."""
    missing = [name for name in SIGN_IN if not _text(name)]
    if missing and any(map(_text, SIGN_IN[:3])):
        raise InputError("Sign-in is only partly set up.", f"Set {listing(missing)} too.")
    if missing and allowed_groups():
        raise InputError("CEA_OIDC_GROUPS is set, but sign-in is not.", f"Set {listing(missing)} too.")
    return not missing


def sign_in_secrets() -> dict[str, Any]:
    """The [auth] section of Streamlit's secrets."""
    cookie_secret = _text("CEA_COOKIE_SECRET") or secrets.token_hex(32)
    if len(cookie_secret) < 32:
        raise InputError("CEA_COOKIE_SECRET should be at least 32 random characters.")
    return {
        "redirect_uri": f"{public_url()}/oauth2callback",
        "cookie_secret": cookie_secret,
        "client_id": _text("CEA_OIDC_CLIENT_ID"),
        "client_secret": _text("CEA_OIDC_CLIENT_SECRET"),
        "server_metadata_url": f"{issuer()}/.well-known/openid-configuration",
        "client_kwargs": {"scope": f"openid email profile {_text('CEA_OIDC_SCOPES')}".strip()},
    }


def check_all() -> None:
    """So that a mistake stops the server as it starts, and not a user's run."""
    for read in (running_jobs, waiting_jobs, workspace_days, workspace_megabytes, workspace_runs, checkpoint_seconds):
        read()
    for read in (smallest_group, sign_in_seconds, idle_seconds, link_days):
        read()
    public_url()
    sign_in()
    logo()

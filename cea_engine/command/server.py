"""Starts Streamlit on the dashboard, from a checkout or from an installed wheel."""

import ipaddress
import logging
import socket
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import tomli_w

from cea_engine.core import settings
from cea_engine.core.errors import InputError, listing
from cea_engine.core.processes import ENGINE
from cea_engine.models.registry import KINDS


def dashboard_script() -> Path:
    """The checkout's if there is one, so that edits show."""
    checkout = ENGINE.parent
    in_checkout = (checkout / "pyproject.toml").exists() and (checkout / "app.py").exists()
    return (checkout if in_checkout else ENGINE / "dashboard") / "app.py"


def _check_exposure(host: str) -> None:
    try:
        loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = False
    if not (settings.sign_in() or loopback or settings.open_to_all()):
        raise InputError(
            f"Listening on {host} would let other computers in without signing in.",
            f"Set up sign-in with {listing(settings.SIGN_IN)}, or set CEA_NO_SIGN_IN=1 to say that there is none.",
        )


def _check_address(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}.", "Choose another with --host or --port."
        ) from None


def _check_data_folder() -> None:
    folder = settings.workspaces_folder()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot keep workspaces in {folder}: {error.strerror}.", "Set CEA_DATA_DIR to a writable folder."
        ) from None


def _warm_up() -> None:
    """Compile, or load what was compiled, while the first visitor is still reading the Home page."""
    from cea_engine.inference.monitor import Monitor
    from cea_engine.models.compilation import compile_here, ensure_compiled

    for kind in KINDS:
        ensure_compiled(kind, Monitor())
        compile_here(kind)


def _keep_expiring() -> None:
    from cea_engine.runs.lookup import remove_expired

    while True:
        remove_expired()
        time.sleep(600)


def _streamlit_options(host: str, port: int, private_folder: Path) -> list[str]:
    options = [f"--server.address={host}", f"--server.port={port}", f"--server.baseUrlPath={settings.base_path()}"]
    if url := urlsplit(settings.public_url()).hostname:
        options.append(f"--browser.serverAddress={url}")
    if settings.sign_in():
        # Streamlit reads its sign-in settings only from a file.
        file = private_folder / "secrets.toml"
        file.write_text(tomli_w.dumps({"auth": settings.sign_in_secrets()}), encoding="utf-8")
        options.append(f"--secrets.files={file}")
    return options


def _ignore_pages_folder() -> None:
    """Until a first visit has run app.py, Streamlit takes addresses from the scripts' names, and tells a visitor to
    /models that there is no such page. It has no public setting for this; a browser test shows if the private one goes.
    """
    with suppress(ImportError):
        from streamlit.runtime.pages_manager import PagesManager

        PagesManager.uses_pages_directory = False


def start_server(host: str, port: int) -> None:
    settings.check_all()
    _check_exposure(host)
    _check_address(host, port)
    _check_data_folder()
    from streamlit.web.cli import main as streamlit

    _ignore_pages_folder()
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.getLogger("cea_engine").addHandler(handler)
    logging.getLogger("cea_engine").setLevel(logging.INFO)
    with tempfile.TemporaryDirectory(prefix="cea-") as private_folder:
        options = _streamlit_options(host, port, Path(private_folder))
        for chore in (_warm_up, _keep_expiring):
            threading.Thread(target=chore, daemon=True).start()
        address = f"http://{f'[{host}]' if ':' in host else host}:{port}/{settings.base_path()}"
        print(f"The dashboard is starting at {settings.public_url() or address}  (Ctrl+C stops it)", flush=True)
        streamlit(["run", str(dashboard_script()), *options], prog_name="cea")

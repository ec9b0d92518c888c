"""Starts Streamlit on the dashboard, from a checkout or from an installed wheel."""

import logging
import socket
import threading
from pathlib import Path

from cea_engine import settings
from cea_engine.errors import InputError
from cea_engine.kinds import KINDS
from cea_engine.processes import ENGINE


def dashboard_script() -> Path:
    """The checkout's if there is one, so that edits show."""
    checkout = ENGINE.parent
    in_checkout = (checkout / "pyproject.toml").exists() and (checkout / "app.py").exists()
    return (checkout if in_checkout else ENGINE / "dashboard") / "app.py"


def _check_address(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --host or --port."
        ) from None


def _check_data_folder() -> None:
    folder = settings.data_folder() / "workspaces"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot keep workspaces in {folder}: {error.strerror}. Set CEA_DATA_DIR to a writable folder."
        ) from None


def _warm_up() -> None:
    """Compile, or load what was compiled, while the first visitor is still reading the Home page."""
    from cea_engine.inference.compilation import compile_here, ensure_compiled
    from cea_engine.inference.monitor import Monitor

    for kind in KINDS:
        ensure_compiled(kind, Monitor())
        compile_here(kind)


def start_server(host: str, port: int) -> None:
    _check_address(host, port)
    _check_data_folder()
    from streamlit.web.cli import main as streamlit

    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.getLogger("cea_engine").addHandler(handler)
    logging.getLogger("cea_engine").setLevel(logging.INFO)
    threading.Thread(target=_warm_up, daemon=True).start()
    print(
        f"The dashboard is starting at http://{f'[{host}]' if ':' in host else host}:{port}  (Ctrl+C stops it)",
        flush=True,
    )
    streamlit(["run", str(dashboard_script()), f"--server.address={host}", f"--server.port={port}"], prog_name="cea")

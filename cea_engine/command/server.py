"""Starts Streamlit on the dashboard, from a checkout or from an installed wheel."""

import ipaddress
import logging
import os
import shutil
import socket
import sys
import tempfile
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

from plotly.offline import get_plotlyjs
from starlette.middleware import Middleware
from starlette.responses import Response
from starlette.routing import Route

from cea_engine.command.gate import Gate
from cea_engine.core import settings
from cea_engine.core.brand import dashboard_folder
from cea_engine.core.errors import InputError, listing
from cea_engine.models.registry import KINDS

SWEEP_SECONDS, EXPIRY_SWEEPS = 30, 20


def dashboard_script() -> Path:
    return dashboard_folder() / "app.py"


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


def check_data_folder() -> None:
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


def _spool_with_the_data() -> None:
    """Large uploads pass through temporary files, which must be on the same protected disk."""
    folder = settings.data_folder() / "tmp"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700, exist_ok=True)
    os.environ["TMPDIR"] = tempfile.tempdir = str(folder)


def _keep_expiring() -> None:
    from streamlit import runtime

    from cea_engine.runs.lookup import remove_expired

    for turn in count():
        if turn % EXPIRY_SWEEPS == 0:
            remove_expired()
        time.sleep(SWEEP_SECONDS)
        if runtime.exists():  # a download lasts until the second sweep after it was made
            runtime.get_instance().media_file_mgr.remove_orphaned_files()


def _streamlit_options(host: str, port: int) -> dict[str, object]:
    options = {"server.address": host, "server.port": port, "server.baseUrlPath": settings.base_path()}
    name = urlsplit(settings.public_url()).hostname
    return options | ({"browser.serverAddress": name} if name else {})


def _plotly_route() -> Route:
    """For the browser that draws the Word report's figures."""
    path = f"/{settings.base_path()}/scripts/plotly.js".replace("//", "/")
    return Route(path, lambda request: Response(get_plotlyjs(), media_type="text/javascript"))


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
    check_data_folder()
    _spool_with_the_data()
    import streamlit

    _ignore_pages_folder()
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.getLogger("cea_engine").addHandler(handler)
    logging.getLogger("cea_engine").setLevel(logging.INFO)
    sys.argv = [str(dashboard_script())]  # Streamlit looks for its configuration beside the program
    secrets = {"auth": settings.sign_in_secrets()} if settings.sign_in() else None
    app = streamlit.App(dashboard_script(), secrets=secrets, routes=[_plotly_route()], middleware=[Middleware(Gate)])
    for chore in (_warm_up, _keep_expiring):
        threading.Thread(target=chore, daemon=True).start()
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}/{settings.base_path()}"
    print(f"The dashboard is starting at {settings.public_url() or address}  (Ctrl+C stops it)", flush=True)
    app.run(config=_streamlit_options(host, port))

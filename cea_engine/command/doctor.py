"""Checks a deployment, and says how to mend what is wrong. It contacts only the provider and scheduler that are set."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from email.utils import parsedate_to_datetime
from typing import Literal, NamedTuple

import httpx

from cea_engine import __version__
from cea_engine.command.server import check_data_folder
from cea_engine.core import limits, settings
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.inference.cluster import connect
from cea_engine.inference.kernel_cache import cache_root
from cea_engine.models.compilation import is_compiled
from cea_engine.models.registry import KINDS
from cea_engine.report.pictures import find_chrome
from cea_engine.runs.access import audit
from cea_engine.runs.access.users import aliases_folder

LEAST_FREE_BYTES = 2 * limits.FILE_BYTES  # an upload, and its copy on the way in
SECONDS_TO_ANSWER, CLOCK_SECONDS = 10, 120


class Finding(NamedTuple):
    state: Literal["ok", "note", "fault"]
    text: str


def _settings() -> Iterator[Finding]:
    settings.check_all()
    yield Finding("ok", f"They can be read. Exports describe no fewer than {settings.smallest_group()} patients.")


def _folders() -> Iterator[Finding]:
    check_data_folder()
    folder = settings.workspaces_folder()
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.", "Give it to the user that runs cea.") from None
    yield Finding("ok", f"{settings.data_folder()} can be written to.")
    if sys.platform != "win32" and folder.stat().st_mode & 0o077:
        yield Finding("note", f"Other users of this machine may be able to read {folder}. Run chmod 700 on it.")


def _disk() -> Iterator[Finding]:
    free = shutil.disk_usage(settings.data_folder()).free
    amount = f"{free / limits.MEGABYTE:,.0f} MB are free"
    if free < LEAST_FREE_BYTES:
        raise InputError(f"Only {amount}, too little for a large upload.", "Free some, or move CEA_DATA_DIR.")
    yield Finding("ok", f"{amount}.")


def _kernels() -> Iterator[Finding]:
    chosen = os.environ.get("CEA_CACHE_DIR")
    if cache_root().name.startswith("cea-kernels-"):
        raise InputError(
            f"{chosen or 'The cache folder'} cannot be written to, so every start compiles again.",
            "Set CEA_CACHE_DIR to a writable folder.",
        )
    if waiting := [kind for kind in KINDS if not is_compiled(kind)]:
        yield Finding("note", f"Not compiled yet: {listing(waiting)}. Run cea compile, or the first runs will wait.")
    else:
        yield Finding("ok", f"All are compiled, in {cache_root()}.")


def _discovery(address: str) -> httpx.Response:
    try:
        return httpx.get(address, timeout=SECONDS_TO_ANSWER).raise_for_status()
    except httpx.HTTPStatusError as error:
        raise InputError(f"{address} answers {error.response.status_code}.", "Correct CEA_OIDC_ISSUER.") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        if "CERTIFICATE" in str(error) or isinstance(error, OSError):
            remedy = "Set SSL_CERT_FILE to a PEM file that holds your certificate authority."
            raise InputError(f"The provider's certificate is not trusted: {error}.", remedy) from None
        raise InputError(f"{address} cannot be reached.", "Check CEA_OIDC_ISSUER, and any firewall or proxy.") from None


def _provider() -> Iterator[Finding]:
    if not settings.sign_in():
        yield Finding("note", "There is none, so a workspace's link is its key.")
        return
    answer = _discovery(settings.sign_in_secrets()["server_metadata_url"])
    try:
        offered = answer.json()
        issuer, _, _ = (offered[key] for key in ("issuer", "token_endpoint", "jwks_uri"))
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{answer.url} does not describe an OpenID provider.", "Correct CEA_OIDC_ISSUER.") from None
    if str(issuer).rstrip("/") != settings.issuer():
        yield Finding("note", f"The provider calls itself {quoted(issuer, 200)}. Set CEA_OIDC_ISSUER to that.")
    if (
        "date" in answer.headers
        and abs(parsedate_to_datetime(answer.headers["date"]).timestamp() - time.time()) > CLOCK_SECONDS
    ):
        yield Finding("fault", "This clock and the provider's differ by minutes, so tokens will fail. Set the clock.")
    back = settings.sign_in_secrets()["redirect_uri"]
    yield Finding("ok", f"The provider answers. It must know {back} as the redirect and the logout address.")
    if "end_session_endpoint" not in offered:
        yield Finding("note", "It has no logout address, so signing out here leaves users signed in there.")
    if not back.startswith("https:"):
        yield Finding("note", "CEA_PUBLIC_URL is not https, so cookies and data travel in the clear. Put TLS in front.")
    if not os.environ.get("CEA_COOKIE_SECRET"):
        yield Finding("note", "A restart will sign everyone out. Set CEA_COOKIE_SECRET.")
    if not settings.allowed_groups():
        yield Finding("note", "Everyone whom the provider knows is let in. Set CEA_OIDC_GROUPS.")
    known = {path.read_text() for path in aliases_folder(settings.user_claim()).glob("[0-9a-f]*")}
    unknown = [path for path in settings.workspaces_folder().glob("user-*") if path.name not in known]
    if unknown and settings.user_claim() != "sub":
        yield Finding(
            "note",
            f"Workspaces known only by their subject: {len(unknown)}. Their users must sign in once before the "
            "dashboard is registered again.",
        )


def _worker_version() -> str:
    import cea_engine

    return cea_engine.__version__


def _scheduler() -> Iterator[Finding]:
    if not (address := settings.scheduler()):
        yield Finding("ok", "There is none, so all work stays on this machine.")
        return
    with connect(address) as client:
        versions = list(client.run(_worker_version, on_error="return").values())
    if not versions:
        raise InputError(f"The scheduler at {address} has no workers.", f"Start some: dask worker {address}")
    if any(version != __version__ for version in versions):
        raise InputError(f"Some workers lack version {__version__} of this program.", "Install the same on all.")
    yield Finding("ok", f"Workers with version {__version__}: {len(versions)}.")
    if not address.startswith("tls://"):
        yield Finding("note", "Patient data travel to it in the clear. Use tls://, or keep it on a private network.")


def _audit_log() -> Iterator[Finding]:
    if not audit.audit_path().exists():
        yield Finding("ok", "It is empty so far.")
    elif not os.access(audit.audit_path(), os.W_OK):
        raise InputError(f"{audit.audit_path()} cannot be added to.", "Give it to the user that runs cea.")
    elif line := audit.first_break():
        raise InputError(
            f"Line {line:,} of {audit.audit_path()} does not follow from the one before, so the log has been edited.",
            "Compare it with a backup, then move it aside to begin another.",
        )
    else:
        yield Finding("ok", "Each line follows from the one before.")


def _figures() -> Iterator[Finding]:
    if chrome := find_chrome():
        yield Finding("ok", f"The command line draws them with {chrome}.")
    else:
        yield Finding("note", "The command line will leave them out. Install Chromium; the dashboard does not need it.")


CHECKS: dict[str, Callable[[], Iterator[Finding]]] = {
    "Settings": _settings,
    "Folders": _folders,
    "Disk": _disk,
    "Samplers": _kernels,
    "Sign-in": _provider,
    "Cluster": _scheduler,
    "Audit log": _audit_log,
    "Figures in Word": _figures,
}


def examine() -> Iterator[tuple[str, Finding]]:
    for subject, check in CHECKS.items():
        try:
            for finding in check():
                yield subject, finding
        except InputError as error:
            yield subject, Finding("fault", str(error))
        except OSError as error:
            yield subject, Finding("fault", f"It could not be checked: {error.strerror}. Mend the faults above first.")

import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from starlette.formparsers import MultiPartParser

from cea_engine.command import server
from cea_engine.command.cli import main
from cea_engine.runs.access import audit
from tests.pages.driver import free_port

SIGN_IN = {"CEA_OIDC_CLIENT_ID": "a", "CEA_OIDC_CLIENT_SECRET": "b", "CEA_PUBLIC_URL": "http://127.0.0.1:1"}


def examined(**environment):
    outcome = CliRunner().invoke(main, ["doctor"], env=environment)
    return outcome.exit_code, [line for line in outcome.stdout.splitlines() if line.startswith("FAULT")]


def test_the_doctor_passes_a_sound_deployment():
    assert examined() == (0, [])


@pytest.mark.parametrize(
    ("environment", "remedy"),
    [
        ({"CEA_SMALLEST_GROUP": "2.5"}, "should be a whole number"),
        ({"CEA_LOGO": "absent.png"}, "should name a PNG"),
        ({"CEA_OIDC_GROUPS": "analysts"}, "but sign-in is not"),
        ({"CEA_DATA_DIR": f"{__file__}/data"}, "Set CEA_DATA_DIR to a writable folder"),
        ({"CEA_OIDC_ISSUER": "http://127.0.0.1:{port}", **SIGN_IN}, "Check CEA_OIDC_ISSUER"),
    ],
)
def test_the_doctor_says_how_to_mend_each_fault(environment, remedy):
    status, faults = examined(
        **{name: value.replace("{port}", str(free_port())) for name, value in environment.items()}
    )
    assert (status, remedy in faults[0]) == (1, True)


def test_the_doctor_notices_a_full_disk_and_an_edited_audit_log(data_folder, monkeypatch):
    data_folder.mkdir()
    for action in ("uploaded", "downloaded"):
        audit.record("someone", action)
    audit.audit_path().write_bytes(audit.audit_path().read_bytes().partition(b"\n")[2])
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    status, (disk, log) = examined()
    assert (status, "Free some" in disk, "Line 1 of" in log) == (1, True, True)


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="an unnamed file's place is read from /proc")
def test_a_large_upload_is_spooled_in_the_data_folder(data_folder, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setenv("TMPDIR", tempfile.gettempdir())
    (data_folder / "tmp").mkdir(parents=True)
    (data_folder / "tmp" / "left by a crash").touch()
    server._spool_with_the_data()
    with tempfile.SpooledTemporaryFile(MultiPartParser.spool_max_size) as upload:  # as the web server holds one
        upload.write(bytes(2 * MultiPartParser.spool_max_size))
        assert Path(f"/proc/self/fd/{upload.fileno()}").readlink().parent == data_folder / "tmp"
    assert list((data_folder / "tmp").iterdir()) == []

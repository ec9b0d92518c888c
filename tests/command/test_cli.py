import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from cea_engine.command.cli import main
from tests.support import FIXTURES, SURVIVAL, changed, patients, short_survival_result, write_case


def cea(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_json_is_alone_on_standard_output_and_matches_python(tmp_path):
    run = subprocess.run(
        [sys.executable, "-m", "cea_engine", "run", write_case(tmp_path), "--json"], capture_output=True, text=True
    )
    assert run.returncode == 0
    assert json.loads(run.stdout)["comparisons"] == short_survival_result().summary()["comparisons"]
    assert "Sampling" in run.stderr


def test_plain_output_opens_with_the_answer_and_keeps_names_as_text(tmp_path):
    settings = changed(SURVIVAL, data={"labels": {"New therapy": "[red]New[/red]"}})
    output = cea("run", write_case(tmp_path, settings)).stdout
    assert output.startswith("Provisional, not converged. At £25,000 per life-year, [red]New[/red] is")
    assert "Warning: Not converged" in output


@pytest.mark.parametrize("fault", ["no analysis", "not toml", "no data", "bad data", "a folder", "unwritable"])
def test_bad_input_exits_2_with_a_message(fault, tmp_path):
    path = write_case(tmp_path, frame=patients().assign(died=0) if fault == "bad data" else None)
    if fault == "not toml":
        path.write_text("kind = survival")
    if fault == "no data":
        (tmp_path / "patients.csv").unlink()
    target = {"no analysis": tmp_path / "absent.toml", "a folder": tmp_path}.get(fault, path)
    run = cea("run", target, "--json", *(["--out", path / "x"] if fault == "unwritable" else []))
    assert (run.exit_code, run.stdout) == (2, "")
    assert run.stderr.startswith("Error: ")
    assert "Traceback" not in run.stderr


def test_a_run_written_to_a_folder_can_be_extended(tmp_path, no_chrome):
    path = write_case(tmp_path)
    assert cea("run", path, "--out", tmp_path / "out", "--with-data").exit_code == 0
    assert not json.loads((tmp_path / "out" / "summary.json").read_text())["diagnostics"]["converged"]
    assert len((tmp_path / "out" / "patient-net-benefit.csv").read_text().splitlines()) == 301
    longer = cea("run", path, "--extend", tmp_path / "out" / "analysis.cea", "--json")
    assert json.loads(longer.stdout)["diagnostics"]["converged"]


def test_an_example_is_written_but_never_over_other_work(tmp_path):
    assert "registry" in cea("example").stdout
    assert cea("example", "registry", "--out", tmp_path).exit_code == 0
    assert len((tmp_path / "simulated-registry.csv").read_text().splitlines()) == 4073
    (tmp_path / "registry.toml").write_text("mine")
    assert cea("example", "registry", "--out", tmp_path).exit_code == 2
    assert (tmp_path / "registry.toml").read_text() == "mine"


def test_help_imports_nothing_heavy():
    code = "import sys, cea_engine.command.cli; print({'numpy', 'pandas', 'pydantic', 'streamlit'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("host", "environment", "message"),
    [
        ("0.0.0.0", {}, "set CEA_NO_SIGN_IN=1"),
        ("0.0.0.0", {"CEA_NO_SIGN_IN": "0"}, "set CEA_NO_SIGN_IN=1"),
        ("127.0.0.1", {"CEA_OIDC_CLIENT_ID": "cea", "CEA_NO_SIGN_IN": "1"}, "only partly set up"),
        ("127.0.0.1", {"CEA_WORKSPACE_DAYS": "never"}, "should be a number above 0"),
        ("127.0.0.1", {"CEA_PUBLIC_URL": "https://example.invalid/cea"}, "should be CEA_BASE_PATH"),
    ],
)
def test_the_server_refuses_unsafe_or_mistaken_settings(host, environment, message, monkeypatch):
    monkeypatch.setattr("cea_engine.command.server._check_address", lambda *_: pytest.fail("it was about to listen"))
    outcome = CliRunner().invoke(main, ["serve", "--host", host], env=environment)
    assert (outcome.exit_code, message in outcome.stderr) == (2, True)


def test_a_closed_pipe_ends_the_command_quietly():
    command = [sys.executable, "-m", "cea_engine", "open", FIXTURES / "version-1-draws.cea", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_an_unexpected_error_is_one_line_without_a_traceback():
    script = "from cea_engine.command import batch, cli; batch.write_example = None; cli.main(['example'])"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1)
    assert "TypeError" in ended.stderr

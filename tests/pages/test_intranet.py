import io
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import cea_engine
from cea_engine.command.health import is_healthy
from cea_engine.models.draws.examples import simulate_screening
from cea_engine.runs.saved.file import read_saved
from pages.frame.routes import ROUTES
from tests.pages.driver import FIT_TIMEOUT, Server, free_port, wait_for
from tests.support import FIXTURES, SURVIVAL, changed, write_case

NGINX = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off; client_body_temp_path body; proxy_temp_path proxy;
  fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
  server {{ listen 127.0.0.1:{port}; {location} }}
}}"""


@contextmanager
def running(command, url):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(url, process)
        yield
    finally:
        process.kill()
        process.wait()


def nginx(folder, port, server):
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program and not os.environ.get("CI"):
        pytest.skip("This test needs nginx.")
    location = (Path(__file__).parents[2] / "deploy" / "nginx-location.conf").read_text()
    (folder / "nginx.conf").write_text(NGINX.format(port=port, location=location.replace("8501", str(server.port))))
    command = [program, "-p", folder, "-c", "nginx.conf", "-e", "nginx.log"]
    return running(command, f"http://127.0.0.1:{port}/cea/_stcore/health")


def sign_in(visitor, subject):
    visitor.page.get_by_role("button", name="Sign in").click()
    visitor.page.locator("input[name=sub]").fill(subject)
    visitor.page.get_by_role("button", name="Authorize").click()
    expect(visitor.page.get_by_text("Signed in as")).to_be_visible()
    visitor.settle()


def test_signed_in_users_behind_nginx_see_only_their_own_work(visit, tmp_path):
    provider, port = free_port(), free_port()
    issuer, url = f"http://127.0.0.1:{provider}", f"http://127.0.0.1:{port}/cea"
    settings = {"CEA_OIDC_CLIENT_ID": "cea", "CEA_OIDC_CLIENT_SECRET": "secret", "CEA_BASE_PATH": "cea"}
    simulate_screening(10_000).to_csv(tmp_path / "large.csv", index=False)
    assert (tmp_path / "large.csv").stat().st_size > 2**20  # nginx's usual limit
    with (
        running([sys.executable, Path(__file__).with_name("mock_provider.py"), str(provider)], issuer),
        Server(tmp_path, CEA_OIDC_ISSUER=issuer, CEA_PUBLIC_URL=url, **settings) as server,
        nginx(tmp_path, port, server),
    ):
        owner = visit(f"{url}/data")  # a deep link to a cold server
        expect(owner.page.locator("h1")).to_have_text("Sign in")
        expect(owner.page.locator("input")).to_have_count(0)
        sign_in(owner, "first")
        owner.click("Simulations")
        owner.upload(tmp_path / "large.csv")
        owner.go("Run")
        owner.page.get_by_role("button", name="Run the analysis").click()
        answer = owner.answer()
        owner.go("Report and save")
        assert b"Questionnaire" in owner.download("Download the draws").read_bytes()

        other = visit(owner.page.url)
        for route in ROUTES[1:]:
            other.page.goto(f"{url}/{route.name}")
            expect(other.page.locator("h1")).to_have_text("Sign in")
        sign_in(other, "second")
        [folder] = (tmp_path / "workspaces").iterdir()
        other.page.goto(f"{url}/results?w={folder.name}")
        expect(other.page.locator("h1")).to_have_text("Results")
        other.settle()
        expect(other.page.locator(".answer")).to_have_count(0)

        owner.page.goto(f"{url}/results")
        assert owner.answer() == answer
        owner.click("Delete my data")
        owner.click("Delete everything")
        expect(owner.main).to_contain_text("have been deleted")
        assert not folder.exists()


def test_a_run_survives_the_server_being_killed(visit, tmp_path):
    analysis = write_case(tmp_path, changed(SURVIVAL, sampler={"iterations": 12_000}))
    with Server(tmp_path, CEA_CHECKPOINT_SECONDS="0.2") as first:
        assert is_healthy(first.port)
        analyst = visit(first.url)
        analyst.upload(FIXTURES / "version-1-draws.cea")
        earlier = analyst.answer()
        analyst.go("Home")
        analyst.upload(analysis)
        analyst.upload(tmp_path / "patients.csv")
        analyst.go("Run")
        link = analyst.page.url
        analyst.page.get_by_role("button", name="Run the analysis").click()
        deadline = time.monotonic() + FIT_TIMEOUT / 1000
        while not list(tmp_path.glob("workspaces/*/checkpoints/*.zip")) and time.monotonic() < deadline:
            time.sleep(0.02)
    assert not is_healthy(first.port)
    analyst.context.close()
    with Server(tmp_path, port=first.port):
        analyst = visit(link)
        analyst.page.get_by_role("button", name="Resume the run").click()
        analyst.answer()
        analyst.go("Report and save")
        resumed = read_saved(io.BytesIO(analyst.download("Save the analysis").read_bytes()), "saved").result
        analyst.go("Home")
        expect(analyst.main).to_contain_text(earlier)
    assert "resumed from iteration" in first.log.read_text()
    np.testing.assert_array_equal(resumed.draws.cost, cea_engine.run(analysis).draws.cost)


def test_an_analysis_file_cannot_name_a_path_on_the_server(server, visit, tmp_path):
    write_case(tmp_path)
    analysis = write_case(tmp_path, changed(SURVIVAL, data={"file": str(tmp_path / "patients.csv")}))
    analyst = visit(server.url)
    analyst.upload(analysis)
    analyst.go("Run")
    expect(analyst.main).to_contain_text('needs the file "patients.csv". Upload it')

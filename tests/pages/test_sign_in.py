"""Behind the shipped nginx file, over HTTPS with a private authority, and with a provider on loopback."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from cea_engine.command.cli import main
from cea_engine.models.draws.examples import simulate_screening
from tests.pages.certificates import trusting, write_certificates
from tests.pages.driver import Server, free_port, wait_for

NGINX = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off; client_body_temp_path body; proxy_temp_path proxy;
  fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
  server {{ listen 127.0.0.1:{port} ssl; ssl_certificate server.pem; ssl_certificate_key server.pem;
  {location} }}
}}"""


@contextmanager
def running(command, url):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(url, process, trusting=trusting())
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
    return running(command, f"https://127.0.0.1:{port}/cea/_stcore/health")


@contextmanager
def hospital(folder):
    (authority, certificate), provider, port = write_certificates(folder), free_port(), free_port()
    settings = {
        "CEA_OIDC_ISSUER": f"https://127.0.0.1:{provider}",
        "CEA_OIDC_CLIENT_ID": "cea",
        "CEA_OIDC_CLIENT_SECRET": "secret",
        "CEA_OIDC_GROUPS": "analysts",
        "CEA_BASE_PATH": "cea",
        "CEA_PUBLIC_URL": f"https://LocalHost:{port}/cea",
        "CEA_ORGANISATION": "<b>Trust</b>",
        "SSL_CERT_FILE": str(authority),
    }
    command = [sys.executable, Path(__file__).with_name("mock_provider.py"), str(provider), certificate]
    with (
        running(command, settings["CEA_OIDC_ISSUER"]),
        Server(folder, **settings) as server,
        nginx(folder, port, server),
    ):
        yield SimpleNamespace(url=f"https://localhost:{port}/cea", settings=settings | {"CEA_DATA_DIR": str(folder)})


def sign_in(visitor, subject):
    visitor.page.get_by_role("button", name="Sign in").click()
    visitor.page.locator("input[name=sub]").fill(subject)
    visitor.page.get_by_role("button", name="Authorize").click()
    expect(visitor.page.get_by_role("button", name="Sign out")).to_be_attached()
    visitor.settle()


def status_of(url, cookies):
    jar = "; ".join(f"{each['name']}={each['value']}" for each in cookies)
    with httpx.Client(verify=trusting(), trust_env=False) as client:
        return client.get(url, headers={"cookie": jar}).status_code


def test_users_sign_in_share_and_sign_out(visit, tmp_path):
    simulate_screening(10_000).to_csv(tmp_path / "large.csv", index=False)
    assert (tmp_path / "large.csv").stat().st_size > 2**20  # nginx's usual limit
    with hospital(tmp_path) as site:
        examined = CliRunner().invoke(main, ["doctor"], env=site.settings)
        assert (examined.exit_code, f"must know {site.url}/oauth2callback" in examined.stdout) == (0, True)
        examined = CliRunner().invoke(main, ["doctor"], env=site.settings | {"SSL_CERT_FILE": None})
        assert (examined.exit_code, "Set SSL_CERT_FILE" in examined.stdout) == (1, True)

        owner = visit(f"{site.url}/data")  # a deep link to a cold server
        expect(owner.page.locator("h1")).to_have_text("Sign in")
        expect(owner.page.locator(".wordmark")).to_contain_text("<b>Trust</b>")
        expect(owner.page.locator("input")).to_have_count(0)
        sign_in(owner, "first")  # who is in forty groups
        cookies = owner.context.cookies(site.url)
        own = [each for each in cookies if each["name"].startswith("_streamlit_user")]
        assert (all(each["secure"] for each in cookies), all(each["httpOnly"] for each in own)) == (True, True)
        assert max(each["expires"] for each in own) < owner.page.evaluate("Date.now() / 1000") + 12 * 3600 + 60
        owner.go("Home")
        owner.click("Simulations")
        owner.upload(tmp_path / "large.csv")
        owner.go("Run")
        owner.page.get_by_role("button", name="Run the analysis").click()
        answer = owner.answer()
        owner.go("Report and save")
        owner.click("Make a view-only link")
        link = owner.main.locator("code").inner_text()
        with owner.page.expect_download() as download:
            owner.page.get_by_role("button", name="Download the draws").click()
        assert [status_of(download.value.url, each) for each in (cookies, [])] == [200, 403]

        outsider = visit(link)
        sign_in(outsider, "outsider")
        expect(outsider.main).to_contain_text("in no group that may use this dashboard")
        expect(outsider.page.locator(".answer")).to_have_count(0)

        other = visit(link)
        expect(other.page.locator("h1")).to_have_text("Sign in")
        sign_in(other, "second")
        assert other.answer() == answer  # signing in led back to the link
        [folder] = (tmp_path / "workspaces").iterdir()
        other.page.goto(f"{site.url}/results?w={folder.name}")
        expect(other.main).to_contain_text("There are no findings yet")

        second_tab = visit(f"{site.url}/report", context=owner.context)
        expect(second_tab.page.get_by_role("button", name="Download the draws")).to_be_visible()
        owner.page.get_by_role("button", name="Sign out").click()
        expect(second_tab.page.locator("h1")).to_have_text("Sign in")
        assert status_of(download.value.url, cookies) == 403
        owner.context.add_cookies(cookies)  # as someone who had copied them would
        second_tab.page.reload()
        expect(second_tab.page.locator("h1")).to_have_text("Sign in")

        for record in (tmp_path / "sign-ins").iterdir():
            os.utime(record, (0, 0))  # long idle
        expect(other.page.locator("h1")).to_have_text("Sign in")

    entries = [json.loads(line) for line in (tmp_path / "audit.jsonl").read_text().splitlines()]
    done = [(entry["who"].split()[0], entry["action"]) for entry in entries]
    assert [action for who, action in done if who == "first"] == [
        *("signed in", "uploaded", "ran", "shared", "downloaded", "signed out")
    ]
    assert {("outsider", "was refused"), ("second", "viewed")} <= set(done)
    assert not any(secret in str(entries) for secret in ("large.csv", folder.name, link.rpartition("=")[2]))

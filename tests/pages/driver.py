"""A real server and a real browser, for tests and benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

QUIET_BROWSER = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-gpu",
]
FIT_TIMEOUT = 240_000
expect.set_options(timeout=30_000)


def chromium_path():
    names = (os.environ.get("CEA_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(url, process, seconds=90, trusting=None):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trusting))
    for _ in range(seconds * 5):
        assert process.poll() is None, "the server ended"
        try:
            return opener.open(url, timeout=2).close()
        except OSError:
            time.sleep(0.2)
    raise TimeoutError(url)


class Server:
    def __init__(self, folder, command=(sys.executable, "-m", "cea_engine"), port=None, **environment):
        self.folder, self.command, self.port = folder, command, port or free_port()
        self.environment = {**os.environ, "CEA_DATA_DIR": str(folder), **environment}
        self.url = f"http://127.0.0.1:{self.port}/{environment.get('CEA_BASE_PATH', '')}".rstrip("/")
        self.log = folder / "server.log"

    def __enter__(self):
        with self.log.open("ab") as log:
            command = [*self.command, "serve", "--port", str(self.port)]
            self.process = subprocess.Popen(command, env=self.environment, stdout=log, stderr=log, cwd=self.folder)
        wait_for(f"{self.url}/_stcore/health", self.process)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


@contextmanager
def launched_browser(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=[*QUIET_BROWSER, *flags])
        yield browser
        browser.close()


class Visitor:
    """One person in a browser of their own."""

    def __init__(self, browser, url, width=1280, height=720, scheme="light", context=None):
        """With the `context` of another, it is a second tab of theirs."""
        size = {"width": width, "height": height}
        self.context = context or browser.new_context(viewport=size, color_scheme=scheme, reduced_motion="reduce")
        self.requests = []
        self.context.on("request", lambda request: self.requests.append(request.url))
        self.page = self.context.new_page()
        self.page.set_default_timeout(60_000)
        self.main = self.page.get_by_test_id("stMain")
        self.page.goto(url)
        self.page.locator("h1").first.wait_for()
        self.settle()

    def settle(self):
        """Wait until the script has been still for a moment."""
        still = 0
        for _ in range(1200):
            idle = self.page.get_by_test_id("stApp").get_attribute("data-test-script-state") == "notRunning"
            still = still + 1 if idle else 0
            if still >= 4:
                return
            self.page.wait_for_timeout(60)
        raise TimeoutError("the page never settled")

    def go(self, title):
        self.page.get_by_test_id("stSidebarNavLink").filter(has=self.page.get_by_text(title, exact=True)).click()
        if title not in ("Home", "Run"):  # one has another heading, and the other may lead straight on
            expect(self.page.locator("h1")).to_have_text(title)
        self.settle()

    def click(self, name):
        self.page.get_by_role("button", name=name).first.click()
        self.page.wait_for_timeout(300)
        self.settle()

    def upload(self, path, index=0):
        """Waits for an uploader that takes such a file, and then for it to be replaced by an empty one."""
        uploader = self.main.locator(f'input[type=file][accept*="{path.suffix}"]').nth(index).element_handle()
        uploader.set_input_files(path)
        self.page.wait_for_function("uploader => !uploader.isConnected", arg=uploader)
        self.settle()

    def field(self, label):
        return self.page.get_by_label(label, exact=isinstance(label, str)).and_(self.page.locator("input")).first

    def type(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).press("Enter")
        self.settle()

    def choose(self, label, option):
        self.field(label).click()
        self.field(label).fill(option)
        self.page.get_by_role("option", name=option).first.click()
        self.page.locator("h1").click()  # closes a list that stays open; Escape would clear the choice
        self.settle()

    def agree(self, name):
        """Answer the question that has come up."""
        self.page.get_by_role("dialog").get_by_role("button", name=name).click()
        expect(self.page.get_by_role("dialog")).to_have_count(0)
        self.settle()

    def confirm_guesses(self):
        while self.main.get_by_role("button", name="Confirm").count():
            self.click("Confirm")

    def unfold(self, title):
        self.main.locator("summary").filter(has_text=title).first.click()
        self.page.wait_for_timeout(300)
        self.settle()

    def drag(self, slider, *shares):
        """Takes hold of a slider, and moves it through those shares of its length. The button stays down."""
        box = slider.bounding_box()
        places = [(box["x"] + 8 + share * (box["width"] - 16), box["y"] + box["height"] / 2) for share in shares]
        self.page.mouse.move(*places[0])
        self.page.mouse.down()
        for place in places[1:]:
            self.page.mouse.move(*place, steps=4)

    def run_example(self, name):
        self.page.locator(f".st-key-run-{name} button").first.click()

    def answer(self):
        """The sentence that opens the Results page, once a run has led there."""
        expect(self.page.locator("h1")).to_have_text("Results", timeout=FIT_TIMEOUT)
        self.settle()
        return self.page.locator(".answer").inner_text()

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).first.click()
        return download.value.path()

    def chart(self, title):
        return self.page.locator(f'[class*="st-key-chart-{title}"] .js-plotly-plot').first

    def problems(self):
        failures = self.page.locator('[data-testid="stException"], [data-testid="stAlertContentError"]')
        return failures.all_inner_texts()

    def screenshot(self, path, whole=True):
        size = self.page.viewport_size
        if whole:
            height = self.page.get_by_test_id("stMainBlockContainer").bounding_box()["height"]
            self.page.set_viewport_size({"width": size["width"], "height": max(size["height"], int(height))})
        self.page.wait_for_timeout(1200)
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)

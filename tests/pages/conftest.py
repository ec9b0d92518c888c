import os

import pytest

from tests.pages.certificates import browser_flag
from tests.pages.driver import Server, Visitor, chromium_path, launched_browser

ON_THIS_HOST = ("http://127.0.0.1:", "https://127.0.0.1:", "https://localhost:", "blob:", "data:", "file:")


@pytest.fixture(scope="session")
def browser():
    if chromium_path() is None and not os.environ.get("CI"):
        pytest.skip("Browser tests need Chromium on PATH, or its path in CEA_CHROMIUM.")
    with launched_browser(browser_flag()) as launched:
        yield launched


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens a new browser. Every test also checks that no request tried to leave the host."""
    visitors = []

    def new_visitor(url, **options):
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield new_visitor
    requests = [url for visitor in visitors for url in visitor.requests]
    for visitor in visitors:
        visitor.context.close()
    assert [url for url in requests if not url.startswith(ON_THIS_HOST)] == []

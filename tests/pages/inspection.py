"""What every page must pass, whatever it shows."""

from axe_playwright_python.sync_playwright import Axe

OVERFLOWING = """() => [...document.querySelectorAll("table.figures")]
  .filter((table) => table.offsetParent && table.scrollWidth > table.parentElement.clientWidth + 1)
  .map((table) => table.innerText.slice(0, 80))"""


def barriers(page):
    """axe-core's serious and critical findings. Streamlit's own list of pages fails, and is left out."""
    found = Axe().run(page, context="main", options={"resultTypes": ["violations"]}).response["violations"]
    return [(each["id"], each["nodes"][0]["html"][:200]) for each in found if each["impact"] in ("serious", "critical")]


def overflowing_tables(page):
    return page.evaluate(OVERFLOWING)

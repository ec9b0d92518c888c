import io
import os
import re
import shutil
import subprocess

import docx
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from cea_engine.report.files import result_files
from tests.pages.inspection import barriers
from tests.runs.test_saved import opened
from tests.support import FIXTURES

COUNT_MESSAGES = """() => {
  const send = WebSocket.prototype.send;
  window.sent = 0;
  WebSocket.prototype.send = function (message) { window.sent++; send.call(this, message); };
}"""


def foot_of(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"]


def test_a_chair_moves_the_sliders_presents_and_takes_a_word_report(server, visit):
    chair = visit(server.url)
    page = chair.page
    page.get_by_role("button", name="Run this example").first.click()
    first, room = chair.answer(), page.locator(".room")
    assert 25 < int(re.search(r"\((\d+)%\)", first)[1]) < 75  # the first example is a close decision
    expect(room.locator("svg[role=img]")).to_have_count(2)
    assert (room.locator(".tile").count(), foot_of(room) <= 720, barriers(page)) == (4, True, [])

    wtp, chance = room.get_by_role("slider", name="Willingness to pay"), room.locator(".tile b").last
    before = chance.inner_text(), room.locator(".cursor").first.get_attribute("x1")
    page.evaluate(COUNT_MESSAGES)
    chair.drag(wtp, 0.5, 0.8, 1)
    expect(room.locator(".answer")).to_contain_text("At £50,000 per QALY")
    assert before[0] != chance.inner_text()
    assert (before[1] != room.locator(".cursor").first.get_attribute("x1"), page.evaluate("sent")) == (True, 0)
    page.mouse.up()
    expect(chair.field(re.compile("Willingness to pay, κ"))).to_have_value("50000")
    wtp.press("ArrowLeft")
    expect(chair.field(re.compile("Willingness to pay, κ"))).to_have_value("49500")
    chair.type(re.compile("Willingness to pay, κ"), 25_000)
    expect(room.locator(".answer")).to_have_text(first)

    room.get_by_role("slider", name="What if").press("End")
    expect(room.locator(".answer")).to_contain_text(re.compile("^What if the price were £.* higher.*very unlikely"))
    room.get_by_role("button", name="Reset").click()
    expect(room.locator(".answer")).to_have_text(first)

    page.emulate_media(color_scheme="dark")
    chair.click("Present")
    expect(page.get_by_test_id("stSidebar")).to_be_hidden()
    assert (foot_of(room) <= 720, barriers(page)) == (True, [])
    for title in ("How sure are we?", "For whom?", "What would change it?", "Is more research worth it?"):
        page.keyboard.press("ArrowRight")
        expect(page.locator("h1")).to_have_text(title)
        chair.settle()
        assert foot_of(page.locator(".js-plotly-plot").first) <= 720
    page.keyboard.press("ArrowLeft")
    expect(page.locator("h1")).to_have_text("What would change it?")
    page.keyboard.press("Escape")
    assert chair.answer() == first

    chair.go("Report and save")
    chair.unfold("What only you can say")
    chair.type(re.compile("Source of funding"), "A public grant.")
    chair.click("Make the Word report")
    document = docx.Document(io.BytesIO(chair.download("Download the Word report").read_bytes()))
    assert (len(document.inline_shapes) > 10, first in [each.text for each in document.paragraphs]) == (True, True)
    assert "A public grant." in [cell.text for cell in document.tables[-1].column_cells(1)]
    chair.go("Home")
    for locator in (
        chair.main.get_by_role("button", name="Open", exact=True),
        page.get_by_role("button", name="Simulations"),
    ):
        assert foot_of(locator.first) <= 720


def test_the_report_follows_its_slider_offline_and_prints_without_half_empty_pages(browser, tmp_path):
    if not shutil.which("pdftoppm") and not os.environ.get("CI"):
        pytest.skip("This test needs Poppler.")
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        for name in ("version-2-survival", "version-2-partitioned"):
            result = opened((FIXTURES / f"{name}.cea").read_bytes()).result
            (tmp_path / "report.html").write_bytes(result_files(result)["report.html"]())
            page.goto((tmp_path / "report.html").as_uri())
            expect(page.locator(".js-plotly-plot")).to_have_count(page.locator(".figure").count())
            page.get_by_role("slider", name="Willingness to pay").press("Home")
            expect(page.locator(".answer")).to_have_text(result.answer(0))
            assert barriers(page) == []
            page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
            subprocess.run(["pdftoppm", "-r", "20", "-gray", "report.pdf", name], cwd=tmp_path, check=True)
            for sheet in sorted(tmp_path.glob(f"{name}*.pgm"))[:-1]:
                inked = (np.array(Image.open(sheet)) < 240).any(axis=1)[:-14]  # above the page number
                assert np.flatnonzero(inked)[-1] / len(inked) > 0.55, sheet.name
            text = subprocess.check_output(["pdftotext", "-l", "1", "report.pdf", "-"], cwd=tmp_path, text=True)
            for expected in ("At £25,000 per", "Horizon", "Discounting", "Perspective", "Caveats"):
                assert expected in text
            second = subprocess.check_output(
                ["pdftotext", "-f", "2", "-l", "2", "report.pdf", "-"], cwd=tmp_path, text=True
            )
            assert second.startswith("Results")

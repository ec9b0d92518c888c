import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.pages.grids import enter

RATES, MONTHS = {"Control": 0.05, "Drug": 0.03}, np.arange(0, 49, 4)


def test_a_published_figure_is_clicked_rebuilt_and_taken_to_an_answer(server, visit, tmp_path):
    Image.new("RGB", (1000, 400), "white").save(tmp_path / "figure.png")
    analyst = visit(server.url, height=1100)
    page = analyst.page
    analyst.click("Partitioned survival")
    analyst.main.get_by_text("A published curve", exact=True).click()
    analyst.unfold("Click the curves")
    tool = page.locator(".digitiser")
    tool.get_by_label("Picture of the figure").set_input_files(tmp_path / "figure.png")
    canvas = tool.locator("canvas")
    expect(canvas).to_be_visible()

    def click(month, alive):
        box = canvas.bounding_box()
        page.mouse.click(box["x"] + box["width"] * (0.1 + month / 60), box["y"] + box["height"] * (0.9 - 0.8 * alive))

    for point in ((0, 0), (48, 0), (0, 1)):
        click(*point)
    tool.get_by_label("Time at that mark").fill("48")
    tool.get_by_label("Times in the at-risk table").fill("0 24")
    for arm, rate in RATES.items():
        for month in MONTHS[1:]:
            click(month, np.exp(-rate * month))
        tool.get_by_label("Arm").fill(arm)
        tool.get_by_label("Numbers at risk").fill(f"200 {200 * np.exp(-rate * 20):.0f}")
        tool.get_by_role("button", name="Add this curve").click()
        expect(tool.get_by_label("Arm")).to_have_value("")
        analyst.settle()
    analyst.choose("Time unit", "months")
    rebuilt = pd.read_csv(analyst.download("Download the rebuilt patients"))
    deaths = rebuilt.groupby("arm")["event"].sum()
    assert deaths.to_dict() == pytest.approx({arm: -200 * np.expm1(-48 * rate) for arm, rate in RATES.items()}, abs=4)

    analyst.click("Next: Survival curves")
    expect(analyst.main).to_contain_text("Average of the plausible")
    analyst.choose("Curve", "Exponential")
    analyst.click("Next: Model")
    expect(analyst.main).to_contain_text("no QALYs accrue")
    enter(analyst, "States", 0, 2, "0.8")
    page.get_by_role("button", name="Run the analysis").click()
    assert "Drug is very likely to be cost-effective against Control" in analyst.answer()
    expect(analyst.main).to_contain_text("lies beyond the data")

import numpy as np
from playwright.sync_api import expect

from tests.pages.grids import enter, paste
from tests.pages.inspection import barriers


def test_a_model_is_built_from_blank_and_its_break_even_price_is_found_by_dragging(server, visit):
    analyst = visit(server.url, height=1000)
    page = analyst.page
    analyst.click("Cohort model")
    paste(analyst, "States", 0, 0, [["Well", 1, "price", 1], ["Ill", "", "", 0.5], ["Dead", "", "", ""]])
    expect(analyst.main).to_contain_text('Cost of "Well": there is no parameter "price"')
    paste(analyst, "Inputs", 0, 0, [["price", 0, "", 9000], ["p", "beta(20, 80)", "", "p / 2"]], new_row=True)
    expect(page.locator('[data-testid="stDataFrame"]:visible').first).to_contain_text("beta(20, 80)")
    paste(analyst, "Transitions", 0, 2, [["p", ""], ["", 1]])
    expect(analyst.main).to_contain_text("sum to 0.2, not 1")
    enter(analyst, "Transitions", 0, 1, "rest")

    def years(risk):
        """Twenty cycles in which that share fall ill, each then for one cycle, by the trapezoid rule."""
        well = (1 - risk) ** np.arange(21)
        return np.trapezoid(well), np.trapezoid(well) + 0.5 * np.trapezoid([0, *risk * well[:-1]])

    expect(analyst.main).to_contain_text(f"{years(0.2)[1]:.3f}")
    page.get_by_role("button", name="Run the analysis").click()
    assert "New treatment is very likely to be cost-effective against Usual care" in analyst.answer()

    page.set_viewport_size({"width": 1280, "height": 720})
    analyst.go("Explorer")
    explorer, even = page.locator(".explorer"), 25_000 * (years(0.1)[1] - years(0.2)[1]) / years(0.1)[0]
    price = explorer.get_by_role("slider", name="Price, New treatment")
    low, high = (float(price.get_attribute(end)) for end in ("min", "max"))
    analyst.drag(price, *((value - low) / (high - low) for value in (9000, 0.97 * even)))
    expect(explorer.locator(".tile small").first).to_contain_text("+£")  # with the button still down
    expect(explorer.locator(".verdict")).to_contain_text("New treatment is best")
    analyst.drag(price, (1.03 * even - low) / (high - low))
    expect(explorer.locator(".verdict")).to_contain_text("Usual care is best")
    page.mouse.up()
    expect(explorer).to_have_attribute("data-settled", "true")
    box = explorer.bounding_box()
    assert (box["y"] + box["height"] <= 720, barriers(page)) == (True, [])
    explorer.get_by_role("button", name="Play").click()
    expect(explorer.locator("output")).not_to_have_text("Year 0")
    explorer.get_by_label("Name of the scenario").fill("Too dear")
    explorer.get_by_role("button", name="Keep as a scenario").click()
    expect(analyst.main.locator("td").filter(has_text="Too dear")).to_be_attached()
    analyst.go("Sensitivity")
    expect(analyst.main).to_contain_text(f"At {round(even, -1):,.0f}: New treatment is best below")


def test_a_scenario_shows_five_models_and_the_truth(server, visit):
    analyst = visit(server.url)
    analyst.click("Cohort model")
    analyst.choose("Start a new analysis from a template or a scenario", "Scenario 3: rising risk, fading effect, ext")
    analyst.page.get_by_role("button", name="Run the analysis").click()
    analyst.answer()
    analyst.go("Extrapolation")
    for name in ("Unadjusted", "Linear interaction", "Monotonic spline", "Truth"):
        expect(analyst.chart("net-benefit-by-starting-age").locator(".legend")).to_contain_text(name)
    for title in ("Model checks", "Data"):
        analyst.go(title)
        assert analyst.problems() == []

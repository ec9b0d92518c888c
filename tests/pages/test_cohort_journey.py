import numpy as np
from playwright.sync_api import expect

from tests.pages.grids import enter


def test_a_three_state_model_is_built_from_blank_and_taken_to_a_ceac(server, visit):
    analyst = visit(server.url)
    analyst.page.set_viewport_size({"width": 1366, "height": 1100})
    analyst.click("Cohort model")
    enter(analyst, "States", 0, 100, "Well")
    enter(analyst, "States", 1, 100, "Ill")
    enter(analyst, "States", 2, 100, "Dead", new_row=True)
    enter(analyst, "States", 0, 440, "price")
    expect(analyst.main).to_contain_text('Cost of "Well": there is no parameter "price"')
    enter(analyst, "States", 0, 700, "1")
    enter(analyst, "States", 1, 700, "0.5")
    for row, (name, value) in enumerate((("price", "0"), ("p", "beta(20, 80)"))):
        enter(analyst, "Parameters", row, 100, name, new_row=True)
        enter(analyst, "Parameters", row, 400, value)
    enter(analyst, "Transitions", 0, 600, "p")
    expect(analyst.main).to_contain_text("sum to 0.2, not 1")
    enter(analyst, "Transitions", 0, 350, "rest")
    enter(analyst, "Transitions", 1, 900, "1")
    for row, (name, value) in enumerate((("price", "9000"), ("p", "p / 2")), 1):
        if row == 2:
            enter(analyst, "Strategies", row, 100, "New treatment", new_row=True)
        enter(analyst, "Strategies", row, 450, name)
        enter(analyst, "Strategies", row, 900, value)
    # Twenty cycles of 20% falling ill, each then ill for one cycle, by the trapezoid rule.
    well, ill = [0.8**year for year in range(21)], [0, *(0.2 * 0.8**year for year in range(20))]
    expect(analyst.main).to_contain_text(f"{np.trapezoid(well) + 0.5 * np.trapezoid(ill):.3f}")
    expect(analyst.chart("states-and-cohort-trace")).to_contain_text("Dead")

    analyst.page.get_by_role("button", name="Run the analysis").click()
    assert "New treatment is very likely to be cost-effective against Usual care" in analyst.answer()
    expect(analyst.chart("how-sure-are-we")).to_be_visible()
    analyst.go("Cohort and sensitivity")
    expect(analyst.page.locator(".answer")).to_contain_text("most sensitive to p")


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

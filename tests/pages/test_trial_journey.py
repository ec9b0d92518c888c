from playwright.sync_api import expect

from cea_engine.models.trial.examples import simulate_trial
from tests.pages.driver import FIT_TIMEOUT


def test_a_trial_with_dropout_goes_from_a_workbook_to_the_ceac_and_rival_models(server, visit, tmp_path):
    simulate_trial(3, 120).to_excel(tmp_path / "trial.xlsx", index=False)
    analyst = visit(server.url)
    analyst.click("Trial")
    analyst.upload(tmp_path / "trial.xlsx")
    expect(analyst.field("Time of utility\\_6")).to_have_value("6")
    expect(analyst.main).to_contain_text("What is missing")
    analyst.confirm_guesses()
    analyst.go("Model")
    analyst.unfold("Advanced")
    analyst.type("Iterations a chain", 100)
    analyst.choose("Effect family", "Bernoulli")
    expect(analyst.main).to_contain_text("cannot hold more than two different values")
    analyst.click("Use the normal family")
    analyst.page.get_by_role("button", name="Run the analysis").click()
    assert "per QALY, Exercise programme is" in analyst.answer()
    analyst.unfold("These charts in detail")
    expect(analyst.chart("how-sure-are-we")).to_be_visible()
    analyst.click("Overlay the conventional estimates")
    expect(analyst.chart("net-benefit").locator(".legend")).to_contain_text("Regression and bootstrap")
    analyst.go("Missing data")
    expect(analyst.page.locator(".answer")).to_contain_text("if data are missing at random")
    analyst.go("Compare models")
    analyst.click("Fit the candidate models")
    expect(analyst.main).to_contain_text("used for the results", timeout=FIT_TIMEOUT)
    analyst.go("Model checks")
    assert [problem for problem in analyst.problems() if "Not converged" not in problem] == []

"""The ways in which a new user once lost work."""

import re
import zipfile

from playwright.sync_api import expect

from tests.pages.grids import enter
from tests.support import FIXTURES, patients


def card(analyst, name):
    return analyst.page.locator('[class*="st-key-analysis-"]').filter(has=analyst.page.get_by_text(name, exact=True))


def press(analyst, name, button):
    card(analyst, name).get_by_role("button", name=button).click()
    analyst.page.wait_for_timeout(300)
    analyst.settle()


def run(analyst):
    analyst.page.get_by_role("button", name="Run the analysis").click()
    return analyst.answer()


def test_edits_survive_other_kinds_other_runs_and_other_tabs(server, visit):
    analyst = visit(server.url)
    analyst.run_example("four-state")
    first = analyst.answer()
    analyst.go("Model")
    analyst.type("Discount costs (% a year)", 0)
    second = run(analyst)
    assert first != second

    other_tab = visit(analyst.page.url)
    analyst.go("Model")
    analyst.type("Discount costs (% a year)", 9)
    analyst.type("Name of the analysis", "Kidneys")
    analyst.choose("Run on show", "1. ")
    expect(analyst.field("Discount costs (% a year)")).to_have_value("9")
    expect(analyst.field("Name of the analysis")).to_have_value("Kidneys")
    analyst.go("Results")
    analyst.page.reload()
    assert analyst.answer() == first
    other_tab.page.reload()
    assert other_tab.answer() == second

    analyst.go("Data")
    analyst.page.get_by_role("radiogroup", name="Kind of analysis").get_by_text("Trial").click()
    analyst.agree("No, leave it")
    analyst.page.get_by_role("radiogroup", name="Kind of analysis").get_by_text("Trial").click()
    analyst.agree("Start a new analysis")
    expect(analyst.main).to_contain_text("Trial file")
    expect(analyst.page.get_by_test_id("stSidebar")).not_to_contain_text(re.compile("Comparator|QALY"))
    analyst.go("Home")
    analyst.click("Cohort model")
    analyst.go("Home")
    expect(card(analyst, "Kidneys")).to_contain_text(second)
    press(analyst, "Kidneys", "Open")
    analyst.go("Run")
    analyst.type("Name of run 1", "Base case")
    analyst.main.get_by_role("button", name="Use its settings").last.click()
    analyst.agree("Replace them")
    analyst.go("Model")
    expect(analyst.field("Discount costs (% a year)")).to_have_value("3.5")
    expect(analyst.field("Name of the analysis")).to_have_value("Kidneys")
    analyst.click("Undo")
    expect(analyst.field("Discount costs (% a year)")).to_have_value("9")
    analyst.click("Redo")
    expect(analyst.field("Discount costs (% a year)")).to_have_value("3.5")
    analyst.choose("Run on show", "1. Base case")

    analyst.go("Home")
    press(analyst, "Kidneys", "Duplicate")
    press(analyst, "Kidneys", "Delete")
    analyst.agree("Delete the analysis")
    press(analyst, "Kidneys (2)", "Rename")
    analyst.type("Name of the analysis", "The copy")
    expect(card(analyst, "The copy")).to_contain_text("2 runs")
    other_tab.go("Incremental analysis")
    expect(other_tab.main).to_contain_text("Kidneys has been deleted")


def test_a_nameless_row_is_kept_and_clearing_a_state_is_asked_about(server, visit):
    analyst = visit(server.url)
    analyst.page.set_viewport_size({"width": 1366, "height": 1100})
    analyst.click("Cohort model")
    enter(analyst, "Inputs", 0, 1, "0.25", new_row=True)
    expect(analyst.main).to_contain_text("Inputs, row 1: kept, but not used")
    analyst.go("Data")
    analyst.go("Model")
    analyst.page.reload()
    enter(analyst, "Inputs", 0, 0, "risk")
    expect(analyst.main).not_to_contain_text("kept, but not used")
    enter(analyst, "Transitions", 0, 2, "risk")
    expect(analyst.main).to_contain_text("sum to 0.25, not 1")
    enter(analyst, "States", 1, 0, "")
    expect(analyst.page.get_by_role("dialog")).to_contain_text("the transitions to and from Dead")
    analyst.agree("No, leave it")
    expect(analyst.main).to_contain_text("sum to 0.25, not 1")


def test_a_typed_value_is_not_cleared_without_a_question(server, visit, tmp_path):
    patients().to_csv(tmp_path / "patients.csv", index=False)
    analyst = visit(f"{server.url}/data")
    analyst.upload(tmp_path / "patients.csv")
    analyst.go("Model")
    analyst.type("Horizon (years)", 3)
    analyst.go("Data")
    analyst.field("Time followed").click()
    analyst.field("Time followed").fill("age")
    analyst.page.get_by_role("option", name="age").first.click()
    expect(analyst.page.get_by_role("dialog")).to_contain_text("what you typed under “Horizon (years)”")
    analyst.agree("No, leave it")
    expect(analyst.field("Time followed")).to_have_value("years")
    analyst.go("Model")
    expect(analyst.field("Horizon (years)")).to_have_value("3")


def test_an_analysis_saved_without_data_opens_calmly(server, visit):
    colleague = visit(server.url)
    for kind in ("survival", "trial"):
        colleague.upload(FIXTURES / f"version-1-{kind}-no-data.cea")
        colleague.answer()
        for title in ("Data", "Model", "Run"):
            colleague.go(title)
            expect(colleague.main).to_contain_text("came without its data file")
            assert colleague.problems() == []
        colleague.go("Home")


def test_a_link_to_a_version_1_workspace_shows_all_its_work(server, visit):
    with zipfile.ZipFile(FIXTURES / "version-1-workspace.zip") as fixture:
        fixture.extractall(server.folder / "workspaces")
        identifier = fixture.namelist()[0].partition("/")[0]
    analyst = visit(f"{server.url}/results?w={identifier}")
    analyst.answer()
    expect(analyst.main).to_contain_text("Simulated screening, run 5")
    analyst.go("Home")
    expect(card(analyst, "A draft, never run")).to_contain_text("Not run yet")
    press(analyst, "Simulated registry", "Open")
    expect(analyst.main).to_contain_text(
        "cannot resume because its saved progress is damaged or from an earlier release"
    )
    analyst.click("Start it again")
    assert "New therapy" in analyst.answer()

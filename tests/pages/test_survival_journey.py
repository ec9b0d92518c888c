import re

import pandas as pd
from playwright.sync_api import expect

import cea_engine
from tests.models.survival.cohorts import claims_of
from tests.pages.driver import FIT_TIMEOUT, Server
from tests.support import patients

WTP = re.compile("Willingness to pay, κ")


def test_an_example_reaches_the_ceac_through_a_refresh_in_mid_run(server, visit):
    analyst = visit(server.url)
    page = analyst.page
    analyst.run_example("registry")
    expect(page.locator("h1")).to_have_text("Run")
    page.reload()
    assert "unlikely to be cost-effective against Radiotherapy" in analyst.answer()
    expect(analyst.main).to_contain_text("The corrected estimate leads")
    expect(analyst.chart("a-second-opinion").locator(".legend")).to_contain_text("Model alone")
    expect(page.locator(".room .legend").first).to_contain_text("Chemotherapy")

    analyst.type(WTP, 40_000)
    for title in ("Subgroups", "Data", "Results"):
        analyst.go(title)
        assert analyst.problems() == []
        expect(analyst.field(WTP)).to_have_value("40000")
    expect(page.locator(".answer")).to_contain_text("At £40,000 per life-year")
    expect(page.get_by_text("Out of date")).to_have_count(0)

    stranger = visit(f"{server.url}/results")
    expect(stranger.main).to_contain_text("There are no findings yet")
    assert stranger.page.url != page.url


def test_an_upload_is_corrected_run_extended_and_exported(server, visit, tmp_path):
    name = "![x](http://example.invalid/x.png) $a$ and $b$"
    frame = patients().replace({"New therapy": name}).astype({"cost": object})
    broken = frame.copy()
    broken.loc[3, "cost"] = "unknown"
    broken.to_csv(tmp_path / "patients.csv", index=False)
    frame.to_excel(tmp_path / "patients.xlsx", index=False)

    analyst = visit(f"{server.url}/data")
    analyst.upload(tmp_path / "patients.csv")
    expect(analyst.main).to_contain_text('column "cost", row 5: not a usable number')
    analyst.choose("Time unit", "months")
    analyst.upload(tmp_path / "patients.xlsx")
    analyst.confirm_guesses()
    assert analyst.problems() == []
    expect(analyst.main).to_contain_text(f"{frame['died'].sum()} deaths")
    expect(analyst.main.locator("th").filter(has_text=name)).to_be_visible()

    analyst.go("Model")
    expect(analyst.field("Time unit")).to_have_value("months")
    analyst.choose("Time unit", "years")
    analyst.page.get_by_text("Advanced: priors and sampler").click()
    analyst.type("Iterations a chain", 40)
    exported = analyst.download("Download the analysis file")
    (tmp_path / "analysis.toml").write_bytes(exported.read_bytes())
    analyst.page.get_by_role("button", name="Run the analysis").click()
    assert analyst.answer() == cea_engine.run(tmp_path / "analysis.toml").answer()

    analyst.go("Subgroups")
    assert "Not converged" in analyst.problems()[0]
    expect(analyst.chart("net-benefit-by-what-was-known")).to_contain_text("Sex: Female")
    assert len(pd.read_csv(analyst.download("Download each patient"))) == 300
    analyst.page.get_by_role("button", name="Extend the run").click()
    assert analyst.answer().startswith(f"At £25,000 per life-year, {name} is")

    analyst.go("Model")
    analyst.type("Horizon (years)", 3)
    analyst.go("Results")
    expect(analyst.main).to_contain_text("Out of date")
    analyst.go("Run")
    analyst.click("Use its settings")
    analyst.agree("Replace them")
    analyst.go("Results")
    expect(analyst.page.get_by_text("Out of date")).to_have_count(0)
    analyst.go("Run")
    analyst.click("Run the analysis")
    expect(analyst.main).to_contain_text("have been run before")


def test_claims_in_one_file_or_two_give_the_same_answer(server, visit, tmp_path):
    people, claims = claims_of(1, 120)
    for name, frame in {"together": people.merge(claims), "people": people, "claims": claims}.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    analyst, answers = visit(f"{server.url}/data"), []
    for files in (["together"], ["people", "claims"]):
        analyst.go("Data")
        analyst.upload(tmp_path / f"{files[0]}.csv")
        if files[1:]:
            analyst.agree("Guess the columns afresh")
            analyst.page.get_by_text("in a second file").click()
            expect(analyst.main).to_contain_text("Still to choose: the file of claims")
            analyst.upload(tmp_path / "claims.csv", 1)
        expect(analyst.main).to_contain_text(f"{len(claims):,} claims of 120 patients were counted")
        analyst.confirm_guesses()
        analyst.go("Model")
        analyst.choose("Which estimate leads", "The corrected estimate")
        analyst.page.get_by_role("button", name="Run the analysis").click()
        answers.append(analyst.answer())
        expect(analyst.chart("cumulative-cost")).to_be_visible()
        expect(analyst.main.locator("td").filter(has_text="End of life")).to_be_visible()
        assert analyst.problems() == []
    assert answers[0] == answers[1]


def test_other_pages_work_during_a_run_and_it_can_be_cancelled(server, visit, tmp_path):
    patients().to_csv(tmp_path / "patients.csv", index=False)
    analyst = visit(f"{server.url}/data")
    analyst.upload(tmp_path / "patients.csv")
    analyst.confirm_guesses()
    analyst.go("Model")
    analyst.page.get_by_text("Advanced: priors and sampler").click()
    analyst.type("Iterations a chain", 1_000_000)
    analyst.page.get_by_role("button", name="Run the analysis").click()
    expect(analyst.page.get_by_text("Chain 1:")).to_be_visible(timeout=FIT_TIMEOUT)
    analyst.page.reload()
    expect(analyst.page.locator(".running-answer")).to_contain_text("95% interval")
    answer, traces = (analyst.chart(title) for title in ("net-benefit-so-far", "live-traces"))
    expect(answer.locator(".legend")).to_contain_text("Corrected estimate")
    expect(traces).to_be_visible()
    tops = [
        analyst.page.locator(f".st-key-chart-{name}-0").bounding_box()["y"]
        for name in ("net-benefit-so-far", "live-traces")
    ]
    assert tops[0] < tops[1]
    analyst.go("Data")
    expect(analyst.main).to_contain_text("The arms at baseline")
    analyst.page.get_by_role("link", name="Watch the run").click()
    analyst.page.get_by_role("button", name="Cancel").click()
    expect(analyst.main).to_contain_text("The run was cancelled")


def test_a_deep_link_to_a_cold_server_gets_the_whole_frame(browser, visit, tmp_path):
    with Server(tmp_path) as cold:
        analyst = visit(f"{cold.url}/models")  # whose script has another name
        expect(analyst.page.locator("h1")).to_have_text("Compare models")
        expect(analyst.page.get_by_role("dialog")).to_have_count(0)
        expect(analyst.page.get_by_text("address is the key to your work")).to_be_visible()
        assert "?w=" in analyst.page.url

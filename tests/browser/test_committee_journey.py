import pytest
from playwright.sync_api import expect

from cea_engine.draws.examples import simulate_screening
from tests.support import FIXTURES


def test_draws_go_from_upload_to_a_report_and_a_colleague(server, visit, tmp_path):
    frame = simulate_screening(500)
    frame.iloc[:, :8].to_csv(tmp_path / "results.csv", sep=";", decimal=",", index=False)
    frame.iloc[:, 8:].to_csv(tmp_path / "inputs.csv", index=False)
    analyst = visit(server.url)
    page = analyst.page
    analyst.click("Simulations")
    analyst.upload(tmp_path / "results.csv")
    analyst.upload(tmp_path / "inputs.csv", 1)
    analyst.go("Run")
    page.get_by_role("button", name="Run the analysis").click()
    analyst.answer()
    analyst.choose("Comparator", "Blood test")
    expect(analyst.main).to_contain_text("Scan minus Blood test")
    page.get_by_text("SVG", exact=True).click()
    analyst.settle()
    analyst.chart("net-benefit").hover()
    with page.expect_download() as figure:
        analyst.chart("net-benefit").locator(".modebar-btn").first.click()
    assert figure.value.path().read_text().startswith("<svg")

    analyst.go("Incremental analysis")
    expect(analyst.main).to_contain_text("Extendedly dominated")
    analyst.go("Value of information")
    analyst.type("People affected each year", 10_000)
    analyst.choose("Parameters that one study would measure together", "prevalence")
    analyst.choose("A further study of", "sensitivity")
    expect(analyst.main).to_contain_text("Together (prevalence)")
    expect(analyst.chart("what-is-a-further-study-worth")).to_be_visible()

    analyst.go("Model")
    analyst.type("One unit of effect is called", "life-year")
    page.get_by_role("button", name="Run the analysis").click()
    answer = analyst.answer()
    analyst.go("Compare runs")
    expect(analyst.main).to_contain_text("data.effect_unit")
    analyst.go("Report and save")
    analyst.type("Perspective", "Health service")
    (tmp_path / "report.html").write_bytes(analyst.download("Download the report").read_bytes())
    (tmp_path / "saved.cea").write_bytes(analyst.download("Save the analysis").read_bytes())

    report = analyst.context.new_page()
    report.goto((tmp_path / "report.html").as_uri())
    expect(report.locator(".answer")).to_have_text(answer)
    expect(report.locator("body")).to_contain_text("Health service")
    expect(report.locator(".js-plotly-plot")).to_have_count(report.locator(".figure").count())

    colleague = visit(server.url)
    colleague.upload(tmp_path / "saved.cea")
    assert colleague.answer() == answer
    expect(colleague.page.get_by_text("Out of date")).to_have_count(0)


@pytest.mark.parametrize("kind", ["survival", "trial", "markov"])
def test_every_page_of_a_saved_analysis_opens_without_refitting(server, visit, kind):
    colleague = visit(server.url)
    colleague.upload(FIXTURES / f"version-1-{kind}.cea")
    colleague.answer()
    titles = colleague.page.get_by_test_id("stSidebarNavLink").all_inner_texts()
    assert len(titles) >= 10
    for title in titles:
        colleague.go(title.strip())
        assert [problem for problem in colleague.problems() if "Not converged" not in problem] == []


def test_an_ambiguous_file_gets_a_question(server, visit, tmp_path):
    rows = "".join(f'"1,{100 + index}",{index % 7},"2,{300 + index}",{index % 5}\n' for index in range(60))
    (tmp_path / "draws.csv").write_text("c.A,e.A,c.B,e.B\n" + rows)
    analyst = visit(server.url)
    analyst.click("Simulations")
    analyst.upload(tmp_path / "draws.csv")
    analyst.click("1,100 is 1100")
    expect(analyst.main).to_contain_text("read as thousands separators")

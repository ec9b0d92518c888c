import re

from playwright.sync_api import expect

from cea_engine.models.draws.examples import simulate_screening
from pages.frame.routes import ROUTES
from tests.pages.driver import FIT_TIMEOUT
from tests.pages.inspection import barriers, overflowing_tables
from tests.support import FIXTURES


def test_draws_go_from_upload_to_a_report_and_a_colleague(server, visit, tmp_path):
    frame = simulate_screening(500)
    frame.iloc[:, :8].to_csv(tmp_path / "results.csv", sep=";", decimal=",", index=False)
    frame.iloc[:, 8:].to_csv(tmp_path / "inputs.csv", index=False)
    analyst = visit(server.url)
    page = analyst.page
    analyst.click("Simulations")
    analyst.upload(tmp_path / "results.csv")
    analyst.upload(tmp_path / "inputs.csv", -1)
    analyst.go("Run")
    page.get_by_role("button", name="Run the analysis").click()
    analyst.answer()
    analyst.choose("Comparator", "Blood test")
    expect(analyst.main).to_contain_text("Scan minus Blood test")
    page.get_by_text("SVG", exact=True).click()
    analyst.settle()
    analyst.unfold("These charts in detail")
    analyst.chart("net-benefit").hover()
    with page.expect_download() as figure:
        analyst.chart("net-benefit").locator(".modebar-btn").first.click()
    assert figure.value.path().read_text().startswith("<svg")

    analyst.go("Incremental analysis")
    expect(analyst.main).to_contain_text("Extendedly dominated")
    analyst.go("Value of information")
    analyst.type("People affected each year", 10_000)
    analyst.choose("Parameters that one study would measure together", "Prevalence")
    analyst.choose("A further study of", "Sensitivity")
    expect(analyst.main).to_contain_text("Together (prevalence)")
    expect(analyst.chart("what-is-a-further-study-worth")).to_be_visible()

    analyst.go("Data")
    analyst.type("One unit of effect is called", "life-year")
    analyst.go("Run")
    page.get_by_role("button", name="Run the analysis").click()
    answer = analyst.answer()
    analyst.go("Compare runs")
    expect(analyst.main).to_contain_text("Data: effect unit")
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


def test_every_page_of_saved_analyses_opens_without_barriers_and_fits_a_tablet(server, visit):
    colleague, seen = visit(server.url, width=820), {"Present"}
    for name in ("1-survival", "2-partitioned", "1-trial", "1-markov"):
        colleague.upload(FIXTURES / f"version-{name}.cea")
        colleague.answer()
        for title in map(str.strip, reversed(colleague.page.get_by_test_id("stSidebarNavLink").all_inner_texts())):
            if title not in seen or title in ("Home", "Model checks"):
                colleague.page.emulate_media(color_scheme="dark" if len(seen) % 2 else "light")
                colleague.go(title)
                assert [problem for problem in colleague.problems() if "Not converged" not in problem] == []
                assert (overflowing_tables(colleague.page), title in seen or barriers(colleague.page) == []) == (
                    [],
                    True,
                ), title
                seen.add(title)
        # The sidebar's slider comes and goes with the page, and must never bring its own default.
        expect(colleague.page.get_by_test_id("stSliderThumbValue")).to_have_text(
            "15,000" if "markov" in name else "25,000"
        )
    assert seen == {route.title for route in ROUTES}


def test_an_example_is_run_explored_and_reported_by_keyboard_alone(server, visit):
    presenter = visit(server.url)
    keys = presenter.page.keyboard

    def tab_to(target):
        for _ in range(150):
            keys.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        raise AssertionError(f"Tab never reached {target}")

    tab_to(presenter.page.locator(".st-key-run-screening button").first)
    keys.press("Enter")
    presenter.answer()
    tab_to(presenter.field(re.compile("Willingness to pay, κ")))
    keys.press("ControlOrMeta+a")
    keys.type("40000\n")
    expect(presenter.page.locator(".answer")).to_contain_text("At £40,000 per QALY")
    presenter.settle()
    tab_to(presenter.chart("cost-effectiveness-plane").locator(".modebar-btn").first)
    with presenter.page.expect_download() as figure:
        keys.press("Enter")
    assert figure.value.suggested_filename == "cost-effectiveness-plane.png"
    tab_to(presenter.page.get_by_role("link", name="Report and save"))
    keys.press("Enter")
    tab_to(presenter.page.get_by_role("button", name="Download the report"))
    with presenter.page.expect_download() as report:
        keys.press("Enter")
    assert "At £40,000 per QALY" in report.value.path().read_text()


def test_a_tick_of_the_run_page_that_arrives_late_does_not_blank_results(server, visit):
    presenter = visit(server.url)
    presenter.page.evaluate("""() => {
      const send = WebSocket.prototype.send;
      WebSocket.prototype.send = function (message) {
        send.call(this, message);
        const echoes = location.pathname.endsWith("/run") ? 60 : 0;
        for (let echo = 1; echo <= echoes; echo++) setTimeout(() => send.call(this, message), 25 * echo);
      };
    }""")
    presenter.run_example("extrapolation")
    expect(presenter.page).to_have_url(re.compile("/results"), timeout=FIT_TIMEOUT)
    presenter.page.wait_for_timeout(2000)
    expect(presenter.page.locator(".answer")).to_contain_text("Treatment")


def test_an_ambiguous_file_gets_a_question(server, visit, tmp_path):
    rows = "".join(f'"1,{100 + index}",{index % 7},"2,{300 + index}",{index % 5}\n' for index in range(60))
    (tmp_path / "draws.csv").write_text("c.A,e.A,c.B,e.B\n" + rows)
    analyst = visit(server.url)
    analyst.click("Simulations")
    analyst.upload(tmp_path / "draws.csv")
    analyst.click("QALYs: more is better")
    analyst.click("1,100 is 1100")
    expect(analyst.main).to_contain_text("read as thousands separators")
    (tmp_path / "money.csv").write_text("A,B\n" + "".join(f"{100 + row},{300 + row}\n" for row in range(60)))
    (tmp_path / "health.csv").write_text("A,B\n" + "".join(f"1,{1 + row / 1000}\n" for row in range(60)))
    analyst.upload(tmp_path / "money.csv")
    analyst.click("It holds the costs")
    analyst.upload(tmp_path / "health.csv", index=2)
    expect(analyst.main).to_contain_text("Next: Model")

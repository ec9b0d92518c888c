import io
import re
import time

import httpx
import numpy as np
from playwright.sync_api import expect

import cea_engine
from cea_engine.command.health import is_healthy
from cea_engine.runs.saved.file import read_saved
from tests.pages.driver import FIT_TIMEOUT, Server
from tests.support import FIXTURES, SURVIVAL, changed, patients, write_case


def test_a_run_survives_the_server_being_killed(visit, tmp_path):
    analysis = write_case(tmp_path, changed(SURVIVAL, sampler={"iterations": 5000}))
    with Server(tmp_path, CEA_CHECKPOINT_SECONDS="0.2") as first:
        assert is_healthy(first.port)
        analyst = visit(first.url)
        analyst.upload(FIXTURES / "version-1-draws.cea")
        earlier = analyst.answer()
        analyst.go("Home")
        analyst.upload(analysis)
        analyst.upload(tmp_path / "patients.csv")
        analyst.go("Run")
        link = analyst.page.url
        analyst.page.get_by_role("button", name="Run the analysis").click()
        deadline = time.monotonic() + FIT_TIMEOUT / 1000
        while not list(tmp_path.glob("workspaces/*/checkpoints/*.zip")) and time.monotonic() < deadline:
            time.sleep(0.02)
    assert not is_healthy(first.port)
    analyst.context.close()
    with Server(tmp_path, port=first.port):
        analyst = visit(link)
        analyst.page.get_by_role("button", name="Resume the run").click()
        analyst.answer()
        analyst.go("Report and save")
        resumed = read_saved(io.BytesIO(analyst.download("Save the analysis").read_bytes()), "saved").result
        analyst.go("Home")
        expect(analyst.main).to_contain_text(earlier)
    assert "resumed from iteration" in first.log.read_text()
    np.testing.assert_array_equal(resumed.draws.cost, cea_engine.run(analysis).draws.cost)


def test_an_analysis_file_cannot_name_a_path_on_the_server(server, visit, tmp_path):
    write_case(tmp_path)
    analysis = write_case(tmp_path, changed(SURVIVAL, data={"file": str(tmp_path / "patients.csv")}))
    analyst = visit(server.url)
    analyst.upload(analysis)
    analyst.go("Run")
    expect(analyst.main).to_contain_text('needs the file "patients.csv". Upload it')


def held_by(server):
    """The bytes of uploads that Streamlit has in memory."""
    with httpx.Client(trust_env=False) as client:
        metrics = client.get(f"{server.url}/_stcore/metrics").text
    return sum(map(int, re.findall(r'cache_type="UploadedFileManager".* (\d+)', metrics)))


def test_deleting_my_data_leaves_nothing_and_a_link_shows_only_findings(visit, tmp_path):
    frame = patients().assign(patient=[f"SECRET{row}" for row in range(300)], notes="x" * 4000)
    (own := tmp_path / "own").mkdir()
    analysis = write_case(own, changed(SURVIVAL, data={"id": "patient"}), frame)
    with Server(tmp_path) as server:
        analyst = visit(server.url)
        analyst.upload(analysis)
        analyst.upload(own / "patients.csv")
        assert held_by(server) == 0
        analyst.click("Keep only the columns in use")
        analyst.agree("Delete those columns")
        assert sum(path.stat().st_size for path in tmp_path.glob("workspaces/*/uploads/*")) < 50_000
        analyst.go("Run")
        analyst.page.get_by_role("button", name="Run the analysis").click()
        answer = analyst.answer()
        analyst.go("Report and save")
        analyst.click("Make a view-only link")
        link, address = analyst.main.locator("code").inner_text(), analyst.page.url

        viewer = visit(link)
        assert viewer.answer() == answer
        viewer.type(re.compile("Willingness to pay, κ"), 60_000)
        expect(viewer.page.locator(".answer")).to_contain_text("At £60,000")
        viewer.go("Subgroups")
        expect(viewer.main).to_contain_text("To protect patients")
        assert "SECRET" not in viewer.page.evaluate(
            "JSON.stringify([...document.querySelectorAll('.js-plotly-plot')].map(each => each.data))"
        )
        expect(viewer.page.get_by_role("button", name=re.compile("Download each|Delete|Extend|Undo"))).to_have_count(0)
        for name in ("", "data", "report"):
            viewer.page.goto(link.replace("/results", f"/{name}"))
            assert viewer.answer() == answer
        assert ("w=" in viewer.page.url, viewer.problems()[1:]) == (False, [])

        analyst.main.get_by_text("Include the data").click()
        analyst.settle()
        with analyst.page.expect_download() as download:
            analyst.page.get_by_role("button", name="Save the analysis").click()
        other_tab = visit(address, context=analyst.context)
        analyst.click("Delete my data")
        analyst.click("Delete everything")
        expect(analyst.main).to_contain_text("have been deleted")
        assert analyst.page.request.get(download.value.url).status == 404
        expect(viewer.page.locator("h1")).to_have_text("This link has ended")
        expect(other_tab.main).to_contain_text("was deleted, so this is a new one")
        assert list(tmp_path.glob("workspaces/*")) == list(tmp_path.glob("tmp/*")) == []

        analyst.go("Home")
        analyst.upload(FIXTURES / "version-1-draws.cea")
        analyst.answer()
        other_tab.page.goto(address)
        expect(other_tab.main).to_contain_text("There are no findings yet")

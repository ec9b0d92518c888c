import io
import json
import os
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

import cea_engine
from cea_engine import InputError
from cea_engine.command.cli import main
from cea_engine.decision.draws import Estimate
from cea_engine.models.draws.examples import simulate_screening
from cea_engine.report.disclosure import releasable
from cea_engine.report.files import result_files
from cea_engine.results.patient_level import PatientLevel
from cea_engine.runs.saved.archive import replacing, write_archive
from cea_engine.runs.saved.file import FORMAT, read_saved, write_saved
from cea_engine.runs.saved.migrations import VERSION
from cea_engine.runs.saved.schema import NUMBER, record
from tests.support import FIXTURES, SURVIVAL, changed, short_survival_result, write_case

KINDS = ("survival", "trial", "markov", "draws")
HOSTILE = ["=1+1", "</script><img src=x onerror=alert(1)>"]


def saved_bytes(result, files=None):
    write_saved(content := io.BytesIO(), result, files, patient_level=files is not None)
    return content.getvalue()


def opened(content):
    return read_saved(io.BytesIO(content), "file.cea")


@cache
def hostile_result():
    strategies = {
        name: {"effect": f"QALYs {own}", "cost": f"Cost {own}"}
        for name, own in zip(HOSTILE, ("Scan", "Blood test"), strict=True)
    }
    frame = simulate_screening(300).rename(columns={"sensitivity": HOSTILE[0]})
    information = {
        "population": 1000,
        "groups": {HOSTILE[1]: ["prevalence", "scan_price"]},
        "study": {"parameter": HOSTILE[0]},
    }
    settings = {"kind": "draws", "title": HOSTILE[1], "strategies": strategies, "value_of_information": information}
    return cea_engine.run(changed(settings, decision={"perspective": HOSTILE[1], "price_year": 2024}), frame)


@pytest.mark.parametrize("kind", KINDS)
def test_a_version_1_file_opens_whole(kind):
    saved = opened((FIXTURES / f"version-1-{kind}.cea").read_bytes())
    expected = json.loads((FIXTURES / "version-1.json").read_text())[kind]
    assert saved.result.summary()["comparisons"][0]["nmb"] == pytest.approx(expected)
    assert saved.files
    assert all(make() for make in result_files(saved.result).values())


@pytest.mark.parametrize("kind", KINDS)
def test_a_version_1_file_saved_without_data_opens_whole(kind):
    saved = opened((FIXTURES / f"version-1-{kind}-no-data.cea").read_bytes())
    expected = json.loads((FIXTURES / "version-1-more.json").read_text())["no data"][kind]
    assert [each["nmb"] for each in saved.result.summary()["comparisons"]] == [pytest.approx(nmb) for nmb in expected]
    assert (saved.files, saved.result.patient_level) == ({}, PatientLevel())
    assert all(make() for make in result_files(saved.result).values())


def keys_on_disk(content):
    def walk(value, path):
        if isinstance(value, list):
            return {key for item in value for key in walk(item, path)}
        inner = value.get("map", {}) if isinstance(value, dict) else {}
        return {path}.union(*(walk(item, f"{path}.{key}") for key, item in inner.items() if key != "analysis"))

    return walk(json.loads(zipfile.ZipFile(io.BytesIO(content)).read("manifest.json"))["result"], "")


@pytest.mark.parametrize("path", sorted(FIXTURES.glob(f"version-{VERSION}-*.cea")), ids=lambda path: path.stem)
def test_no_key_on_disk_is_renamed_or_lost(path):
    saved = opened(path.read_bytes())
    assert keys_on_disk(path.read_bytes()) <= keys_on_disk(saved_bytes(saved.result, saved.files))
    assert all(make() for make in result_files(saved.result).values())


def test_a_field_that_the_format_does_not_know_is_noticed_at_once():
    with pytest.raises(TypeError, match=r"differ in .'sd'"):
        record(Estimate, mean=NUMBER, lower=NUMBER, upper=NUMBER)


def test_a_version_1_survival_result_is_the_models_own_and_is_not_taken_to_show_groups_alike():
    result = opened((FIXTURES / "version-1-survival.cea").read_bytes()).result
    assert (result.analysis.model.estimator, result.analysis.model.partition) == ("model", "binder")
    assert "estimators" not in result.summary()
    assert result.summary()["subgroups"]["verdict"] != "alike"


@pytest.mark.parametrize(("name", "expected"), json.loads((FIXTURES / "version-2.json").read_text()).items())
def test_a_version_2_file_opens_whole(name, expected):
    saved = opened((FIXTURES / f"version-2-{name}.cea").read_bytes())
    summary = saved.result.summary()
    assert summary["comparisons"][0]["nmb"] == pytest.approx(expected["nmb"])
    assert (set(expected["fields"].split()) <= set(summary), sorted(saved.files)) == (True, expected["files"])


def test_a_saved_analysis_gives_the_same_summary_and_holds_patients_only_if_asked():
    result = short_survival_result()
    without, with_data = opened(saved_bytes(result)), opened(saved_bytes(result, {"patients.csv": b"rows"}))
    assert (without.result.summary(), with_data.result.summary()) == (releasable(result).summary(), result.summary())
    assert (without.files, with_data.files) == ({}, {"patients.csv": b"rows"})
    assert without.result.patient_level == PatientLevel()
    assert with_data.result.extendable
    np.testing.assert_array_equal(with_data.result.patient_level.results.gain, result.patient_level.results.gain)


def rewritten(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return out.getvalue()


def test_damaged_files_are_refused_in_words():
    content = saved_bytes(hostile_result())
    np.save(pickled := io.BytesIO(), np.array([{}], object))
    flipped = content[:3000] + bytes([content[3000] ^ 1]) + content[3001:]
    for damaged in (
        b"",
        content[:-200],
        flipped,
        rewritten(content, lambda name, data: pickled.getvalue() if name == "0.npy" else data),
        rewritten(content, lambda name, data: data.replace(b"(300, 2)", b"(9**9,2)") if name == "0.npy" else data),
        rewritten(content, lambda name, data: data.replace(b'"draws":', b'"drawn":')),
        saved_bytes(replace(hostile_result(), methods=[{"not": "text"}])),
        saved_bytes(replace(hostile_result(), draws=replace(hostile_result().draws, cost=np.full((300, 2), np.nan)))),
    ):
        with pytest.raises(InputError, match="damaged or is not a saved analysis"):
            opened(damaged)


def test_newer_and_oversized_files_are_refused_in_words():
    write_archive(newer := io.BytesIO(), {"format": FORMAT, "version": VERSION + 1})
    with pytest.raises(InputError, match="newer release"):
        opened(newer.getvalue())
    with pytest.raises(InputError, match="unpacks to"):
        read_saved(io.BytesIO(saved_bytes(hostile_result())), "file.cea", limit=1000)


def test_a_write_that_fails_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "analysis.cea").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"), replacing(path) as file:
        file.write(b"new")
    assert [(entry, entry.read_bytes()) for entry in tmp_path.iterdir()] == [(path, b"old")]


def test_the_command_line_writes_a_report_and_opens_what_it_saved(tmp_path, no_chrome):
    first = CliRunner().invoke(main, ["run", str(write_case(tmp_path)), "--json", "--out", str(tmp_path / "out")])
    names = {"analysis-as-run.toml", "analysis.cea", "draws.csv", "report.html", "results.xlsx", "summary.json"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == names | {"report.docx"}
    assert "figures were left out" in first.stderr
    assert (
        CliRunner().invoke(main, ["open", str(tmp_path / "out" / "analysis.cea"), "--json"]).stdout
        == (tmp_path / "out" / "summary.json").read_text() + "\n"
    )
    overwriting = write_case(tmp_path, changed(SURVIVAL, data={"file": "draws.csv"}))
    assert (
        "would overwrite the input"
        in CliRunner().invoke(main, ["run", str(overwriting), "--out", str(tmp_path)]).stderr
    )

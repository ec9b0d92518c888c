"""Distinctive values are planted in the patients, and everything that leaves without the data is searched for them."""

import base64
import io
import json
import re
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import cea_engine
from cea_engine import InputError
from cea_engine.command.cli import main
from cea_engine.inference.influence import ErrorSource, draw_around
from cea_engine.inference.predictive import PERCENTILES
from cea_engine.models.markov.examples import EXAMPLES as COHORT_EXAMPLES
from cea_engine.report.contents import contents_of
from cea_engine.report.disclosure import releasable
from cea_engine.report.files import live_model, result_files
from cea_engine.report.word import word_report
from cea_engine.results.disclosure.rule import Rule
from tests.models.partitioned.test_partitioned import MODEL, trial
from tests.models.survival.cohorts import claims_of
from tests.runs.test_saved import opened, saved_bytes
from tests.support import FIXTURES, SURVIVAL, changed, patients, write_case

COST, MARKER, FIRST, LAST, RARE = 987_654.32, 54_321.987, 0.001234567, 7.654321, "Zyzzyva"
QUICK = {"sampler": {"chains": 2, "iterations": 120}}
FIGURE = rb"\d[\d,]*\.?\d*(?:[eE][-+]?\d+)?"


def unrounded():
    """So that no time is met with by chance."""
    frame = patients()
    return frame.assign(years=frame["years"] * np.random.default_rng(3).uniform(1, 1.0001, len(frame)))


def with_odd_patients(frame):
    """One with a rare diagnosis, an extreme marker and a code for missing, and one who must be left out."""
    rng = np.random.default_rng(5)
    frame = frame.assign(
        patient=[f"SECRET{row}" for row in range(len(frame))],
        disease=rng.choice(["Common", "Usual", "Frequent"], len(frame)),
        marker=rng.normal(5000, 900, len(frame)),
    )
    frame.loc[7, ["disease", "marker", "cost"]] = RARE, MARKER, COST
    frame.loc[41, "marker"], frame.loc[63, "marker"] = np.nan, -999
    return frame


def survival_case():
    frame = with_odd_patients(unrounded())
    frame.loc[[11, 12], ["years", "died"]] = [[FIRST, 1], [LAST, 1]]
    data = {"id": "patient", "covariates": ["age", "disease", "marker"], "missing_covariates": "exclude"}
    return cea_engine.run(changed(SURVIVAL, data=data) | QUICK, frame), frame[["years", "cost", "marker"]]


def claims_case():
    people, claims = claims_of(1, 120)
    claims.loc[0, ["setting", "amount"]] = RARE, COST
    data = {"treatment": "treatment", "control": "Usual care", "id": "id", "time": "days", "time_unit": "days"}
    data |= {"event": "died", "claims": {"amount": "amount", "start": "from", "end": "to", "category": "setting"}}
    settings = {"kind": "survival", "data": data, "model": {"horizon": 1000, "cost_family": "lognormal"}}
    return cea_engine.run(settings | QUICK, people.merge(claims)), claims[["amount"]][:1]


def trial_case():
    rng = np.random.default_rng(2)
    frame = with_odd_patients(
        pd.DataFrame({"arm": np.arange(102) % 2, "cost": rng.gamma(2, 900, 102), "qaly": rng.normal(0.7, 0.1, 102)})
    )
    frame.loc[20, "qaly"] = np.nan
    data = {"treatment": "arm", "control": 0, "id": "patient", "cost": "cost", "effect": "qaly", "randomised": False}
    data |= {"covariates": ["disease", "marker"], "subgroups": ["disease", "marker"], "missing_covariates": "exclude"}
    settings = {"kind": "trial", "data": data, "model": {"cost_family": "lognormal", "effect_family": "normal"}}
    return cea_engine.run(settings | QUICK, frame), frame[["cost", "qaly", "marker"]]


def event_times():
    frame = trial(300)
    frame.loc[[0, 1], ["os", "pfs", "died", "ended"]] = [[FIRST, FIRST, 1, 1], [LAST, 1.0, 1, 1]]
    return frame


def partitioned_case():
    frame, curves = event_times(), {"overall": "spline_hazard_1", "progression_free": "mspline"}
    return cea_engine.run(changed(MODEL, curves=curves, model={"horizon": 10}) | QUICK, frame), frame[["os", "pfs"]]


def cohort_case():
    frame = event_times()
    settings = {
        "kind": "markov",
        "data": MODEL["data"],
        "curves": {"overall": "spline_odds_1"},
        "model": {"states": ["Alive", "Dead"], "start": {"Alive": 1}, "cycles": 10, "draws": 100},
        "transitions": {"Alive": {"Alive": "rest", "Dead": "event_prob(overall, cycle)"}},
        "utilities": {"Alive": 1},
        "strategies": {"Old": {}, "New": {}},
    }
    return cea_engine.run(settings, frame), frame[["os"]]


CASES = {case.__name__: cache(case) for case in (survival_case, claims_case, trial_case, partitioned_case, cohort_case)}


def pieces(content):
    """The text and the arrays in a file, with those inside zips and figures."""
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return [piece for name in archive.namelist() for piece in pieces(archive.read(name))]
    if content.startswith(b"\x93NUMPY"):
        return [np.load(io.BytesIO(content)).astype(float).ravel()]
    content = re.sub(rb"(?s)<script>.*?</script>", b"", content)  # Plotly itself
    packed = rb'"dtype":"(\w+)","bdata":"([^"]*)"'
    arrays = [
        np.frombuffer(base64.b64decode(json.loads(b'"%s"' % data)), kind.decode()).astype(float)
        for kind, data in re.findall(packed, content)
    ]
    return [re.sub(packed, b"", content), *arrays]


def exported(result):
    files = [make() for make in result_files(result).values()]
    files += [model()] if callable(model := live_model(result)) else []
    return [*files, saved_bytes(result), word_report(contents_of(releasable(result)), None)]


def leaks(files, values):
    """The planted words that are there, and the patients' values that are, as they stand or as logarithms."""
    found = [piece for content in files for piece in pieces(content)]
    text = b" ".join(piece for piece in found if isinstance(piece, bytes))
    written = [float(each.replace(b",", b"")) for each in re.findall(FIGURE, text) if len(each) < 30]
    numbers = np.abs(np.concatenate([written, *(piece for piece in found if not isinstance(piece, bytes))]))
    numbers, own = np.sort(numbers[np.isfinite(numbers)]), np.abs(values.to_numpy(float).ravel())
    own = own[np.isfinite(own) & (np.abs(own - own.round(1)) > 1e-6)]  # round values say nothing
    sought = np.concatenate([own, np.abs(np.log(own))])
    near = np.searchsorted(numbers, sought * (1 + 1e-11)) > np.searchsorted(numbers, sought * (1 - 1e-11))
    words = RARE, "SECRET", "987,654", "54,322", "54,321", "7.654", "row 42", "row 64", '"-999"', "-999&#34;"
    return [word for word in words if re.search(rf"(?<![\d.]){re.escape(word)}(?!\d)".encode(), text)] + sought[
        near
    ].tolist()


@pytest.mark.parametrize("name", CASES)
def test_nothing_planted_leaves_without_the_data(name):
    result, values = CASES[name]()
    assert leaks([saved_bytes(result, {})], values), "the search finds nothing even where the rule was not applied"
    assert leaks(exported(result), values) == []
    again = opened(saved_bytes(result)).result
    np.testing.assert_array_equal(again.draws.cost, result.draws.cost)
    assert again.summary() == releasable(result).summary()
    assert again.disclosure.encode() in result_files(result)["report.html"]()


@pytest.mark.parametrize("name", CASES)
def test_a_larger_least_group_is_applied_to_a_file_that_was_coarsened_already(name, monkeypatch):
    earlier = opened(saved_bytes(CASES[name]()[0])).result
    monkeypatch.setenv("CEA_SMALLEST_GROUP", "30")
    summary = json.loads(result_files(earlier)["summary.json"]())
    sizes = [int(size) for size in re.findall(r'"patients": (\d+), "judged"', json.dumps(summary))]
    assert (summary["disclosure"]["smallest_group"], min(sizes, default=30) >= 30) == (30, True)
    assert b"fewer than 30 patients" in result_files(earlier)["report.html"]()


def test_an_arm_smaller_than_the_least_group_cannot_leave(monkeypatch):
    monkeypatch.setenv("CEA_SMALLEST_GROUP", "60")
    with pytest.raises(InputError, match="fewer than 60 patients"):
        saved_bytes(CASES["trial_case"]()[0])


def test_costs_cannot_be_recovered_by_inverting_the_percentiles():
    result, values = CASES["trial_case"]()
    costs = np.sort(values.dropna()["cost"].to_numpy()[values.dropna().index % 2 == 0])
    weights = np.percentile(np.eye(len(costs)).cumsum(axis=0), PERCENTILES, axis=0)

    def recovered(found):
        return np.linalg.lstsq(weights, found.findings.cost_check.observed[0])[0].cumsum()

    assert np.abs(recovered(result) - costs).max() < 0.01
    errors = np.abs(recovered(releasable(result)) - costs)
    assert (errors.min() > 0.01, errors[-1] > 100) == (True, True)


def test_the_seed_does_not_give_away_the_weights_of_single_patients():
    def draws(order):
        return draw_around(np.zeros(1), [ErrorSource(np.array(order)[:, None])], 500, np.random.default_rng(1))[:, 0]

    # With weights known from the seed, draws would be linear in the patients' contributions, and could be solved.
    own, other = np.arange(1.0, 21), np.arange(20.0, 0, -1) ** 2
    assert np.abs(draws(own) + draws(other) - draws(own + other)).max() > 100
    np.testing.assert_allclose(draws(1000 * own), 1000 * draws(own))


def test_no_small_count_is_printed_or_left_by_subtraction():
    released = releasable(CASES["survival_case"]()[0])
    table, found = released.data_summaries[0].tables[0].set_index("Characteristic"), released.findings.subgroups
    counts = table.filter(like="Disease", axis=0).iloc[:, :2].map(lambda cell: int(cell.split()[0]))
    assert counts.min(axis=None) >= 5
    assert counts.sum().tolist() == table.loc["Patients"].iloc[:2].astype(int).tolist()
    assert sorted(found.covariates["disease"].sizes) == sorted(counts.sum(axis=1))
    assert min(found.sizes + found.clusters.sizes) >= 5
    assert (found.shown_each, len(found.shown_cluster) <= released.patients // 5) == (5, True)
    assert [(entry["rows"], entry["count"]) for entry in released.left_out] == [([], None)]


def test_each_step_of_a_kaplan_meier_curve_is_of_five_events_or_more():
    result, frame = CASES["partitioned_case"]()[0], event_times()
    for seen, arm in zip(releasable(result).findings.fits["overall"].observed, ("Old", "New"), strict=True):
        deaths = frame.loc[(frame["arm"] == arm) & (frame["died"] == 1), "os"]
        assert np.diff([*seen.events_by, len(deaths)]).min() >= 5
        assert len(seen.years) > 10
    result = CASES["survival_case"]()[0]
    checks, arms = releasable(result).findings.checks, patients()
    for curve, name in zip(checks.kaplan_meier, result.draws.strategies, strict=True):
        drops = -np.diff(curve[~np.isnan(curve)]) * (arms["treatment"] == name).sum()
        assert (len(drops) > 3, drops[drops > 0].min() > 4.8) == (True, True)


def test_rounded_knots_leave_the_model_all_but_unchanged():
    released = releasable(CASES["partitioned_case"]()[0])
    again = released.findings.model(released).base_draws()
    np.testing.assert_allclose(again.effect, released.findings.base.draws.effect, rtol=1e-3)


def test_a_trials_range_is_rounded_outwards(tmp_path, monkeypatch):
    example = next(each for each in COHORT_EXAMPLES if each.name == "extrapolation")
    monkeypatch.chdir(tmp_path)
    for name, make in example.files.items():
        frame = make().astype({"age": float})
        frame.loc[0, "age"] = 33.4567 if name == example.settings["trial"]["file"] else frame.loc[0, "age"]
        frame.to_csv(name, index=False)
    result = cea_engine.run(changed(example.settings, model={"draws": 100}) | QUICK)
    assert leaks([saved_bytes(result, {})], pd.DataFrame([33.4567])) == [33.4567]
    assert leaks(exported(result), pd.DataFrame([33.4567])) == []


@pytest.mark.parametrize("kind", ["survival", "trial"])
def test_a_file_of_the_earlier_version_is_coarsened_when_it_is_exported_again(kind):
    path = FIXTURES / f"version-1-{kind}-no-data.cea"
    result = opened(path.read_bytes()).result
    own = result.findings.checks.cuts[1:-1] if kind == "survival" else result.findings.cost_check.observed[0, 50:]
    assert leaks([path.read_bytes()], pd.DataFrame(own))
    again = opened(saved_bytes(result)).result.findings
    now = again.checks.cuts if kind == "survival" else again.cost_check.observed[0]
    assert not np.isin(own[own != own.round(1)], now).any()
    assert len(np.unique(now)) < 20
    assert b"To protect patients" in result_files(result)["report.html"]()


def test_the_terminal_still_names_rows_and_the_folder_does_not(tmp_path, no_chrome):
    frame = unrounded()
    frame.loc[40, "age"] = np.nan
    path = write_case(tmp_path, changed(SURVIVAL, data={"missing_covariates": "exclude"}) | QUICK, frame)
    printed = CliRunner().invoke(main, ["run", str(path), "--json", "--out", str(tmp_path / "out")]).stdout
    assert json.loads(printed)["left_out"][0]["rows"] == [42]
    assert leaks([path.read_bytes() for path in (tmp_path / "out").iterdir()], frame[["years"]]) == []


@given(st.lists(st.lists(st.integers(0, 12), min_size=2, max_size=2), min_size=1, max_size=12), st.integers(2, 8))
def test_pools_and_runs_are_never_small_unless_everything_is(rows, smallest):
    counts, rule = np.array(rows), Rule(smallest)
    pool, ends = rule.pooled(counts), rule.breaks(counts.T)
    assert not rule.is_small(counts[~pool]).any()
    assert pool.all() or not rule.is_small(counts[pool].sum(axis=0)).any()
    assert len(ends) == 2 or not rule.is_small(np.add.reduceat(counts, ends[:-1])).any()

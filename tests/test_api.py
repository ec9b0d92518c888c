import pickle

import numpy as np
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.inference import chains
from cea_engine.models.analysis_file import parse_analysis, write_analysis
from tests.support import SURVIVAL, changed, patients, short_survival_result, write_case


def same_draws(first, second):
    return np.array_equal(first.draws.cost, second.draws.cost) and np.array_equal(
        first.draws.effect, second.draws.effect
    )


def test_a_file_and_a_data_frame_give_the_same_draws(tmp_path, monkeypatch):
    path = write_case(tmp_path)
    monkeypatch.chdir("/")
    assert same_draws(cea_engine.run(cea_engine.load_analysis(path)), short_survival_result())
    (tmp_path / "patients.csv").unlink()
    assert same_draws(cea_engine.run(cea_engine.load_analysis(path, patients())), short_survival_result())


def test_another_seed_gives_other_draws():
    assert not same_draws(cea_engine.run(changed(SURVIVAL, sampler={"seed": 2}), patients()), short_survival_result())


def test_draws_depend_on_neither_chunks_nor_workers_nor_pickling(monkeypatch):
    def one_by_one(function, tasks, monitor):
        return [pickle.loads(pickle.dumps(function(*task))) for task in tasks]  # noqa: S301

    expected = short_survival_result()
    monkeypatch.setattr(chains, "ROUND_SECONDS", 0.003)
    monkeypatch.setattr(chains, "side_by_side", one_by_one)
    assert same_draws(cea_engine.run(SURVIVAL, patients()), expected)


def test_an_unconverged_result_says_so_and_extends_to_the_draws_of_a_longer_run():
    short = cea_engine.run(changed(SURVIVAL, sampler={"iterations": 120}), patients())
    summary = short.summary()
    assert not summary["diagnostics"]["converged"]
    assert summary["answer"].startswith("Provisional, not converged")
    assert summary["warnings"][0].startswith("Not converged")
    extended = cea_engine.extend(short)
    assert extended.diagnostics.converged
    assert same_draws(extended, cea_engine.run(changed(SURVIVAL, sampler={"iterations": None}), patients()))
    with pytest.raises(InputError, match="have changed"):
        cea_engine.extend(short, patients(seed=2))
    with pytest.raises(InputError, match="has converged"):
        cea_engine.extend(extended)


def test_the_summary_has_the_documented_fields_and_follows_wtp():
    summary = short_survival_result().summary(wtp=1000)
    assert {
        "patients",
        "strategies",
        "comparisons",
        "wtp",
        "evpi",
        "diagnostics",
        "subgroups",
        "warnings",
        "seconds",
    } <= set(summary)
    assert [strategy["name"] for strategy in summary["strategies"]] == ["Usual care", "New therapy"]
    comparison = summary["comparisons"][0]
    assert comparison["nmb"]["mean"] == pytest.approx(1000 * comparison["effect"]["mean"] - comparison["cost"]["mean"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            changed(SURVIVAL, model={"horizon": None, "horizen": 5}),
            r'^Unknown key "horizen" in \[model\]. Did you mean "horizon"\?$',
        ),
        (changed(SURVIVAL, model={"seed": 5}), r"It belongs in \[sampler\]"),
        (changed(SURVIVAL, model={"discount": {"costs": 0}}), r'in \[model.discount\]. Did you mean "cost"'),
        (changed(SURVIVAL, modle={}), 'Did you mean "model"'),
        (changed(SURVIVAL, model={"horizon": None}), r"horizon is missing in \[model\]"),
        (changed(SURVIVAL, model={"horizon": -1}), r'horizon in \[model\] is "-1", but it should be greater than 0'),
        (changed(SURVIVAL, model={"cost_family": "gamma"}), "'auto', 'normal' or 'lognormal'"),
        (changed(SURVIVAL, model={"discount": {"cost": 3.5}}), r"cost in \[model.discount\]"),
        (changed(SURVIVAL, sampler={"warmup": 500}), "includes the warm-up"),
        (changed(SURVIVAL, data={"time": None}), "either as time, or as the dates"),
        ({**SURVIVAL, "kind": "survial"}, 'Did you mean "survival"'),
        ({}, "has no kind"),
    ],
)
def test_a_faulty_analysis_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        cea_engine.load_analysis(settings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_an_analysis_file_reads_back_as_notepad_saves_it(encoding):
    analysis = cea_engine.load_analysis({**SURVIVAL, "title": "Étude “B”"})
    content = write_analysis(analysis).replace("\n", "\r\n").encode(encoding)
    assert parse_analysis(content, "a.toml").settings() == analysis.settings()

"""Which estimate leads, and what is said when the two differ."""

from dataclasses import replace

import numpy as np
import pytest

import cea_engine
from cea_engine.api import fit, load_and_prepare
from cea_engine.decision.draws import Draws
from cea_engine.decision.opinions import Opinion, Opinions
from cea_engine.inference.monitor import Monitor
from tests.models.survival.cohorts import ANALYSIS, accruing_patients, ended_at
from tests.support import SURVIVAL, changed, patients, until_converged, within

DEFAULT = until_converged(SURVIVAL)


def test_the_choice_changes_neither_estimate():
    results = {
        name: cea_engine.run(changed(SURVIVAL, model={"estimator": name}), patients())
        for name in ("model", "corrected")
    }
    for name, result in results.items():
        summary = result.summary()
        assert summary["estimator"] == name
        assert summary["comparisons"] == summary["estimators"][name]["comparisons"]
        assert summary["diagnostics"] == summary["estimators"][name]["diagnostics"]
        assert all(other.summary()["estimators"][name] == summary["estimators"][name] for other in results.values())


def test_where_hidden_groups_make_the_model_far_more_precise_it_leads_unless_it_fails_a_check(monkeypatch):
    frame = patients(800, effects_differ=False)
    result = cea_engine.run(DEFAULT, frame)
    assert (result.opinions.leads, result.settled) == ("model", True)
    assert 2 * result.draws.extra_cost[:, 1].std() < result.opinions.corrected.draws.extra_cost[:, 1].std()

    short = cea_engine.run(changed(DEFAULT, sampler={"iterations": 200}), frame).opinions
    assert (short.leads, short.reason[-23:]) == ("corrected", "odel has not converged.")
    monkeypatch.setattr("cea_engine.inference.predictive.Percentiles.share_within", 0.2)
    doubted = cea_engine.run(DEFAULT, frame).opinions
    assert doubted.leads == "corrected"
    assert "reproduces the costs poorly" in doubted.reason


def test_precision_won_by_discounting_a_few_costly_patients_does_not_count():
    frame = patients(1000, share=0)
    frame.loc[frame.index[frame["treatment"] == "New therapy"][:3], "cost"] = 400_000
    result = cea_engine.run(changed(DEFAULT, model={"cost_family": "lognormal"}, sampler={"iterations": 600}), frame)
    assert result.opinions.leads == "corrected"
    assert "not far more precise" in result.opinions.reason


def test_a_price_on_top_of_skewed_costs_is_recovered_without_waiting_for_the_mixture():
    frame, rng = ended_at(accruing_patients(1, 6000, confounding=0), 4), np.random.default_rng(1)
    frame["cost"] = rng.lognormal(9.5, 1.3, 6000) + 8000 * (frame["treatment"] == "New")
    settings = changed(until_converged(ANALYSIS), data={"qaly": None}, model={"cost_family": "auto"})
    result = cea_engine.run(settings, frame)
    summary = result.summary()
    assert (summary["estimator"], summary["diagnostics"]["converged"]) == ("corrected", True)
    assert within(summary["comparisons"][0]["cost"], 8000, 2.5)
    assert not summary["answer"].startswith("Provisional")
    assert not summary["estimators"]["model"]["diagnostics"]["converged"]
    assert summary["subgroups"]["provisional"]
    assert result.sampling.iterations == 160


def test_sampling_on_settles_the_subgroups_and_leaves_the_answer_as_it_was(monkeypatch):
    # As for a cohort too large to wait for, although its model will turn out far more precise.
    monkeypatch.setattr("cea_engine.models.survival.leader.LONG_WAIT", 0)
    monkeypatch.setattr("cea_engine.models.survival.leader.SHORT_WAIT", 0)
    frame = patients(800, effects_differ=False)
    first = cea_engine.run(DEFAULT, frame)
    assert first.diagnostics.converged
    assert not first.settled
    later = cea_engine.extend(first)
    waited = cea_engine.run(changed(DEFAULT, sampler={"wait_for_subgroups": True}), frame)
    assert later.settled
    assert later.summary()["subgroups"] == waited.summary()["subgroups"]
    assert "it has since" in later.opinions.reason
    np.testing.assert_array_equal(later.draws.cost, first.draws.cost)


def test_the_answer_is_shown_while_the_chains_run():
    seen = []

    class Watcher(Monitor):
        def progress(self, progress):
            seen.append(progress)

    result = fit(load_and_prepare(changed(SURVIVAL, sampler={"iterations": 1000}), patients()), Watcher())
    running, done = seen[-1].running, min(seen[-1].done)
    assert running.corrected.extra_cost.mean() == pytest.approx(result.opinions.corrected.draws.extra_cost.mean())
    assert len(running.model_after(done).cost) == 2 * (done - done // 2)


def made_up(extra_cost, sd):
    cost = np.column_stack([np.zeros(4000), np.random.default_rng(1).normal(extra_cost, sd, 4000)])
    effect = np.column_stack([np.zeros(4000), np.random.default_rng(2).normal(1, 0.01, 4000)])
    return Opinion(Draws(("Old", "New"), cost, effect), 1.0, 4000.0, True)


def test_a_gap_beyond_chance_and_a_different_decision_are_warned_of():
    opinions = Opinions("corrected", "", model=made_up(11_000, 1000), corrected=made_up(8000, 1000))
    (apart,) = opinions.warnings(20_000, "£")
    assert "disagree: extra cost is £7,990 against £11,000" in apart
    assert "corrected one favours New (98%), and the model alone Old (8" in opinions.warnings(10_000, "£")[1]
    assert [opinions.summary(wtp, "Old")["same_decision"] for wtp in (20_000, 10_000)] == [True, False]
    # A far less precise estimate strays further by chance.
    assert replace(opinions, corrected=made_up(8000, 2500)).warnings(20_000, "£") == []

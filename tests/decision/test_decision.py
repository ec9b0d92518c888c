from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from cea_engine.decision import statements
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.decision.draws import Draws
from cea_engine.decision.incremental import ratio, standings
from cea_engine.decision.net_benefit import (
    evpi,
    expected_loss,
    probability_best,
    probability_cost_effective,
    recommended,
)
from cea_engine.decision.summary import summarise
from cea_engine.decision.tables import comparison_table


def draws_of(cost, effect, **options):
    cost = np.atleast_2d(np.array(cost, float))
    return Draws(tuple("ABCDEFG"[: cost.shape[1]]), cost, np.atleast_2d(np.array(effect, float)), **options)


def random_draws(seed, strategies=4):
    rng = np.random.default_rng(seed)
    cost, effect = rng.uniform(0, 100, strategies), rng.uniform(0, 5, strategies)
    return draws_of(rng.normal(cost, 10, (200, strategies)), rng.normal(effect, 1, (200, strategies)))


def test_normal_net_benefit_has_its_closed_form_ceac_and_evpi():
    quantiles = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    draws = draws_of(np.tile([0, 900], (100_000, 1)), np.column_stack([0 * quantiles, 1 + 0.3 * quantiles]))
    z = 100 / 300
    assert probability_cost_effective(draws, 1000)[1] == pytest.approx(stats.norm.cdf(z), abs=1e-4)
    assert evpi(draws, np.array([1000]))[0] == pytest.approx(300 * (stats.norm.pdf(z) - z * stats.norm.sf(z)), rel=1e-4)


def test_the_icer_is_a_ratio_of_means():
    assert ratio(draws_of([[0, 10], [0, 30]], [[0, 1], [0, 9]]), 1).icer == 4


@pytest.mark.parametrize(
    ("cost", "gain", "words"),
    [
        (10, 2, "£5.00 per QALY"),
        (-10, -2, "£5.00 saved per QALY lost"),
        (-10, 2, "Dominant"),
        (10, -2, "Dominated"),
        (10, 0, "Dominated"),
        (-10, 0, "Dominant"),
        (0, 2, "Dominant"),
        (0, 0, "No difference"),
    ],
)
def test_every_quadrant_gives_a_table_and_never_a_negative_icer(cost, gain, words):
    draws = draws_of([100, 100 + cost], [5, 5 + gain])
    assert comparison_table(draws, 10, "£").loc[0, ["Comparison", "ICER"]].tolist() == ["B minus A", words]
    assert summarise(draws, 10)["comparisons"][0]["icer"] == (5 if "£" in words else None)


def test_the_south_west_is_flagged():
    assert "higher ratio is better" in statements.break_even(draws_of([10, 0], [2, 0]), 1, "£")


def test_a_gain_is_positive_when_lower_is_better():
    comparison = summarise(draws_of([0, 10], [30, 20], higher_is_better=False), 3)["comparisons"][0]
    assert (comparison["effect"]["mean"], comparison["nmb"]["mean"], comparison["icer"]) == (10, 20, 1)


def test_order_and_comparator_move_names_and_numbers_together():
    draws = random_draws(1)
    expected = {entry["name"]: entry for entry in summarise(draws, 20)["strategies"]}
    for order in map(list, permutations(range(4))):
        moved = Draws(tuple(draws.strategies[i] for i in order), draws.cost[:, order], draws.effect[:, order])
        summary = summarise(moved.versus("C"), 20)
        for entry in summary["strategies"]:
            assert entry.keys() == expected[entry["name"]].keys()
            for key, value in entry.items():
                assert value == pytest.approx(expected[entry["name"]][key])
        assert recommended(moved, 20) == recommended(draws, 20)
        for comparison in summary["comparisons"]:
            difference = expected[comparison["strategy"]]["cost"]["mean"] - expected["C"]["cost"]["mean"]
            assert (comparison["versus"], comparison["cost"]["mean"]) == ("C", pytest.approx(difference))


def test_beating_the_comparator_is_not_being_best():
    draws = draws_of([[0, 0, 0]] * 2, [[0, 1, 2]] * 2)
    assert probability_cost_effective(draws, 1)[1] == 1
    assert probability_best(draws, np.array([1.0])).tolist() == [[0, 0, 1]]


def test_ties_share_their_probability_even_through_rounding():
    draws = draws_of([[0.1 + 0.2, 0.3, 9]] * 2, [[1, 1, 1]] * 2)
    assert probability_best(draws, np.array([5.0])).tolist() == [[0.5, 0.5, 0]]
    assert [standing.status for standing in standings(draws)] == ["frontier", "frontier", "dominated"]
    assert "A and B have the same expected net benefit" in statements.answer(draws, 5, "£")


def test_the_recommendation_follows_expected_benefit_and_not_probability():
    draws = draws_of([[0, 0, 9]] * 4, [[0, -1, 0]] * 3 + [[0, 10, 0]])
    assert probability_best(draws, np.array([1.0])).argmax() == 0
    assert recommended(draws, 1) == ["B"]
    assert expected_loss(draws, np.array([1.0])).tolist() == [[2.5, 0.75, 11.5]]
    assert "B has the highest expected net benefit (25% likely" in statements.answer(draws, 1, "£")


def test_extended_dominance_and_the_steps_of_the_frontier():
    found = standings(draws_of([0, 60, 100, 120, 400], [0, 1, 4, 3, 5]))
    assert [(s.status, s.versus, s.icer) for s in found] == [
        ("frontier", None, None),
        ("extendedly dominated", None, None),
        ("frontier", 0, 25),
        ("dominated", None, None),
        ("frontier", 2, 300),
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_frontier_is_the_strategies_that_are_best_at_some_wtp(seed):
    draws = random_draws(seed, 7)
    nmb = np.outer(np.append(0, np.geomspace(1e-2, 1e7, 50_000)), draws.effect.mean(axis=0)) - draws.cost.mean(axis=0)
    assert {s.strategy for s in standings(draws) if s.status == "frontier"} == set(nmb.argmax(axis=1))


def test_the_answer_is_one_sentence():
    cost = np.column_stack([np.zeros(1000), np.linspace(9000, 20_000, 1000)])
    assert statements.answer(draws_of(cost, 0 * cost), 25_000, "£") == (
        "At £25,000 per QALY, B is very unlikely to be cost-effective against A (<1%): "
        "net loss £14,500 per patient (95% interval: £9,300 to £19,700)."
    )


def test_the_bca_interval_matches_scipys_jackknife_version():
    sample = np.random.default_rng(1).lognormal(size=80)
    theirs = stats.bootstrap([sample], np.mean, n_resamples=20_000, rng=np.random.default_rng(2))
    pair = np.array([0.0, 1.0])
    replicates, influence = np.outer(theirs.bootstrap_distribution, pair), np.outer(sample, pair)
    ours = BootstrapEstimate.of("", "", "", sample.mean() * pair, replicates, influence).interval(pair)
    assert ours[1:] == pytest.approx(theirs.confidence_interval, rel=2e-3)


def test_evpi_is_exactly_zero_when_one_strategy_always_wins():
    for seed in range(20):
        draws = random_draws(seed)
        certain = Draws(draws.strategies, draws.cost + np.array([1e5, 1e5, 0, 1e5]), draws.effect)
        assert summarise(certain, 20)["evpi"] == 0

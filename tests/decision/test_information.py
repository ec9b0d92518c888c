"""Against the normal model, in which learning a variable with SD s is worth s × L(|mean| / s)."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from cea_engine import InputError
from cea_engine.core.spec import Information, Study
from cea_engine.decision.draws import Draws
from cea_engine.decision.information import partial_value, people_affected, sample_value
from cea_engine.decision.research import Research


def normal_value(mean, sd):
    return sd * (stats.norm.pdf(mean / sd) - abs(mean / sd) * stats.norm.sf(abs(mean / sd)))


def against_nothing(benefit):
    return np.column_stack([0 * benefit, benefit])


def linear_model(seed=1, draws=10_000):
    x = np.random.default_rng(seed).standard_normal((draws, 4))
    return x, against_nothing(100 + x @ [300, 400, 1200, 0])


@pytest.mark.parametrize(
    ("columns", "sd"), [([0], 300), ([2], 1200), ([0, 1], 500), ([0, 1, 3], 500), ([0, 1, 2], 1300)]
)
def test_evppi_of_single_parameters_and_groups(columns, sd):
    x, nmb = linear_model()
    found = partial_value(nmb, x[:, columns])
    assert found.value == pytest.approx(normal_value(100, sd), abs=3 * found.se)
    assert found.se < 0.1 * found.value


def test_the_standard_error_is_the_spread_over_repeated_simulations():
    found = [partial_value(nmb, x[:, :1]) for x, nmb in (linear_model(seed, 2000) for seed in range(150))]
    assert np.mean([entry.se for entry in found]) == pytest.approx(np.std([entry.value for entry in found]), rel=0.15)


def test_curves_and_interactions_are_found_and_noise_is_not():
    x, noise = linear_model()[0], np.random.default_rng(2).normal(0, 0.5, 10_000)
    curved = x[:, 0] ** 2 - 1
    known = np.maximum(curved, 0).mean() - max(curved.mean(), 0)
    assert partial_value(against_nothing(curved + noise), x[:, :1]).value == pytest.approx(known, rel=0.02)
    product = against_nothing(x[:, 0] * x[:, 1] + noise)
    assert partial_value(product, x[:, :2]).value == pytest.approx(1 / np.pi, rel=0.05)
    assert partial_value(product, x[:, :1]).value < 0.02
    assert partial_value(against_nothing(np.sign(x[:, 0]) + noise), (x[:, :1] > 0) * 1.0).value == pytest.approx(
        0.5, abs=0.02
    )


def test_evsi_of_a_normal_mean():
    x, nmb = linear_model(draws=20_000)
    for size, found in zip((10, 100, 10_000), sample_value(nmb, x[:, 2], [10, 100, 10_000], 8.0, seed=1), strict=True):
        assert found.value == pytest.approx(normal_value(100, 1200 * np.sqrt(size / (size + 64))), abs=3 * found.se)


def test_evsi_of_a_proportion():
    p, successes = np.random.default_rng(1).beta(4, 6, 20_000), np.arange(21)
    exact = stats.betabinom(20, 4, 6).pmf(successes) @ np.maximum((4 + successes) / 30 - 0.45, 0)
    [found] = sample_value(against_nothing(p - 0.45), p, [20], None, seed=1)
    assert found.value == pytest.approx(exact, abs=3 * found.se)


def test_population_evpi_is_an_annuity():
    assert people_affected(1000, 10, 0.035) == pytest.approx(1000 * (1 - 1.035**-10) / (1 - 1 / 1.035))
    x, nmb = linear_model()
    summary = Research.of(
        Draws(("A", "B"), -nmb, 0 * nmb), 1, {"a": x[:, 0]}, Information(population=50, years=2, discount=0)
    ).summary(1)
    assert summary["population_evpi"] == pytest.approx(100 * normal_value(100, 1300), rel=0.04)


def test_evppi_lies_within_evpi_grows_with_a_group_and_skips_constants():
    x, nmb = linear_model(draws=1000)
    parameters = {**dict(zip("abcd", x.T, strict=True)), "twin": 2 * x[:, 0], "fixed": np.full(1000, 0.1)}
    research = Research.of(Draws(("A", "B"), -nmb, 0 * nmb), 1, parameters, Information())
    assert (next(iter(research.each())), research.constant) == ("c", ["fixed"])
    growing = research.evppi({str(size): list(parameters)[:size] for size in range(1, 7)})
    values = [growing[str(size)] for size in range(1, 7)]
    assert all(
        0 <= smaller.value <= larger.value + smaller.se <= research.evpi + smaller.se
        for smaller, larger in pairwise(values)
    )
    with pytest.raises(InputError, match='Did you mean "twin"'):
        research.evppi({"typo": ["twim"]})
    with pytest.raises(InputError, match="not a proportion"):
        research.evsi(Study(parameter="a"), 1)

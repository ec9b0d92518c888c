import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import cea_engine
from cea_engine.exhibits.room import Room
from cea_engine.models.markov.examples import EXAMPLES
from tests.support import changed

MODEL = {
    "kind": "markov",
    "model": {"states": ["Alive", "Dead"], "start": {"Alive": 1}, "cycles": 20, "discount": {"cost": 0.05}},
    "parameters": {"p": "beta(20, 80)", "ratio": "lognormal(-0.5, 0.2)", "effect": 1, "drug": 0, "care": 900},
    "transitions": {"Alive": {"Alive": "rest", "Dead": "p * effect"}},
    "costs": {"Alive": "care + drug"},
    "utilities": {"Alive": 0.8},
    "strategies": {"Old": {}, "New": {"effect": "ratio", "drug": 4000}},
}


def simulations(**decision):
    quantiles = norm.ppf((np.arange(4000) + 0.5) / 4000)
    frame = pd.DataFrame({"e.Old": 1.0, "c.Old": 100.0, "e.New": 1.1 + 0.02 * quantiles, "c.New": 2100.0})
    return cea_engine.run({"kind": "draws", "decision": {"wtp": 30_000, **decision}}, frame)


def test_the_break_even_price_of_a_sum_for_each_patient_is_its_net_benefit():
    found = simulations().summary()["break_even_price"]
    assert found["change"] == pytest.approx({"mean": 1000, "lower": 1000 - 1176, "upper": 1000 + 1176}, abs=2)
    assert (found["price"], found["versus"]) == (None, "Old")
    priced = simulations(prices={"New": 1500})
    assert priced.summary()["break_even_price"]["price"]["mean"] == pytest.approx(2500)
    assert "at a price of £2,500 (95% interval: £1,330 to £3,670); it is now £1,500" in priced.price().sentence(
        30_000, "£"
    )
    assert "even at a price of zero" in priced.price().sentence(0, "£")


def test_a_models_own_price_is_found_and_running_at_its_break_even_gives_no_net_benefit():
    found = cea_engine.run(MODEL).summary()["break_even_price"]
    assert (found["input"], found["present_price"]) == ("New.drug", 4000)

    def at(price):
        return cea_engine.run(changed(MODEL, strategies={"New": {"effect": "ratio", "drug": price}})).draws.nmb(25_000)[
            :, 1
        ]

    assert at(found["price"]["mean"]).mean() == pytest.approx(0, abs=1e-6)
    assert [(at(found["price"][end]) > 0).mean() for end in ("lower", "upper")] == pytest.approx(
        [0.975, 0.025], abs=1e-3
    )


def test_every_position_of_the_sliders_shows_what_a_run_there_would_say():
    result = cea_engine.run(MODEL)
    dearer = cea_engine.run(changed(MODEL, strategies={"New": {"effect": "ratio", "drug": 6000}}))
    for change, expected in ((0, result), (2000, dearer)):
        frames = Room(result, result.price(), change).scene()["frames"]
        assert len(frames) > 50
        for frame in frames[::9]:
            assert frame["answer"].endswith(expected.answer(frame["wtp"]))
            assert frame["answer"].startswith("What if the price were £6,000?") == bool(change)
            assert frame["chance"][1] == pytest.approx((expected.draws.nmb(frame["wtp"])[:, 1] > 0).mean(), abs=1e-4)


def test_a_price_that_two_strategies_pay_moves_both():
    result = cea_engine.run(changed(EXAMPLES[0].settings, model={"draws": 200}))
    prices = [result.price(strategy=name) for name in result.draws.strategies[1:]]
    for price in prices:
        even = price.break_even(25_000)
        nmb = dict(zip(result.draws.strategies, price.changed_by(even.mean).nmb(25_000).mean(axis=0), strict=True))
        assert nmb[price.strategy] == pytest.approx(nmb[even.versus], abs=1e-6)
    assert max(price.quantity.any(axis=0).sum() for price in prices) == 2

import numpy as np
import pytest
from scipy.signal import lfilter

from cea_engine.core.errors import Cancelled
from cea_engine.core.spec import Sampler
from cea_engine.inference.chains import Plan, chain_generators, run_chains
from cea_engine.inference.diagnostics import diagnose
from cea_engine.inference.monitor import Monitor


class Autoregression:
    def __init__(self, rng, correlation, centre=0.0):
        self.rng, self.correlation, self.centre, self.memory = rng, correlation, centre, np.zeros(1)

    def advance(self, iterations):
        values, self.memory = lfilter([1], [1, -self.correlation], self.rng.standard_normal(iterations), zi=self.memory)
        return self.centre + values[:, None]


def sample(correlation, centres=(0, 0, 0, 0), monitor=None, **settings):
    chains = [Autoregression(rng, correlation, at) for rng, at in zip(chain_generators(1, 4), centres, strict=True)]
    quantities = lambda trace: {"x": trace[..., 0]}  # noqa: E731
    return run_chains(chains, Plan(Sampler(**settings)), quantities, quantities, monitor or Monitor())


def test_effective_sample_size_matches_the_autoregressions_closed_form():
    found = sample(0.8, iterations=20_000, warmup=100)
    assert found.diagnostics.ess_min == pytest.approx(found.kept[..., 0].size * 0.2 / 1.8, rel=0.12)


def test_a_slow_chain_runs_longer_than_a_quick_one_and_both_converge():
    quick, slow = sample(0.0), sample(0.97)
    assert quick.diagnostics.converged
    assert slow.diagnostics.converged
    assert quick.trace.shape[1] < slow.trace.shape[1] < 20_000


def test_a_chain_that_disagrees_is_kept_and_the_run_stops_at_the_cap():
    found = sample(0.0, centres=(0, 0, 0, 1), max_iterations=3000)
    assert found.trace.shape[:2] == (4, 3000)
    assert found.diagnostics.rhat_max > 1.05
    assert not found.diagnostics.converged


def test_iterations_include_the_warm_up():
    assert sample(0.0, iterations=700, warmup=200).kept.shape == (4, 500, 1)


def test_a_lone_chain_that_drifts_is_not_converged():
    assert not diagnose({"x": np.random.default_rng(1).normal(size=(1, 4000)) + np.linspace(0, 2, 4000)}).converged


def test_cancellation_is_looked_for_between_rounds():
    class Stopper(Monitor):
        rounds = 0

        def check(self):
            self.rounds += 1
            if self.rounds == 3:
                raise Cancelled

    with pytest.raises(Cancelled):
        sample(0.0, monitor=Stopper())

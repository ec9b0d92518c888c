"""Studies are not run here, but they must keep up with the code."""

import importlib
import pkgutil

import pytest

import benchmarks
from benchmarks import heterogeneity

IN_ANOTHER_ENVIRONMENT = {"cohort_in_heormodel", "trial_in_pymc"}


def test_every_benchmark_can_be_imported():
    names = {module.name for module in pkgutil.iter_modules(benchmarks.__path__)} - IN_ANOTHER_ENVIRONMENT
    assert len([importlib.import_module(f"benchmarks.{name}") for name in names]) > 10


def test_the_study_of_heterogeneity_has_the_published_truth():
    assert heterogeneity.true_inmb(1) == pytest.approx(4011, abs=1)

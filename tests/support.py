"""Small analyses that many tests share."""

import copy
from functools import cache
from pathlib import Path

import tomli_w

import cea_engine
from cea_engine.models.survival.simulate import two_groups

FIXTURES = Path(__file__).parent / "fixtures"
SURVIVAL = {
    "kind": "survival",
    "data": {
        "file": "patients.csv",
        "treatment": "treatment",
        "control": "Usual care",
        "time": "years",
        "time_unit": "years",
        "event": "died",
        "cost": "cost",
        "covariates": ["age", "sex"],
    },
    "model": {"horizon": 5, "cost_family": "normal"},
    "sampler": {"chains": 2, "iterations": 200},
}


def changed(settings, **sections):
    """A copy with keys replaced, or removed where the new value is None."""
    result = copy.deepcopy(settings)
    for name, keys in sections.items():
        merged = {**result.get(name, {}), **keys}
        result[name] = {key: value for key, value in merged.items() if value is not None}
    return result


def until_converged(settings):
    return changed(settings, sampler={"chains": None, "iterations": None})


def patients(count=300, seed=1, **options):
    return two_groups(seed, count, **options).observed


def write_case(folder, settings=SURVIVAL, frame=None):
    (patients() if frame is None else frame).to_csv(folder / settings["data"]["file"], index=False)
    (folder / "analysis.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
    return folder / "analysis.toml"


@cache
def short_survival_result():
    return cea_engine.run(SURVIVAL, patients())


def within(estimate, truth, sds=3):
    return abs(estimate["mean"] - truth) < sds * estimate["sd"]

import numpy as np
import pandas as pd
import pytest

import cea_engine
from cea_engine import InputError, exhibits
from cea_engine.api import load_and_prepare
from cea_engine.data.readers.files import table_from_frame
from cea_engine.decision.net_benefit import recommended
from cea_engine.inference import chains
from cea_engine.models.trial.examples import EXAMPLES, MONTHS, simulate_trial
from cea_engine.models.trial.exhibits import overview as trial_exhibits
from cea_engine.models.trial.exhibits.family_contest import contest_exhibits
from cea_engine.models.trial.exhibits.missing import sensitivity_exhibit, tipping_verdict
from cea_engine.models.trial.findings.missingness import shifted_draws, tipping_points
from cea_engine.models.trial.reading.guess import guess_trial
from tests.exhibits.test_exhibits import MARKUP, assert_valid_and_escaped
from tests.support import changed, within

TRIAL = changed(
    EXAMPLES[0].settings,
    model={"effect_family": "normal", "cost_family": "normal"},
    sampler={"chains": 2, "iterations": 800},
)
SINGLE = changed(TRIAL, data={"utilities": None, "effect": "qaly", "covariates": []})
LONG = changed(
    TRIAL, data={"utilities": None, "utility": "utility", "visit": "month", "covariates": ["utility", "age"]}
)


def with_qalys(frame):
    return frame.assign(qaly=np.trapezoid(frame.filter(like="utility"), np.array(MONTHS) / 12))


def as_long(wide):
    rows = pd.wide_to_long(wide, "utility", "patient", "month", sep="_").reset_index().dropna(subset="utility")
    return rows.assign(cost=rows["cost"].where(rows["month"] == 12)).sort_values(
        ["patient", "month"], ascending=[True, False]
    )


def test_qalys_are_the_area_under_the_curve_and_discounting_follows_the_visits():
    frame = simulate_trial(1, dropout=False).eval("later = 2 * cost")
    np.testing.assert_allclose(load_and_prepare(TRIAL, frame).inputs.effect.total, with_qalys(frame)["qaly"])
    settings = changed(
        TRIAL, data={"cost": None, "costs": {"cost": 0, "later": 24}}, model={"discount": {"cost": 0.1, "effect": 0.05}}
    )
    trial, years = load_and_prepare(settings, frame).inputs, np.array(MONTHS) / 12
    np.testing.assert_allclose(trial.cost.total, frame["cost"] * (1 + 2 / 1.21))
    np.testing.assert_allclose(trial.effect.total, np.trapezoid(frame.filter(like="utility") / 1.05**years, years))


def test_long_and_wide_files_give_the_same_draws():
    wide = simulate_trial(1)
    np.testing.assert_array_equal(
        cea_engine.run(LONG, as_long(wide)).draws.cost, cea_engine.run(TRIAL, wide).draws.cost
    )


def test_parts_of_cost_are_not_guessed_between_and_are_added_up_but_not_discounted():
    frame = simulate_trial(1, 80, dropout=False).rename(columns={"arm": "Allocation", "cost": "NHS cost"})
    frame.insert(0, "Intervention cost", 650 * (frame["Allocation"] != "Usual care"))
    guess = guess_trial(table_from_frame(frame)).data
    assert (guess["treatment"], "cost" in guess) == ("Allocation", False)
    analysis = {"kind": "trial", "data": guess | {"costs": {"Intervention cost": 0, "NHS cost": 0}}}
    total = load_and_prepare(analysis, frame).inputs.cost.total
    np.testing.assert_allclose(total, frame["Intervention cost"] + frame["NHS cost"])
    with pytest.raises(InputError, match="cannot be discounted"):
        load_and_prepare(changed(analysis, model={"discount": {"cost": 0.035}}), frame)


def test_layouts_are_guessed():
    wide = simulate_trial(1)
    assert guess_trial(table_from_frame(wide)).data == {
        key: value for key, value in TRIAL["data"].items() if key not in ("file", "subgroups")
    }
    assert guess_trial(table_from_frame(as_long(wide))).data == {
        key: value for key, value in LONG["data"].items() if key not in ("file", "subgroups")
    }


def test_attended_visits_remove_the_bias_of_complete_cases():
    whole = with_qalys(simulate_trial(1, 4000, dropout=False))
    frame = whole.drop(columns="qaly")
    leaves = np.random.default_rng(1).random(4000) < np.where(
        (frame["utility_3"] < 0.65) & (frame["arm"] != "Usual care"), 0.75, 0.1
    )
    frame.loc[leaves, ["utility_6", "utility_12", "cost"]] = np.nan
    settings = changed(TRIAL, data={"covariates": []})
    truth = cea_engine.run(settings, whole).summary()["comparisons"][0]
    everyone = cea_engine.run(settings, frame).summary()
    complete = cea_engine.run(changed(settings, model={"missing": "complete_cases"}), frame).summary()
    assert (everyone["patients"], complete["patients"]) == (4000, (~leaves).sum())
    assert within(everyone["comparisons"][0]["effect"], truth["effect"]["mean"], 1)
    assert within(everyone["comparisons"][0]["cost"], truth["cost"]["mean"], 2)
    assert everyone["comparisons"][0]["cost"]["sd"] > 1.1 * truth["cost"]["sd"]
    assert not within(complete["comparisons"][0]["effect"], truth["effect"]["mean"], 5)
    assert complete["left_out"][0]["rows"] == (np.flatnonzero(leaves) + 1).tolist()


@pytest.mark.parametrize("higher_is_better", [True, False])
def test_the_decision_flips_at_the_tipping_point(higher_is_better):
    frame = with_qalys(simulate_trial(1))
    result = cea_engine.run(changed(SINGLE, data={"higher_is_better": higher_is_better}), frame)
    missing, arms = result.findings.missing, np.array([0.0, 1.0])
    assert missing.effect_exposure[1] == pytest.approx(frame["qaly"][frame["arm"] != "Usual care"].isna().mean())
    for key, (shift, winner) in zip(
        ("effect_shift", "cost_rise"), tipping_points(result.draws, missing, arms, 25_000), strict=True
    ):
        assert recommended(shifted_draws(result.draws, missing, arms, **{key: 0.99 * shift}), 25_000) != [winner]
        assert recommended(shifted_draws(result.draws, missing, arms, **{key: 1.01 * shift}), 25_000) == [winner]


def test_negative_qalys_and_those_at_the_maximum_are_handled_openly():
    frame = simulate_trial(1, dropout=False)
    frame.loc[:5, frame.columns.str.startswith("utility")] = -0.2
    frame.loc[6:20, frame.columns.str.startswith("utility")] = 1.0
    result = cea_engine.run(
        changed(TRIAL, model={"effect_family": "beta", "cost_family": "gamma"}, data={"covariates": []}), frame
    )
    methods = " ".join(result.methods)
    assert "rescaled from the range -0.594 to 1" in methods
    assert "exactly 1." in methods
    assert "exactly 0." in methods
    assert result.draws.effect.mean() == pytest.approx(with_qalys(frame)["qaly"].mean(), abs=0.01)


def spoiled(column, value, frame=None):
    frame = (with_qalys(simulate_trial(1)) if frame is None else frame).astype({column: object})
    frame.iloc[[2, 6], frame.columns.get_loc(column)] = value
    return frame


@pytest.mark.parametrize(
    ("settings", "frame", "message"),
    [
        (
            changed(SINGLE, model={"effect_family": "gamma"}),
            spoiled("qaly", -0.1),
            r'rows 3 and 7: the gamma family cannot hold negative values.*"normal" or "beta"',
        ),
        (
            changed(TRIAL, model={"cost_family": "lognormal"}),
            spoiled("cost", -5),
            r'"cost", rows 3.* 7.*: the log-normal.*to "normal"\.',
        ),
        (
            changed(TRIAL, model={"cost_family": "gamma", "hurdles": "never"}),
            simulate_trial(1),
            "zeros without a hurdle",
        ),
        (changed(SINGLE, model={"effect_family": "beta"}), spoiled("qaly", 7), "no known maximum"),
        (changed(SINGLE, model={"effect_family": "bernoulli"}), spoiled("qaly", 1), "more than two different values"),
        (TRIAL, spoiled("utility_3", 70), '"utility_3", rows 3 and 7: not a utility'),
        (changed(TRIAL, data={"covariates": ["utility_3"]}), simulate_trial(1), "both utilities and covariates"),
        (changed(TRIAL, model={"discount": {"cost": 0.03}}), simulate_trial(1), "cannot be discounted afterwards"),
        (TRIAL, simulate_trial(1, 10), "the model needs 5"),
        (LONG, spoiled("month", 12, as_long(simulate_trial(1, dropout=False))), "has this visit twice"),
        (LONG, spoiled("arm", "Other", as_long(simulate_trial(1))), "changes arm"),
        (changed(TRIAL, data={"effect": "age"}), simulate_trial(1), "give one of effect"),
    ],
)
def test_bad_input_is_explained(settings, frame, message):
    with pytest.raises(InputError, match=message):
        load_and_prepare(settings, frame)


def test_a_missing_covariate_is_filled_in_by_a_stated_method():
    trial = load_and_prepare(TRIAL, spoiled("age", None, simulate_trial(1))).inputs
    assert len(trial.arm) == 400
    assert trial.warnings == ['"age" was missing for 2 patients and was filled in with its mean.']


def test_a_run_with_imputation_extends_to_the_draws_of_a_longer_one_whatever_the_chunks(monkeypatch):
    frame, settings = simulate_trial(1), changed(TRIAL, sampler={"warmup": 100, "iterations": 137})
    extended = cea_engine.extend(cea_engine.run(settings, frame))
    monkeypatch.setattr(chains, "ROUND_SECONDS", 0.03)
    np.testing.assert_array_equal(
        extended.draws.cost, cea_engine.run(changed(settings, sampler={"iterations": None}), frame).draws.cost
    )


def test_exhibits_are_valid_and_keep_text_as_text():
    frame, settings = (
        simulate_trial(1, 100).replace({"Exercise programme": MARKUP}),
        changed(TRIAL, sampler={"iterations": 100}),
    )
    result, prepared = cea_engine.run(settings, frame, compare=True), load_and_prepare(settings, frame)
    view = exhibits.viewpoint(result)
    verdict, compared = contest_exhibits(result, result.findings.contest, view)
    assert "model" in verdict
    assert "missing at random" in tipping_verdict(result.draws, result.findings.missing, view)
    shown = [*trial_exhibits.data_exhibits(prepared.analysis, prepared.inputs), *trial_exhibits.check_exhibits(result)]
    assert_valid_and_escaped([*shown, *compared, sensitivity_exhibit(result.draws, result.findings.missing, view)])

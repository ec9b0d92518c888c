"""A cohort model with its files read, its formulas checked and its base case run."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from cea_engine.cohort.cautions import general_cautions, state_cautions
from cea_engine.cohort.people import read_people
from cea_engine.cohort.severity import check_severity
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, located
from cea_engine.curves.candidates import Fitted, weighed
from cea_engine.curves.evidence import read_evidence
from cea_engine.curves.in_use import CurvesInUse, at_estimates, chosen, fitted
from cea_engine.curves.spec import AVERAGE, CurveChoices
from cea_engine.curves.splines import BY_LIKELIHOOD, MSPLINE
from cea_engine.curves.times import Evidence
from cea_engine.data.source import Source
from cea_engine.formulas.cautions import check_named_inputs
from cea_engine.formulas.expressions import FUNCTIONS, parse
from cea_engine.formulas.model import HORIZON
from cea_engine.formulas.sensitivity import BaseCase, base_case
from cea_engine.models.markov.extrapolation.trial_data import TrialData, read_trial
from cea_engine.models.markov.model import MarkovModel
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.models.markov.supplies import Risk, as_risk, supply_of

MOST_VALUES = 300


@dataclass(frozen=True)
class TrialInUse:
    """The trial, and the values of its modifier that the cohort model asks about."""

    trial: TrialData
    asked: Floats
    at_start: Floats  # by cohort
    truth: Risk | None

    @property
    def span(self) -> tuple[float, float]:
        return float(self.asked[0]), float(self.asked[-1])


@dataclass(frozen=True)
class ReadModel:
    model: MarkovModel
    base: BaseCase  # with a trial, at each arm's overall risk
    warnings: list[str]
    trial: TrialInUse | None
    evidence: Evidence | None
    fits: dict[str, list[Fitted]]  # of the endpoints that formulas use

    def on(self, risk: Risk | None, curves: CurvesInUse | None = None) -> MarkovModel:
        return self.model.supplied_by(supply_of(risk, curves, self.model.timing.cycle_years))


def _true_risk(text: str) -> Risk:
    with located("true_risk in [trial]"):
        formula = parse(text)
        if formula.names - {"x", "treated"} or formula.calls - FUNCTIONS.keys():
            raise InputError(
                "it uses a name that is not allowed.",
                "Use only x (the modifier), treated, and the mathematical functions.",
            )
    return as_risk(lambda values, arm, _: logit(formula.value({"x": values, "treated": arm}) + 0 * values)[:, None])


def _with_trial(
    model: MarkovModel, trial: TrialData, true_risk: str | None
) -> tuple[BaseCase, MarkovModel, TrialInUse]:
    asked = list[Floats]()
    overall = [logit((trial.event[rows].sum() + 0.5) / (rows.sum() + 1)) for rows in (~trial.treated, trial.treated)]

    def crude(values: Floats, arm: int, _: slice | None) -> Floats:
        asked.append(values)
        return np.full((len(values), 1), overall[arm])

    model = model.supplied_by(supply_of(as_risk(crude), None, model.timing.cycle_years))
    base = base_case(model)
    if not asked:
        raise InputError(
            "A trial is given, but no transition uses it.",
            "Write trial_risk(age, treated) in a parameter or transition.",
        )
    values = np.unique(np.concatenate(asked))
    values = values if len(values) <= MOST_VALUES else np.linspace(values[0], values[-1], MOST_VALUES)
    at_start = []
    for cohort in range(len(model.cohort_names)):
        asked.clear()
        model.course({HORIZON: model.timing.cycle_years}, cohort)
        at_start.append(asked[0][0])
    return base, model, TrialInUse(trial, values, np.array(at_start), _true_risk(true_risk) if true_risk else None)


def _fit_curves(model: MarkovModel, evidence: Evidence, choices: CurveChoices) -> dict[str, list[Fitted]]:
    needed, fits = frozenset[str]().union(*model.needed.values()), {}
    for endpoint in (name for name in evidence.times if f"event_prob:{name}()" in needed):
        choice = getattr(choices, endpoint)
        if choice == MSPLINE:
            raise InputError("The M-spline is for partitioned survival.", "Choose another curve.")
        names = BY_LIKELIHOOD if choice == AVERAGE else (choice,)
        every = fitted(evidence, endpoint, evidence.times[endpoint], names, joint=choices.fit == "joint")
        fits[endpoint] = chosen(weighed(every, plateaus_allowed="mortality()" in needed), endpoint, choice)
    return fits


def read_model(analysis: MarkovAnalysis, source: Source) -> ReadModel:
    warnings = list[str]()
    people, evidence = (
        read_people(analysis, source, warnings),
        read_evidence(analysis.data, analysis.published, source, warnings),
    )
    if evidence and analysis.trial:
        raise InputError("A model can take its risks from a trial or from fitted curves, but not both.", "Remove one.")
    supplied = [f"event_prob:{name}" for name in evidence.times] if evidence else ["trial_risk"] * bool(analysis.trial)
    model, trial, fits = MarkovModel(analysis, people, supplied=frozenset(supplied)), None, {}
    model.check_size(analysis.model.draws if model.parameters.distributions or supplied else 1)
    check_named_inputs(model)
    if evidence:
        fits = _fit_curves(model, evidence, analysis.curves or CurveChoices())
        model = model.supplied_by(supply_of(None, at_estimates(evidence.arms, fits), model.timing.cycle_years))
        warnings += ["Times to events are given, but no formula uses event_prob()."] * (not fits)
    if analysis.trial:
        data = read_trial(source.table(analysis.trial, "trial"), analysis.trial, warnings)
        base, model, trial = _with_trial(model, data, analysis.trial.true_risk)
    else:
        base = base_case(model)
    check_severity(model)
    warnings += general_cautions(model, base) + state_cautions(model, model.structure, base)
    return ReadModel(model, base, warnings, trial, evidence, fits)

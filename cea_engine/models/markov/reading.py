"""A cohort model with its files read, its formulas checked and its base case run."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from cea_engine.core import limits
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Setting, listing, located, quoted
from cea_engine.data.source import Source
from cea_engine.formulas.expressions import parse
from cea_engine.models.markov.base_case import BaseCase, base_case
from cea_engine.models.markov.cohort import CohortRunner, Risk
from cea_engine.models.markov.extrapolation.risk_curves import as_risk
from cea_engine.models.markov.inputs import Cohorts, TrialData, read_life_table, read_population, read_trial
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.models.markov.structure import EFFECT, build_structure


@dataclass(frozen=True)
class Evidence:
    """The trial, and the values of its modifier that the cohort model asks about."""

    trial: TrialData
    span: tuple[float, float]
    at_start: Floats  # by cohort
    truth: Risk | None


@dataclass(frozen=True)
class ReadModel:
    runner: CohortRunner
    base: BaseCase  # with a trial, at each arm's overall risk
    evidence: Evidence | None
    warnings: list[str]


def _true_risk(text: str) -> Risk:
    with located("true_risk in [trial]"):
        formula = parse(text)
        if formula.names - {"x", "treated"} or formula.calls & {
            "rate_to_prob",
            "prob_to_rate",
            "mortality",
            "trial_risk",
        }:
            raise InputError(
                "it uses a name that is not allowed.",
                "Use only x (the modifier), treated, and the mathematical functions.",
            )
    return as_risk(lambda values, arm, _: logit(formula.value({"x": values, "treated": arm}) + 0 * values)[:, None])


def _with_trial(runner: CohortRunner, trial: TrialData, true_risk: str | None) -> tuple[BaseCase, Evidence]:
    asked, overall = (
        list[Floats](),
        [logit((trial.event[rows].sum() + 0.5) / (rows.sum() + 1)) for rows in (~trial.treated, trial.treated)],
    )

    def crude(values: Floats, arm: int, _: slice) -> Floats:
        asked.append(values)
        return np.full((len(values), 1), overall[arm])

    base = base_case(runner, as_risk(crude))
    if not asked:
        raise InputError(
            "A trial is given, but no transition uses it.",
            "Write trial_risk(age, treated) in a parameter or transition.",
        )
    span = min(float(values.min()) for values in asked), max(float(values.max()) for values in asked)
    asked.clear()
    base_case(
        CohortRunner(runner.model.model_copy(update={"cycles": 1}), runner.structure, runner.cohorts, runner.mortality),
        as_risk(crude),
    )
    at_start = np.broadcast_to(max(asked, key=len), runner.cohorts.ages.shape)
    return base, Evidence(trial, span, at_start, _true_risk(true_risk) if true_risk else None)


def _cautions(analysis: MarkovAnalysis, runner: CohortRunner) -> list[str]:
    structure, cautions = runner.structure, []
    formulas = [entry.formula for entry in structure.entries() if entry.formula]
    used = frozenset[str]().union(
        *(strategy.needed_by(formula) for strategy in structure.strategies for formula in formulas)
    )
    if unused := [name for name in analysis.parameters if name not in used]:
        cautions.append(f"No cell uses the parameter {listing(map(quoted, unused))}.")
    if not any(kind == EFFECT for kind, _ in structure.rewards):
        cautions.append("No state has a utility, so no QALYs accrue.")
    if runner.mortality and not any(
        "mortality" in formula.calls
        for strategy in structure.strategies
        for formula in (*formulas, *strategy.definitions.values())
    ):
        cautions.append("A life table is given, but no formula uses mortality(age).")
    return cautions


def read_model(analysis: MarkovAnalysis, source: Source) -> ReadModel:
    structure, model, warnings = build_structure(analysis), analysis.model, list[str]()
    cohorts = Cohorts(np.array([model.age or 0.0]), np.ones(1))
    if analysis.population:
        if model.age is not None:
            raise InputError(
                "Both a starting age and a population are given.", ("Leave out ", Setting("model.age"), ".")
            )
        cohorts = read_population(source.table(analysis.population, "population"), analysis.population)
    mortality = (
        read_life_table(source.table(analysis.life_table, "life_table"), analysis.life_table)
        if analysis.life_table
        else None
    )
    steps = len(structure.strategies) * model.cycles * len(structure.entries())
    runs = len(cohorts.ages) * (model.draws if structure.distributions or analysis.trial else 1)
    if (
        steps > limits.COHORT_STEPS
        or steps * runs > limits.COHORT_WORK
        or model.cycles * len(cohorts.ages) * len(structure.state_of) > limits.TRACE_CELLS
    ):
        raise InputError(
            "The model is too large to run in reasonable time.", "Use fewer cycles, cohorts, strategies or draws."
        )
    runner = CohortRunner(model, structure, cohorts, mortality)
    if analysis.trial:
        trial = read_trial(source.table(analysis.trial, "trial"), analysis.trial, warnings)
        return ReadModel(
            runner, *_with_trial(runner, trial, analysis.trial.true_risk), [*warnings, *_cautions(analysis, runner)]
        )
    return ReadModel(runner, base_case(runner, None), None, _cautions(analysis, runner))

"""A partitioned model with its files read, its curves fitted by maximum likelihood and its base case run."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cea_engine.cohort.cautions import general_cautions
from cea_engine.cohort.people import People, read_people
from cea_engine.cohort.severity import check_severity
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Setting
from cea_engine.curves.candidates import Fitted, weighed
from cea_engine.curves.evidence import read_evidence
from cea_engine.curves.fitting import Times
from cea_engine.curves.in_use import CurvesInUse, at_estimates, chosen, fitted
from cea_engine.curves.spec import AVERAGE, RECORDED
from cea_engine.curves.splines import BY_LIKELIHOOD, MSPLINE
from cea_engine.curves.times import Evidence
from cea_engine.data.source import Source
from cea_engine.formulas.cautions import check_named_inputs
from cea_engine.formulas.sensitivity import BaseCase, base_case
from cea_engine.models.partitioned.cautions import curve_cautions
from cea_engine.models.partitioned.model import PartitionedModel
from cea_engine.models.partitioned.mspline.outside import Counts, outside_counts
from cea_engine.models.partitioned.spec import PartitionedAnalysis

A_DAY = 1 / 365.25


@dataclass(frozen=True)
class ReadCurves:
    """Until an M-spline is sampled, the average stands in for it."""

    model: PartitionedModel
    base: BaseCase
    warnings: list[str]
    evidence: Evidence
    times: dict[str, Times]
    fits: dict[str, list[Fitted]]  # every family
    in_use: dict[str, list[Fitted]]
    counts: Counts
    general_warnings: list[str]  # those that do not depend on the curves

    @property
    def curves(self) -> CurvesInUse:
        return at_estimates(self.evidence.arms, self.in_use)


def population_cumulative(people: People, years: Floats) -> Floats:
    """The cumulative hazard of the general population, mixed over the model's cohorts."""
    assert people.mortality is not None
    curves = [
        people.mortality.survival(age, years, men) for age, men in zip(people.cohorts.ages, people.men, strict=True)
    ]
    return -np.log(np.maximum(people.cohorts.weights @ np.array(curves), 1e-300))


def with_background(times: Times, people: People) -> Times:
    hazard = partial(population_cumulative, people)
    return replace(times, background=np.maximum((hazard(times.years + A_DAY) - hazard(times.years)) / A_DAY, 1e-12))


def read_curves(analysis: PartitionedAnalysis, source: Source) -> ReadCurves:
    warnings, choices = list[str](), analysis.curves
    evidence = read_evidence(analysis.data, analysis.published, source, warnings)
    assert evidence is not None
    people = read_people(analysis, source, warnings, mixed=True)
    if choices.population_mortality and (
        people.mortality is None or (analysis.model.age is None and not analysis.population)
    ):
        raise InputError(
            "Population mortality needs a life table and the patients' age.",
            ("Upload the one, and set ", Setting("model.age"), "."),
        )
    registry = source.table(analysis.registry, "registry") if analysis.registry else None
    counts = outside_counts(registry, analysis.registry, choices.mspline.beliefs, evidence.arms)
    if len(counts.arm) and choices.overall != MSPLINE:
        raise InputError(
            "Only the M-spline can take a registry's counts or an expert's belief.",
            setting="curves.overall",
            choices={MSPLINE: "Use the M-spline for overall survival"},
        )
    times = {name: evidence.times[name] for name in RECORDED if name in evidence.times}
    if choices.population_mortality == "additive":
        times = {name: with_background(own, people) for name, own in times.items()}
    fits, in_use = {}, {}
    for name, own in times.items():
        every = fitted(evidence, name, own, BY_LIKELIHOOD, joint=choices.fit == "joint")
        fits[name] = weighed(every, plateaus_allowed=bool(choices.population_mortality))
        in_use[name] = chosen(
            fits[name], name, AVERAGE if getattr(choices, name) == MSPLINE else getattr(choices, name)
        )
    curves = at_estimates(evidence.arms, in_use)
    model = PartitionedModel(analysis, people, evidence.arms, list(times), curves)
    model.check_size(analysis.model.draws)
    check_named_inputs(model)
    check_severity(model)
    base = base_case(model)
    warnings += general_cautions(model, base, uses_life_table=bool(choices.population_mortality))
    return ReadCurves(
        model, base, warnings + curve_cautions(model, curves), evidence, times, fits, in_use, counts, warnings
    )

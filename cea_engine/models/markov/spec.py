"""The analysis file of `kind = "markov"`."""

from typing import Literal

from pydantic import Field

from cea_engine.cohort.spec import StatesAnalysis, StatesModel
from cea_engine.core import limits
from cea_engine.core.spec import Label
from cea_engine.curves.spec import CurveChoices, PatientTimes, Published
from cea_engine.data.spec import PatientSection
from cea_engine.formulas.spec import Cells

OutcomeModel = Literal["unadjusted", "adjusted", "linear_interaction", "unrestricted_spline", "monotonic_spline"]


class CohortModel(StatesModel):
    states: list[Label] = Field(min_length=2, max_length=limits.STATES)
    start: Cells


class TrialEvidence(PatientSection):
    outcome: Label
    event: Label | None = None
    modifier: Label = "age"
    model: OutcomeModel = "unrestricted_spline"
    direction: Literal["either", "rising", "falling"] = "either"
    true_risk: str | None = None


class MarkovAnalysis(StatesAnalysis):
    kind: Literal["markov"] = "markov"
    model: CohortModel
    trial: TrialEvidence | None = None
    data: PatientTimes | None = None
    published: Published | None = None
    curves: CurveChoices | None = None

"""Where the data cannot support the question asked of them."""

import numpy as np

from cea_engine.core.errors import InputError, Setting, quoted
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.models.survival.corrected.censoring import FEW_SURVIVORS
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.spec import SurvivalAnalysis

FARTHEST_EXTRAPOLATION = 2.0
FEW_PATIENTS = 10


def horizon_cautions(patients: Patients, analysis: SurvivalAnalysis) -> list[str]:
    horizon, unit, longest = analysis.model.horizon, analysis.data.time_unit, patients.time.max()
    if not longest / 1000 <= horizon <= FARTHEST_EXTRAPOLATION * longest:
        raise InputError(
            f"The horizon is {horizon:g} {unit}, but the longest follow-up is {longest:.4g} {unit}. The model cannot "
            "speak for that horizon.",
            (
                "Check ",
                Setting("data.time_unit"),
                ", or set ",
                Setting("model.horizon"),
                f" to about {longest:.3g} or less.",
            ),
        )
    cautions, survivors = [], 0.0
    for index, arm in enumerate(patients.arms):
        time, died = patients.time[patients.treated == index], patients.died[patients.treated == index]
        times, survival = kaplan_meier(time, died)
        alive = survival[np.searchsorted(times, horizon, side="right") - 1]
        survivors = max(survivors, alive)
        if alive > FEW_SURVIVORS and horizon > time.max() * 1.001:
            cautions.append(
                f"The horizon of {horizon:g} {unit} lies beyond the follow-up of arm {quoted(arm)}, which ends at "
                f"{time.max():.4g}. Survival and cost after that are extrapolation."
            )
    near_horizon = ~patients.died & (np.abs(patients.time - horizon) <= horizon / 4)
    if survivors > 0.1 and near_horizon.sum() < FEW_PATIENTS and not cautions and patients.cost_history is None:
        cautions.append(
            f"Only {near_horizon.sum()} patients were last seen alive near the horizon of {horizon:g} {unit}, so the "
            "cost of those alive then is inferred from deaths and from other times. If you can, end every record at "
            "the horizon."
        )
    return cautions

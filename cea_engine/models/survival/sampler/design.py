"""Turns patients into the standardised arrays that the kernels work on.

The variables, in order: constant, arm, covariates, arm × covariates | death, time terms | cost,
zero cost | QALY rate, then the marks of who informs the cost and QALY parts, and last the marker
scores. The bars are where the hazard's, the cost's and the QALY rate's regressors end.
"""

import math
from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.covariate_scores import marker_scores
from cea_engine.models.survival.sampler.kernels.state import (
    COST,
    HAZARD,
    MARKER,
    PARTS,
    QALY,
    ZERO,
    Data,
    Estimand,
    padded,
)
from cea_engine.models.survival.sampler.timeline import Timeline, hazard_grid, settled
from cea_engine.models.survival.spec import SurvivalAnalysis

RARE_ZEROS = 0.005


@dataclass(frozen=True)
class Design:
    data: Data
    estimand: Estimand
    within_reach: Estimand  # the same, up to where follow-up gives out
    terms: list[str]  # what each of the cost part's regressors is: "arm", "covariate", …
    timeline: Timeline  # over all follow-up, in scaled time
    years: float  # in one unit of scaled time
    log_jacobian: float  # from the density of standardised cost to that of cost

    @property
    def cuts(self) -> Floats:
        return self.timeline.cuts


def _two_valued(matrix: Floats) -> Bools:
    return np.all((matrix == matrix.min(axis=0)) | (matrix == matrix.max(axis=0)), axis=0)


def _swappable_sets(treated: Bools, died: Bools, covariates: Floats) -> tuple[Bools, Floats]:
    """The sets that two clusters could have the wrong way round, each hidden by a coefficient: an arm,
    the dead or a level of a two-valued covariate, or that level within an arm. Also how often to try each."""
    levels = [died, *(covariates == covariates.max(axis=0)).T[_two_valued(covariates)]]
    cells = [(level == high) & (treated == arm) for level in levels for high in (0, 1) for arm in (0, 1)]
    odds = [0.4] + [0.2 / len(levels) for _ in levels] + [0.4 / len(cells) for _ in cells]
    # Swapping a set or its complement is the same; the move needs many patients outside the set.
    return np.array([marks ^ (marks.mean() > 0.5) for marks in (treated, *levels, *cells)]), np.array(odds)


def _standardise_covariates(matrix: Floats) -> Floats:
    """Centred; a two-valued variable spans 1 and any other is in units of two SDs, to be comparable."""
    return (matrix - matrix.mean(axis=0)) / np.where(
        _two_valued(matrix), np.ptp(matrix, axis=0), 2 * matrix.std(axis=0)
    )


def _standardised(values: Floats, informs: Bools) -> tuple[Floats, float, float]:
    centre, spread = float(values[informs].mean()), float(values[informs].std())
    scale = spread if spread > 1e-9 * abs(centre) else 1e-6 * (abs(centre) or 1.0)
    return np.where(informs, (values - centre) / scale, 0.0), centre, scale


def build_design(patients: Patients, analysis: SurvivalAnalysis, family: str, reach: float | None = None) -> Design:
    count, died, longest = len(patients.time), patients.died, patients.time.max()
    time, horizon = settled(patients.time / longest), float(settled(np.array(analysis.model.horizon / longest)))
    cuts = hazard_grid(time, died, horizon, analysis.priors.intervals)
    mean_hazard = died.sum() / time.sum()
    years = longest * YEARS_PER_UNIT[analysis.data.time_unit] / mean_hazard

    arm_value = settled(np.array([0.0, 1.0]) - patients.treated.mean())
    arm = arm_value[patients.treated.astype(int)]
    covariates = _standardise_covariates(patients.covariates).T
    modifiers = np.flatnonzero(patients.modifies_effect)
    timeline = Timeline.of(time * mean_hazard, died, cuts * mean_hazard)
    variables = [np.ones(count), arm, *covariates, *(arm * covariates[modifiers])]
    terms = ["constant", "arm", *["covariate"] * len(covariates), *["arm × covariate"] * len(modifiers)]

    width, response, informs = (np.zeros(PARTS, np.int64) for _ in range(3))
    centre, scale = np.zeros(PARTS), np.ones(PARTS)
    width[HAZARD] = response[HAZARD] = len(variables)
    course = timeline.course(arm, died, time * mean_hazard)
    variables += course.values()
    terms += course

    pays = patients.cost != 0
    cost = np.log(np.where(pays, patients.cost, 1.0)) if family == "lognormal" else patients.cost
    width[COST] = response[COST] = len(variables)
    standardised, centre[COST], scale[COST] = _standardised(cost, pays)
    variables.append(standardised)
    if not pays.all():
        # Rare zeros cannot inform a whole regression, and would double the work. They get a chance in each arm.
        rare = (~pays).sum() < max(width[COST], RARE_ZEROS * count) and analysis.priors.preset != "paper"
        width[ZERO], response[ZERO] = 2 if rare else width[COST], len(variables)
        variables.append((~pays).astype(float))
    informed = {COST: pays}
    if patients.qaly is not None:
        informed[QALY] = time > 0
        rate = patients.qaly / np.where(time > 0, patients.time * YEARS_PER_UNIT[analysis.data.time_unit], 1.0)
        width[QALY] = response[QALY] = len(variables)
        standardised, centre[QALY], scale[QALY] = _standardised(rate, informed[QALY])
        variables.append(standardised)
    for part, mark in informed.items():
        if not mark.all():
            informs[part] = len(variables)
            variables.append(mark.astype(float))
    if len(covariates) and analysis.priors.preset != "paper":
        width[MARKER], response[MARKER] = len(covariates), len(variables)
        variables += list(marker_scores(settled(covariates.T)).T)

    interval = np.maximum(np.searchsorted(cuts, time) - 1, 0)
    swappable, swap_odds = _swappable_sets(patients.treated, died, patients.covariates)
    data = Data(
        columns=padded(settled(np.array(variables))),
        width=width,
        response=response,
        informs=informs,
        dead_variance=int(analysis.priors.preset != "paper"),
        swappable=swappable,
        swap_odds=swap_odds,
        died=np.array(died),
        interval=interval,
        remainder=(time - cuts[interval]) * mean_hazard,
        widths=np.diff(cuts) * mean_hazard,
    )

    def up_to(end: float) -> Estimand:
        within = np.append(cuts[cuts < end], end) * mean_hazard
        ends, dead = np.append(within, within[-1]), np.arange(len(within) + 1) < len(within)
        return Estimand(
            cuts=within,
            arm_value=arm_value,
            modifiers=modifiers + 2,
            course=np.array([np.column_stack([*timeline.course(value, dead, ends).values()]) for value in arm_value]),
            centre=centre,
            scale=scale,
            lognormal=family == "lognormal",
            discount_rate=float(math.log1p(analysis.model.discount.effect) * years),
        )

    within_reach = up_to(horizon if reach is None else float(settled(np.array(reach / longest))))
    log_jacobian = -pays.sum() * math.log(scale[COST]) - (cost[pays].sum() if family == "lognormal" else 0.0)
    return Design(data, up_to(horizon), within_reach, terms, timeline, float(years), float(log_jacobian))

"""The model checks of a survival fit, with a plain reading of each."""

import numpy as np
import pandas as pd

from cea_engine.core.formats import in_currency
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.checks import predictive
from cea_engine.exhibits.figures.distributions import fitted_figure, hazard_figure, outline_figure, step_figure
from cea_engine.exhibits.figures.theme import axis
from cea_engine.models.survival.findings.checks import FEWEST_AT_RISK
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.spec import SurvivalAnalysis
from cea_engine.results.result import Result

ASSUMPTIONS = pd.DataFrame(
    [
        (
            "Nothing hidden (ignorability)",
            "Among patients alike in the confounders, who got which treatment, and who was lost to follow-up, had "
            "nothing to do with how they would fare.",
            "No. Ask clinicians what drives the choice.",
        ),
        (
            "Treatment as recorded (consistency)",
            "Patients had the treatment recorded for them, and it meant much the same for all.",
            "No. Check for switching and non-adherence.",
        ),
        (
            "Anyone could have had either (positivity)",
            "Every kind of patient had some chance of each treatment, and of being followed to the horizon.",
            "In part: see the two plots above.",
        ),
        (
            "Patients do not affect each other (no interference)",
            "One patient's treatment does not change another's costs or survival.",
            "No. It fails for infections and shared resources.",
        ),
    ],
    columns=["Assumption", "In everyday words", "Can the data show it?"],
)


def check_exhibits(result: Result) -> list[Exhibit]:
    analysis, arms = result.analysis, result.draws.strategies
    assert isinstance(analysis, SurvivalAnalysis)
    found, unit = SurvivalFindings.of(result), analysis.data.time_unit
    checks, overlap = found.checks, found.overlap
    time = f"Time ({unit})"
    gaps = np.abs(np.median(checks.survival, axis=0) - checks.kaplan_meier)
    gap = np.nanmax(gaps[:, checks.cuts <= analysis.model.horizon * 1.001])
    censored = " and ".join(f"{share:.0%} of {arm}" for arm, share in zip(arms, overlap.censored, strict=True))
    return [
        Exhibit(
            "Fitted survival against Kaplan–Meier",
            "For each arm's own patients, with 95% bands. The markers should follow the lines, and are drawn "
            f"while at least {FEWEST_AT_RISK} patients are at risk. Up to the horizon, the widest gap is "
            f"{100 * gap:.1f} percentage points.",
            [fitted_figure(checks.cuts, checks.survival, checks.kaplan_meier, arms, time, "Alive")],
        ),
        Exhibit(
            "Baseline hazard",
            "The death rate over time of a patient at average risk. The model smooths the empirical estimate, so "
            "markers scatter about the bands; a long run on one side would be a poor fit.",
            [hazard_figure(checks.cuts, checks.hazard, checks.empirical_hazard, unit)],
        ),
        predictive(
            checks.cost,
            checks.time,
            arms,
            [in_currency("Cost", analysis.decision.currency), f"Time followed ({unit})"],
            "time",
        ),
        Exhibit(
            "Overlap and censoring",
            f"First: each patient's chance of getting {arms[1]}, given the confounders (the propensity score); the "
            f"arms should cover the same range. Second: the chance of still being followed; {censored} were censored "
            "before the horizon.",
            [
                outline_figure(
                    overlap.edges,
                    list(overlap.shares),
                    arms,
                    axis(f"Probability of getting {arms[1]}", tickformat=".0%"),
                ),
                step_figure(
                    {arm: (overlap.times, curve) for arm, curve in zip(arms, overlap.followed, strict=True)},
                    time,
                    "Still followed",
                ),
            ],
            warnings=overlap.doubts,
        ),
        Exhibit(
            "What the answer assumes",
            "The result is the effect of the treatment only if all four hold.",
            tables=[ASSUMPTIONS],
        ),
    ]

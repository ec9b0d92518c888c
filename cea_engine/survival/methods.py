"""What was done, in sentences for the results page and the report."""

from cea_engine.errors import listing
from cea_engine.formats import in_words
from cea_engine.survival.family import FAMILY_NAMES, FamilyChoice
from cea_engine.survival.patients import Patients
from cea_engine.survival.spec import SurvivalAnalysis


def _discounting(analysis: SurvivalAnalysis) -> str:
    rates, data = analysis.model.discount, analysis.data
    if data.already_discounted:
        amounts = "Costs and QALYs" if data.qaly else "Costs"
        return (
            f"{amounts} were used as the analyst discounted them; life-years are discounted at "
            f"{100 * rates.effect:g}% a year."
        )
    return rates.description()


def _priors(analysis: SurvivalAnalysis) -> str:
    priors = analysis.priors
    hazard = (
        f"weight {priors.hazard_weight:g} on a constant hazard, and smoothing {priors.hazard_smoothing:g} between its "
        "intervals; Gamma(1, 1) for how readily clusters form"
    )
    if priors.preset == "paper":
        return f"Priors: the paper's, with variances of {priors.nu:g} × the squared standard errors; {hazard}."
    return (
        f"Priors: centred on a pooled fit, with scale {priors.cost_sd:g} for standardised cost and "
        f"{priors.hazard_sd:g} for log hazard ratios; {hazard}."
    )


def describe_methods(analysis: SurvivalAnalysis, patients: Patients, choice: FamilyChoice) -> list[str]:
    zeros, covariates = int((patients.cost == 0).sum()), list(map(in_words, patients.baseline.columns))
    effect = "life-years" if patients.qaly is None else "QALYs"
    return [
        f"Mean cost and {effect} over {analysis.model.horizon:g} {analysis.data.time_unit} were estimated as if all "
        f"{len(patients.time):,} patients had each treatment and none was lost to follow-up (g-computation with the "
        "Bayesian bootstrap), from a mixture of cost and proportional-hazards regressions (EDP-GP: an enriched "
        "Dirichlet process with a gamma-process hazard).",
        f"Adjusted for {listing(covariates, limit=60)}." if covariates else "Not adjusted for any confounder.",
        f"Cost within a cluster is {FAMILY_NAMES[choice.family]}, {choice.reason}."
        + (
            f" {zeros:,} patients cost nothing, so a two-part model first predicts whether there is any cost."
            if zeros
            else ""
        ),
        _discounting(analysis),
        _priors(analysis),
    ]

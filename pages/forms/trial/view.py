"""The Model page of a trial analysis."""

import streamlit as st

from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms import View
from pages.forms.model_fields import (
    already_discounted_field,
    currency_field,
    discount_fields,
    estimator_field,
    explained,
    sampler_fields,
)
from pages.forms.trial.data import data_form
from pages.widgets.controls import label_of
from pages.widgets.fields import Form

AUTOMATIC = {"auto": "Automatic: the best fit", "normal": "Normal", "gamma": "Gamma"}


def _advanced_fields(form: Form) -> None:
    with explained("Cost and effect are correlated through a regression of one on the other."):
        form.choice(
            "model.factorisation",
            "Dependence",
            {
                "cost_given_effect": "Cost depends on effect",
                "effect_given_cost": "Effect depends on cost",
                "independent": "Independent",
            },
        )
    with explained("A hurdle gives zero costs, or QALYs at their maximum, a probability of their own."):
        form.choice(
            "model.hurdles", "Hurdles", {"auto": "Where the family needs one", "always": "Always", "never": "Never"}
        )
    for path, label, sentence in (
        (
            "model.effect_min",
            label_of("model.effect_min"),
            "The beta family is stretched between this and the highest.",
        ),
        ("model.effect_max", label_of("model.effect_max"), "For QALYs from utilities, full health throughout."),
    ):
        with explained(sentence):
            form.number(path, label, placeholder="Automatic")
    for key, label, sentence in (
        (
            "intercept_sd",
            "Prior SD of intercepts",
            "How far an arm's mean may plausibly lie from the pooled one, on the standardised scale.",
        ),
        (
            "slope_sd",
            "Prior SD of slopes",
            "How much one SD of a covariate may plausibly change the standardised outcome.",
        ),
        (
            "dispersion_sd",
            "Prior SD of log dispersions",
            "How far an arm's spread may plausibly lie from the pooled one.",
        ),
    ):
        with explained(sentence):
            form.number(f"priors.{key}", label, step=0.5)


def model_form(work: NamedAnalysis) -> None:
    form = Form(work)
    effect, cost, missing, currency = st.columns([3, 3, 4, 2])
    with effect:
        form.choice(
            "model.effect_family",
            "Effect family",
            {**AUTOMATIC, "beta": "Beta (bounded)", "bernoulli": "Bernoulli (yes or no)"},
        )
    with cost:
        family = form.choice(
            "model.cost_family",
            label_of("model.cost_family"),
            {**AUTOMATIC, "lognormal": "Log-normal"},
            then=lambda: work.edit("model.cost_link", None),
        )
        if family == "gamma":
            form.choice(
                "model.cost_link",
                "Link",
                {"log": "Log: effects multiply", "identity": "Identity: effects add"},
                placeholder="Log: effects multiply",
            )
    with missing:
        form.choice(
            "model.missing",
            "Patients with missing outcomes",
            {"at_random": "Use them all (missing at random)", "complete_cases": "Complete cases only"},
        )
    with currency:
        currency_field(form)
    estimator_field(form, "you choose a family")
    discount_fields(form)
    already_discounted_field(form)
    with st.expander("Advanced: priors and sampler"):
        _advanced_fields(form)
        sampler_fields(form)
        with explained("Otherwise, where the model is only the second opinion, the answer does not wait long for it."):
            form.switch("sampler.wait_for_model", "Wait for the model to converge")


VIEW = View(
    "Trial",
    "A trial, or a study without randomisation, with each patient's costs and an effect or utilities at visits.",
    data_form,
    model_form,
)

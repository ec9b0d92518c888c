"""The fields of the Model page that more than one kind of analysis has."""

from typing import Any

import streamlit as st

from pages.widgets.controls import label_of
from pages.widgets.edits import editing
from pages.widgets.fields import Form

ENGLAND_DISCOUNT, ENGLAND_WTP, POUNDS = 0.035, 25_000.0, ("£", "GBP")


def currency_field(form: Form) -> None:
    form.text(
        "decision.currency",
        "Currency",
        max_chars=12,
        help="A sign or code such as £, $ or EUR. It labels amounts and converts nothing.",
    )


def estimator_field(form: Form, automatic: str) -> None:
    form.choice(
        "model.estimator",
        "Which estimate leads",
        {
            "auto": f"Automatic: corrected, unless {automatic}",
            "corrected": "The corrected estimate",
            "model": "The model alone",
        },
        width=480,
        help="Both are always worked out and shown. The corrected one assumes less about the shape of costs.",
    )


def discount_fields(form: Form) -> None:
    def use_england() -> None:
        form.work.edit("model.discount", {"cost": ENGLAND_DISCOUNT, "effect": ENGLAND_DISCOUNT})
        form.work.edit("decision.wtp", ENGLAND_WTP)

    cost, effect, preset = st.columns(3, vertical_alignment="bottom")
    with cost:
        form.number("model.discount.cost", "Discount costs (% a year)", percent=True, step=0.5)
    with effect:
        form.number("model.discount.effect", "Discount effects (% a year)", percent=True, step=0.5)
    if form.value("decision.currency") in POUNDS:
        preset.button(
            "Use England's reference case",
            on_click=editing(form.work, use_england),
            help="3.5% a year, and £25,000 per QALY, the foot of the £25,000–£35,000 range.",
        )


def already_discounted_field(form: Form) -> None:
    form.switch(
        "data.already_discounted", label_of("data.already_discounted"), help="Totals cannot be discounted afterwards."
    )


def explained(text: str) -> Any:
    """A row with room for one field, and the sentence that explains it."""
    field, words = st.columns([1, 2], vertical_alignment="bottom")
    words.caption(text)
    return field


def sampler_fields(form: Form, *, chains: bool = True) -> None:
    for path, label, sentence, placeholder in (
        (
            "chains",
            "Chains",
            "Independent runs from different starting points; their agreement is the evidence of convergence.",
            None,
        ),
        (
            "iterations",
            "Iterations a chain",
            "Warm-up included. Leave it empty to sample until the chains have converged.",
            "Until converged",
        ),
        ("warmup", "Warm-up", "Early iterations that are set aside while a chain finds its way.", "Automatic"),
        (
            "max_iterations",
            "Most iterations",
            "Where an unconverged run stops. It then says so, and can be extended.",
            None,
        ),
        ("seed", "Seed", "The same data, settings and seed always give the same draws.", None),
    ):
        if chains or path == "seed":
            with explained(sentence):
                form.number(f"sampler.{path}", label, whole=True, placeholder=placeholder)

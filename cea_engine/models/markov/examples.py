"""The cohort models offered as examples and as starting points."""

from dataclasses import replace

from cea_engine.models.example import Example
from cea_engine.models.markov.extrapolation.simulate import SCENARIOS, known_surfaces, scenario_example

BLANK = {
    "kind": "markov",
    "model": {"states": ["Alive", "Dead"], "start": {"Alive": 1.0}, "cycles": 20},
    "strategies": {"Usual care": {}, "New treatment": {}},
}
FOUR_STATES = Example(
    "four-state",
    "An invented kidney disease moves from mild to severe to dialysis. One drug slows it, a clinic eases it, and they "
    "can be combined. Which of four strategies is the best buy, and which uncertainty is worth more research?",
    {
        "kind": "markov",
        "title": "Four-state cohort model (simulated)",
        "model": {
            "states": ["Mild", "Severe", "Dialysis", "Dead"],
            "start": {"Mild": 1.0},
            "cycles": 40,
            "age": 60.0,
            "discount": {"cost": 0.035, "effect": 0.035},
        },
        "parameters": {
            "worsening_rate": "gamma(mean=0.12, se=0.02)",
            "failure_rate": "gamma(mean=0.15, se=0.03)",
            "drug_hazard_ratio": "lognormal(mean=0.7, se=0.08)",
            "clinic_utility_gain": "normal(0.04, 0.02)",
            "severe_utility": "beta(mean=0.68, se=0.03)",
            "dialysis_utility": "beta(mean=0.52, se=0.04)",
            "dialysis_cost": "gamma(mean=28000, se=3000)",
            "drug": 0.0,
            "clinic": 0.0,
            "death_rate": "0.008 * exp(0.09 * (age - 60))",
            "slowing": "drug_hazard_ratio ^ drug",
            "drug_price": 3200.0,
            "clinic_price": 900.0,
            "treatment_cost": "drug_price * drug + clinic_price * clinic",
        },
        "inputs": {name: {"unit": "£"} for name in ("drug_price", "clinic_price", "dialysis_cost")},
        "ranges": {"drug_price": [2400.0, 4000.0], "clinic_price": [600.0, 1200.0]},
        "transitions": {
            "Mild": {
                "Mild": "rest",
                "Severe": "(1 - rate_to_prob(death_rate)) * rate_to_prob(worsening_rate * slowing)",
                "Dead": "rate_to_prob(death_rate)",
            },
            "Severe": {
                "Severe": "rest",
                "Dialysis": ("(1 - rate_to_prob(2 * death_rate)) * rate_to_prob(failure_rate * slowing)"),
                "Dead": "rate_to_prob(2 * death_rate)",
            },
            "Dialysis": {"Dialysis": "rest", "Dead": "rate_to_prob(0.08 + 3 * death_rate)"},
        },
        "costs": {"Mild": "600 + treatment_cost", "Severe": "3000 + treatment_cost", "Dialysis": "dialysis_cost"},
        "utilities": {
            "Mild": "0.82 + clinic * clinic_utility_gain",
            "Severe": "severe_utility + clinic * clinic_utility_gain",
            "Dialysis": "dialysis_utility",
        },
        "one_off": {"costs": {"Severe": {"Dialysis": 6000.0}}},
        "strategies": {
            "Usual care": {},
            "Clinic": {"clinic": 1.0},
            "Drug": {"drug": 1.0},
            "Drug and clinic": {"drug": 1.0, "clinic": 1.0},
        },
        "decision": {"wtp": 25_000.0},
    },
)
_AGEING = scenario_example(7, False)
EXAMPLES = (
    FOUR_STATES,
    replace(
        _AGEING,
        name="extrapolation",
        story="A simulated trial enrolled nobody over 60, yet 40% of those who would be treated are older, and its "
        "effect fades with age. Five outcome models carry the trial to them. Do they agree, and are they right?",
        settings={**_AGEING.settings, "title": "Beyond the trial's ages (simulated)"},
    ),
    known_surfaces(7),
    *(scenario_example(scenario, extended) for scenario in SCENARIOS for extended in (False, True)),
)

"""A decision tree to start from, and one as an example."""

from cea_engine.models.example import Example

BLANK = {
    "kind": "tree",
    "parameters": {"p_success": 0.5},
    "nodes": {
        "Treated": {"next": {"Success": "p_success", "Failure": "rest"}},
        "Success": {"effect": 1.0},
        "Failure": {},
    },
    "strategies": {"Usual care": {}, "New treatment": {}},
}
EXAMPLES = (
    Example(
        "rapid-test",
        "An invented bedside test finds more infections than the laboratory's, and costs more. Those that are missed "
        "may leave lasting harm. What is the most that the test should cost?",
        {
            "kind": "tree",
            "title": "Rapid test (simulated)",
            "model": {
                "states": ["Recovered", "Harmed", "Dead"],
                "horizon": 30.0,
                "discount": {"cost": 0.035, "effect": 0.035},
            },
            "parameters": {
                "prevalence": "beta(mean=0.08, se=0.015)",
                "sensitivity": "beta(70, 30)",
                "test_price": 25.0,
                "harm_if_missed": "beta(estimate=0.06, lower=0.03, upper=0.1)",
                "harmed_utility": "beta(mean=0.72, se=0.04)",
                "admission_cost": "gamma(mean=3200, se=600)",
            },
            "inputs": {"test_price": {"label": "Price of a test", "unit": "£"}},
            "nodes": {
                "Tested": {"cost": "test_price", "next": {"Infected": "prevalence", "Not infected": "rest"}},
                "Infected": {"next": {"Found": "sensitivity", "Missed": "rest"}},
                "Found": {"cost": 180.0, "start": "Recovered"},
                "Missed": {"cost": "admission_cost", "next": {"Lasting harm": "harm_if_missed", "Recovers": "rest"}},
                "Lasting harm": {"start": "Harmed"},
                "Recovers": {"effect": -0.02, "start": "Recovered"},
                "Not infected": {"start": "Recovered"},
            },
            "transitions": {
                "Recovered": {"Recovered": "rest", "Dead": 0.02},
                "Harmed": {"Harmed": "rest", "Dead": 0.03},
            },
            "costs": {"Harmed": 900.0},
            "utilities": {"Recovered": 0.85, "Harmed": "harmed_utility"},
            "strategies": {"Laboratory test": {}, "Rapid test": {"test_price": 140.0, "sensitivity": "beta(88, 12)"}},
            "decision": {"wtp": 25_000.0},
        },
    ),
)

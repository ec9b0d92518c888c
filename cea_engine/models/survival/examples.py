"""The simulated examples, and the template of a patient file."""

from cea_engine.models.example import Example
from cea_engine.models.survival.simulate import registry, two_groups

_ROLES = {"id": "patient", "treatment": "treatment", "event": "died", "death": "1", "cost": "cost"}

EXAMPLES = (
    Example(
        "registry",
        "A simulated cancer registry follows 4,072 women for 24 months. Only about 6% had chemotherapy rather than "
        "radiotherapy, they were not like the rest, and a few patients cost far more than others. Was it worth it?",
        {
            "kind": "survival",
            "title": "Cancer registry (simulated)",
            "data": {
                "file": "simulated-registry.csv", **_ROLES, "control": "Radiotherapy", "time": "months",
                "time_unit": "months", "covariates": ["age", "income", "comorbidities", "stage"],
            },
            "model": {"horizon": 24.0},
            "decision": {"wtp": 25_000.0},
        },
        {"simulated-registry.csv": lambda: registry(seed=1).observed},
    ),
    Example(
        "subgroups",
        "1,500 simulated patients are followed for five years. A new therapy helps one unrecorded group a great deal "
        "and only adds cost for the others. A biomarker hints at who is who. The average hides this; the Subgroups "
        "page finds it.",
        {
            "kind": "survival",
            "title": "Two hidden subgroups (simulated)",
            "data": {
                "file": "simulated-subgroups.csv", **_ROLES, "control": "Usual care", "time": "years",
                "time_unit": "years", "covariates": ["age", "sex", "biomarker"],
            },
            "model": {"horizon": 5.0},
            "decision": {"wtp": 25_000.0},
        },
        {"simulated-subgroups.csv": lambda: two_groups(seed=1, marker_gap=0.8).observed},
    ),
)  # fmt: skip


def template() -> bytes:
    """Simulated rows, enough of them to run."""
    return two_groups(seed=2, patients=200).observed.to_csv(index=False).encode()

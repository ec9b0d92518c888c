"""The labels of the controls that a remedy may name. Forms take them from here, so the two cannot drift apart."""

from cea_engine.core.errors import InputError, Setting

# By analysis-file key. Those with no section belong to every file that is read.
LABELS = {
    "delimiter": "Cells are separated by",
    "header_row": "Row with the column names",
    "missing_values": "Other codes for missing",
    "data.already_discounted": "The amounts in my file are already discounted",
    "data.claims.origin": "If dates, when follow-up began",
    "data.baseline_cost": "Costs at time 0",
    "data.effect_unit": "One unit of effect is called",
    "data.unused": "Unused",
    "data.visit_times": "The visits' times",
    "eq5d": "EQ-5D answers",
    "unit_costs": "Unit costs",
    "data.period": "Length of a period",
    "data.time_unit": "Time unit",
    "life_table.probability": "Or probability of dying within the year",
    "life_table.rate": "Annual death rate",
    "model.age": "Age at the start",
    "model.male": "Men (%)",
    "published.patients": "Patients at the start",
    "sex": "Column of sexes",
    "model.cost_family": "Cost family",
    "model.effect_max": "Highest possible effect",
    "model.effect_min": "Lowest possible effect",
    "model.horizon": "Horizon",
    "strategies": "Strategies",
    "value_of_information.study.patient_sd": "SD of one patient's measurement",
}


def label_of(path: str) -> str:
    return LABELS.get(path) or LABELS[path.rpartition(".")[2]]


def _control(setting: Setting) -> str:
    try:
        return f"“{label_of(setting.path)}”"
    except KeyError:
        return str(setting)


def in_dashboard_words(error: InputError) -> str:
    """
    >>> in_dashboard_words(InputError("It is too far.", ("Shorten ", Setting("model.horizon"), ".")))
    'It is too far. Shorten “Horizon”.'
    """
    return f"{error.problem} {error.advice(_control)}".strip()

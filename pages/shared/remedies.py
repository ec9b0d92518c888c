"""The engine's remedies name keys of the analysis file. In the dashboard they should name the controls."""

import re

CONTROLS = {
    r"set already_discounted = true in \[data\]": "tick “The amounts in my file are already discounted”",
    r"missing_values in \[[\w.]+\]": "“Other codes for missing” (in the reading options)",
    r"header_row in \[[\w.]+\]": "“Row with the column names”",
    r"delimiter in \[[\w.]+\]": "“Cells are separated by”",
    r"horizon in \[model\]": "the horizon",
    r"origin in \[data.claims\]": "“If dates, when follow-up began”",
    r"period in \[data\]": "“Length of a period”",
    r"\bage in \[model\]": "“Age at the start”",
    r"effect_min and effect_max in \[model\]": "“Lowest possible effect” and “Highest possible effect”",
    r"effect_max in \[model\]": "“Highest possible effect”",
    r"in \[strategies\]": "in the grid",
    r'use cost_family = "normal"': "use the normal cost family",
    r"(?<=Check )time_unit": "the time unit",
}


def naming_controls(message: str) -> str:
    """
    >>> naming_controls("Check time_unit, or set horizon in [model] to about 5 or less.")
    'Check the time unit, or set the horizon to about 5 or less.'
    """
    for key, control in CONTROLS.items():
        message = re.sub(key, control, message)
    return message


def as_question(message: str) -> str:
    """For an error that buttons answer: its last sentence, which says which key to set, makes way for them.

    >>> as_question('a.xlsx has 2 sheets with data. Choose "A" or "B" with sheet in [data].')
    'a.xlsx has 2 sheets with data. Choose one:'
    """
    return re.sub(r"(?<=\. )(Set|Choose) (?:(?!\. (Set|Choose) ).)* in \[[\w.]+\].*$", "Choose one:", message)

"""The Data and Model pages of a decision tree."""

from typing import Any

import pandas as pd

from cea_engine.models.tree.examples import BLANK
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms import View
from pages.forms.formulas.editor import INPUTS, STATES, STRATEGIES, editor_tabs, show_base_case
from pages.forms.formulas.files import PEOPLE, optional_files
from pages.forms.formulas.states import cost_cells, cost_columns, typed_costs
from pages.forms.formulas.timing import time_fields
from pages.frame.routes import MODEL
from pages.widgets import display
from pages.widgets.fields import Form
from pages.widgets.grids import cell_text, cell_value, cells_of, grid, renamed, text_frame

AFTER, STARTS = "Comes after", "Then starts in state"


def _start_text(start: Any) -> str:
    return (
        "; ".join(f"{state}: {cell_text(share)}" for state, share in start.items())
        if isinstance(start, dict)
        else start or ""
    )


def _start_value(text: str) -> Any:
    """A state, or shares written as "Well: 0.8; Ill: rest"."""
    shares = (part.rpartition(":") for part in text.split(";"))
    return {state.strip(): cell_value(share.strip()) for state, _, share in shares} if ":" in text else text


def nodes_grid(work: NamedAnalysis) -> None:
    costs = cost_columns(work.draft, [node.get("cost") for node in work.draft.get("nodes", {}).values()], "Cost")

    def read() -> pd.DataFrame:
        nodes, rows = work.draft.get("nodes", {}), []
        for name, node in nodes.items():
            own = [
                *cost_cells(node.get("cost") or None, costs),
                node.get("effect") or None,
                node.get("year"),
                _start_text(node.get("start")),
            ]
            branches = [[other, each["next"][name]] for other, each in nodes.items() if name in each.get("next", {})]
            rows += [
                [name, *branch, *(own if at == 0 else [None] * len(own))]
                for at, branch in enumerate(branches or [[None, None]])
            ]
        return text_frame(rows, ["Node", AFTER, "Chance", *costs.values(), "Effect", "Year", STARTS])

    def write(after: pd.DataFrame) -> None:
        after = after[after["Node"] != ""]
        nodes: dict[str, dict[str, Any]] = {name: {} for name in after["Node"]}
        kept = renamed(list(work.draft.get("nodes", {})), list(nodes))
        starts = {name: _start_value(text) for name, text in zip(after["Node"], after[STARTS], strict=True) if text}
        typed = {
            "cost": typed_costs(after, costs),
            "effect": cells_of(after, "Effect"),
            "year": cells_of(after, "Year"),
            "start": starts,
        }
        for key, cells in typed.items():
            for name, cell in cells.items():
                nodes[name][key] = cell
        for name, parent, chance in after.iloc[:, :3].itertuples(index=False):
            if (parent := kept.get(parent, parent)) in nodes and chance:
                nodes[parent].setdefault("next", {})[name] = cell_value(chance)
        work.edit("nodes", nodes)

    grid(work, "Nodes", read, write, {"Node": 130, AFTER: 130, "Chance": 130, "Cost": 130, "Effect": 120, "Year": 60})


def data_form(work: NamedAnalysis) -> bool:
    display.explanation("A decision tree needs no data. Each of these files is optional.")
    optional_files(work, PEOPLE)
    return True


def model_form(work: NamedAnalysis) -> None:
    has_states = bool(work.draft.get("model.states"))
    time_fields(Form(work), with_cycles=has_states)
    words = (
        "The first row is the root. The branches from a node must sum to 1, so write rest in one. To join "
        "branches, give a node a second row."
    )
    states = (
        STATES
        if has_states
        else {"States": (STATES["States"][0], "Add states if patients go on from a leaf into a cohort model.")}
    )
    editor_tabs(work, {"Nodes": (nodes_grid, words)} | STRATEGIES | INPUTS | states)


VIEW = View(
    "Decision tree",
    "Branches with chances, costs and effects. A leaf may lead into a cohort model.",
    data_form,
    model_form,
    blank=BLANK,
    first=MODEL,
    preview=show_base_case,
)

"""Incremental analysis: every strategy against the next best."""

from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.incremental import frontier_verdict, incremental
from pages.shared import display
from pages.shared.frame import page
from pages.shared.routes import INCREMENTAL
from pages.shared.shown import require_result

with page(INCREMENTAL) as workspace:
    view = viewpoint(require_result(workspace))
    display.answer(frontier_verdict(view))
    for exhibit in incremental(view):
        display.exhibit(exhibit)

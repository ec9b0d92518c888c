"""Incremental analysis: every strategy against the next best."""

from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.incremental import frontier_verdict, incremental
from pages.frame.navigation import page
from pages.frame.routes import INCREMENTAL
from pages.frame.shown import require_topic
from pages.widgets import display

with page(INCREMENTAL) as tab:
    view = viewpoint(require_topic(tab, INCREMENTAL, "With one strategy there is nothing to compare."))
    display.answer(frontier_verdict(view))
    for exhibit in incremental(view):
        display.exhibit(exhibit)

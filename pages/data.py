"""Data: upload a file, say what its columns mean, and look at it."""

from cea_engine.exhibits.data import rows_left_out
from cea_engine.kinds import load_kind
from pages.shared import display
from pages.shared.frame import page
from pages.shared.kinds import kind_picker, load_view
from pages.shared.routes import DATA, MODEL
from pages.shared.uploads import questions_asked

with page(DATA) as workspace, questions_asked(workspace):
    kind_picker(workspace)
    kind = workspace.draft.get("kind")
    if load_view(kind).data_form(workspace):
        prepared = workspace.prepare()
        for sentence in prepared.reading:
            display.alert(sentence, "success")
        for warning in prepared.inputs.warnings:
            display.alert(warning)
        MODEL.link()
        for exhibit in (
            *load_kind(kind).data_exhibits(prepared.analysis, prepared.inputs),
            *rows_left_out(prepared.left_out),
        ):
            display.exhibit(exhibit)

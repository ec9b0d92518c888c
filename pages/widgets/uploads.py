"""Uploading a file, seeing how it was read, and answering questions about it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.data.readers.files import EXTENSIONS
from cea_engine.data.readers.text_files import CODE_PAGES, DELIMITERS
from cea_engine.data.spec import FileSection
from cea_engine.data.table import TEXT, Table
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets import display
from pages.widgets.actor import download_button, forget_upload, record
from pages.widgets.controls import in_dashboard_words, label_of
from pages.widgets.edits import setting
from pages.widgets.fields import Form
from pages.widgets.notices import reported

PREVIEW_ROWS, PREVIEW_COLUMNS = 100, 100


@contextmanager
def questions_asked(work: NamedAnalysis) -> Iterator[None]:
    """Shows an input error and, if a setting resolves it, a button for each answer."""
    try:
        yield
    except InputError as error:
        if error.choices:
            display.alert(f"{in_dashboard_words(error)} Choose one:")
        else:
            display.failure(error)
        with st.container(horizontal=True):
            for value, meaning in error.choices.items():
                stored = int(value) if str(error.setting).endswith("header_row") else value
                st.button(
                    display.md(meaning),
                    key=f"answer:{error.setting}:{value}",
                    on_click=setting(work, str(error.setting), stored),
                )


def uploader(
    label: str, key: str, extensions: tuple[str, ...], receive: Callable[[str, bytes], None], **options: object
) -> None:
    """Hands the file over and empties itself, so that Streamlit keeps no second copy of it."""
    turn = f"{key}:{st.session_state.get(f'{key}:uploads', 0)}"

    @reported
    def uploaded() -> None:
        if file := st.session_state[turn]:
            st.session_state[f"{key}:uploads"] = st.session_state.get(f"{key}:uploads", 0) + 1
            forget_upload(file.file_id)
            receive(file.name, file.getvalue())
            record("uploaded", what=key.removeprefix("upload:"), bytes=file.size)

    st.file_uploader(label, list(extensions), key=turn, on_change=uploaded, **options)  # type: ignore[call-overload]


def read_section(work: NamedAnalysis, section: str) -> Table:
    settings = work.draft.get(section, {})
    return work.table(
        FileSection(**{key: settings[key] for key in FileSection.model_fields if key in settings}), section
    )


def _reading_options(form: Form, section: str) -> None:
    automatic = {"optional": True, "placeholder": "Found from the file"}
    first, second, third = st.columns(3)
    with first:
        form.choice(f"{section}.decimal", "Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}, **automatic)  # type: ignore[arg-type]
        form.choice(f"{section}.date_order", "Dates", {"dmy": "Day first", "mdy": "Month first"}, **automatic)  # type: ignore[arg-type]
    with second:
        form.choice(f"{section}.delimiter", label_of("delimiter"), DELIMITERS, **automatic)  # type: ignore[arg-type]
        form.choice(f"{section}.encoding", "Encoding", {"utf-8": "UTF-8", **CODE_PAGES}, **automatic)  # type: ignore[arg-type]
    with third:
        form.number(f"{section}.header_row", label_of("header_row"), whole=True, placeholder="Found from the file")
        form.text(f"{section}.sheet", "Sheet", store=lambda name: name or None, placeholder="The only one")
    form.several(
        f"{section}.missing_values",
        label_of("missing_values"),
        ["-9", "-99", "-999", "99", "999", "9999"],
        accept_new_options=True,
        placeholder="Blank, NA, N/A, . and #N/A always are",
    )


def template_button(template: Callable[[], bytes], section: str) -> None:
    label = "Download a template (simulated rows)"
    download_button(label, template, "template-simulated.csv", type="tertiary", key=f"template:{section}")


def file_preview(work: NamedAnalysis, section: str, name: str, table: Table | None) -> None:
    size = f": {len(table):,} rows, {len(table.columns):,} columns" if table is not None else ""
    with st.expander(display.md(f"{name}{size}. Preview and reading options"), icon=":material/table_view:"):
        if table is not None:
            display.sentences(table.reading)
            st.dataframe(table.cells.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS].astype(TEXT), height=250, placeholder="")
        _reading_options(Form(work), section)


def file_section(
    work: NamedAnalysis, label: str, section: str = "data", template: Callable[[], bytes] | None = None
) -> Table | None:
    """The uploader and preview of one section's file, and its table if it can be read."""
    uploader(label, f"upload:{section}", EXTENSIONS, lambda name, content: work.attach(section, name, content))
    if template:
        template_button(template, section)
    name, table = work.draft.get(f"{section}.file"), None
    if not name:
        return None
    with questions_asked(work):
        table = read_section(work, section)
    file_preview(work, section, name, table)
    return table

"""Widgets bound to the draft analysis. The work holds each value, so a page switch loses none."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st
from pydantic import BaseModel

from cea_engine.models.analysis_file import field_at
from cea_engine.models.registry import load_kind
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets.edits import editing

TYPED_INTO = (st.text_input, st.number_input)


class Form:
    """Paths are analysis-file keys such as "model.horizon". Defaults and bounds come from the kind's spec."""

    def __init__(self, work: NamedAnalysis) -> None:
        self.work = work
        self.spec: type[BaseModel] = load_kind(work.draft.get("kind")).spec

    def value(self, path: str) -> Any:
        field = field_at(self.spec, path)
        default = None if field is None or field.is_required() else field.get_default(call_default_factory=True)
        return self.work.draft.get(path, default)

    def bind(
        self,
        widget: Callable[..., Any],
        path: str,
        label: str,
        shown: Any,
        *,
        store: Callable[[Any], Any] | None = None,
        then: Callable[[], None] | None = None,
        name: str = "",
        **options: Any,
    ) -> Any:
        key = f"{name}field:{path}"
        # Setting it on every run would disturb typing; but at each arrival on a page, a widget starts from its default.
        context = self.work.id, st.session_state.get("arrivals"), label, options.get("options"), options.get("index", 0)
        if (
            key not in st.session_state
            or st.session_state[key] != shown
            or st.session_state.get(f"{key}:in") != context
        ):
            st.session_state[key], st.session_state[f"{key}:in"] = shown, context

        def changed() -> None:
            self.work.edit(path, store(st.session_state[key]) if store else st.session_state[key])
            if widget in TYPED_INTO:
                self.work.draft.typed[path] = label.replace("\\", "")
            if then:
                then()

        return widget(label, key=key, on_change=editing(self.work, changed, path), **options)

    def choice(
        self,
        path: str,
        label: str,
        choices: Sequence[Any] | Mapping[Any, str],
        *,
        optional: bool = False,
        radio: bool = False,
        **options: Any,
    ) -> Any:
        """`choices` may map values to the words shown for them."""
        value = self.value(path)
        if isinstance(choices, Mapping):
            options["format_func"] = choices.get
        if optional or value not in choices:
            options["index"] = None
        widget: Any = st.radio if radio else st.selectbox
        return self.bind(widget, path, label, value if value in choices else None, options=list(choices), **options)

    def several(self, path: str, label: str, choices: Sequence[str], **options: Any) -> list[str]:
        value = self.value(path) or []
        chosen = [value] if isinstance(value, str) else list(value)
        return list(
            self.bind(
                st.multiselect,
                path,
                label,
                chosen,
                options=list(dict.fromkeys([*choices, *chosen])),
                select_all=False,
                wrap=True,
                **options,
            )
        )

    def number(self, path: str, label: str, *, whole: bool = False, percent: bool = False, **options: Any) -> Any:
        """Empty means the default."""
        field, scale, kind = field_at(self.spec, path), 100 if percent else 1, int if whole else float
        for limit in field.metadata if field else ():
            for bound, option in (("ge", "min_value"), ("le", "max_value")):
                if getattr(limit, bound, None) is not None:
                    options.setdefault(option, kind(getattr(limit, bound) * scale))
        value = self.value(path)
        shown = None if value is None else kind(round(value * scale, 12))
        options = {"value": None, "step": kind(1), "format": "%d" if whole else "%g", **options}
        return self.bind(
            st.number_input,
            path,
            label,
            shown,
            store=lambda typed: typed / scale if percent and typed is not None else typed,
            **options,
        )

    def text(self, path: str, label: str, **options: Any) -> str:
        return str(self.bind(st.text_input, path, label, self.value(path) or "", **options))

    def switch(self, path: str, label: str, **options: Any) -> bool:
        return bool(self.bind(st.checkbox, path, label, bool(self.value(path)), **options))

"""Reads and writes analysis files, and explains what is wrong with one."""

import tomllib
import typing
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from cea_engine.core import limits
from cea_engine.core.errors import InputError, located, quoted, suggestion
from cea_engine.core.spec import Analysis
from cea_engine.data.readers.text_files import decode
from cea_engine.data.spec import FileSection
from cea_engine.models.registry import load_kind

MOST_FAULTS = 5


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and typing.get_origin(annotation) is None and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for argument in typing.get_args(annotation) for section in _sections_in(argument)]


def _section_of(spec: type[BaseModel], path: list[str]) -> type[BaseModel]:
    for key in path[:-1]:
        if key in spec.model_fields:
            spec = next(iter(_sections_in(spec.model_fields[key].annotation)), spec)
    return spec


def field_at(spec: type[BaseModel], path: str) -> FieldInfo | None:
    """The definition of a key such as "model.discount.cost"."""
    keys = path.split(".")
    return _section_of(spec, keys).model_fields.get(keys[-1])


def file_keys(settings: dict[str, Any], spec: type[BaseModel] | None = None) -> list[tuple[dict[str, Any], str]]:
    """Each section and key that names a file."""
    spec = spec or load_kind(settings["kind"]).spec
    found = [(settings, key) for key in spec.FILE_KEYS if settings.get(key)] if issubclass(spec, FileSection) else []
    for name, field in spec.model_fields.items():
        for section in _sections_in(field.annotation):
            if issubclass(section, FileSection) and settings.get(name):
                found += file_keys(settings[name], section)
    return found


def _path(error: ErrorDetails, settings: Any) -> list[str]:
    """The keys that lead to the fault, without the names that pydantic gives the branches of a union."""
    path = []
    for key in error["loc"]:
        if isinstance(settings, dict) and key in settings:
            path.append(str(key))
            settings = settings[key]
    return [*path, str(error["loc"][-1])] if error["type"] == "missing" else path


def _explain(error: ErrorDetails, path: list[str], spec: type[BaseModel]) -> str:
    place = f" in [{'.'.join(path[:-1])}]" if len(path) > 1 else ""
    if error["type"] == "extra_forbidden":
        homes = [
            name
            for name, field in spec.model_fields.items()
            if any(path[-1] in section.model_fields for section in _sections_in(field.annotation))
        ]
        advice = f"It belongs in [{homes[0]}]." if homes else suggestion(path[-1], _section_of(spec, path).model_fields)
        return f"Unknown key {quoted(path[-1])}{place}. {advice}"
    if error["type"] == "missing":
        return f"{path[-1]} is missing{place}. Add it." if place else f"The section [{path[-1]}] is missing. Add it."
    if error["type"] == "value_error":
        return f"{f'[{chr(46).join(path)}]: ' if path else ''}{error['ctx']['error']}."
    expected = (
        "it should be a table of keys" if error["type"] == "model_type" else error["msg"].replace("Input", "it", 1)
    )
    return f"{path[-1]}{place} is {quoted(error['input'], 40)}, but {expected[0].lower()}{expected[1:]}."


def validate(settings: dict[str, Any], name: str = "") -> Analysis:
    with located(name):
        return _validated(settings)


def _validated(settings: dict[str, Any]) -> Analysis:
    spec = load_kind(settings.get("kind")).spec
    try:
        return spec.model_validate(settings)
    except ValidationError as invalid:
        faults: dict[tuple[str, ...], str] = {}
        # A misspelt key is also a missing one, and the first explains the second.
        for fault in sorted(invalid.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
            path = _path(fault, settings)
            if fault["type"] != "missing" or not any(f'mean "{path[-1]}"' in text for text in faults.values()):
                faults.setdefault(tuple(path), _explain(fault, path, spec))
        own = [
            text for path, text in faults.items() if not any(other[: len(path)] == path != other for other in faults)
        ]
        raise InputError(" ".join(own[:MOST_FAULTS])) from None


def parse_analysis(content: bytes, name: str) -> Analysis:
    limits.check_bytes(name, len(content), limits.ANALYSIS_FILE_BYTES)
    text = decode(content, name)[0].replace("\r\n", "\n").replace("\r", "\n")
    try:
        settings = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " Write Windows paths with / or in 'single quotes'." if "\\" in text else ""
        hint += ' Use straight quotes ("), not curly ones.' if "“" in text or "”" in text else ""
        raise InputError(f"{name} is not a valid analysis file (TOML): {str(error)[:200]}.", hint.strip()) from None
    return validate(settings, name)


def write_analysis(analysis: Analysis) -> str:
    return tomli_w.dumps(analysis.settings())


def flattened(settings: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """
    >>> flattened({"model": {"states": ["A", "B"], "discount": {"cost": 0.03}}})
    {'model.states': 'A, B', 'model.discount.cost': '0.03'}
    """
    flat: dict[str, str] = {}
    for key, value in settings.items():
        text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: text}
    return flat

"""What docs/reference.md promises. A name is added here when it is released, and never removed."""

import inspect
import json
from pathlib import Path

import pytest

import cea_engine
from cea_engine.command.cli import main
from cea_engine.models.analysis_file import field_at
from cea_engine.models.registry import load_kind
from cea_engine.runs.saved.file import read_saved
from pages.frame.routes import ROUTES
from tests.support import FIXTURES

ROOT = Path(__file__).parents[1]
PUBLIC = json.loads((FIXTURES / "public-names.json").read_text())
DOCS = "".join((ROOT / "docs" / name).read_text() for name in ("reference.md", "files.md", "deployment.md"))


def fields_of(value, path=""):
    if isinstance(value, list):
        return {field for item in value for field in fields_of(item, path)}
    inner = value if isinstance(value, dict) else {}
    return {path[1:]}.union(*(fields_of(item, f"{path}.{key}") for key, item in inner.items()))


@pytest.mark.parametrize(("name", "arguments"), PUBLIC["functions"].items())
def test_functions_keep_their_arguments_in_order(name, arguments):
    owner, _, method = name.rpartition(".")
    parameters = inspect.signature(getattr(getattr(cea_engine, owner) if owner else cea_engine, method)).parameters
    assert list(parameters)[: len(arguments)] == arguments
    assert all(added.default is not added.empty for added in list(parameters.values())[len(arguments) :])


@pytest.mark.parametrize(("command", "options"), PUBLIC["commands"].items())
def test_commands_keep_their_options(command, options):
    assert set(options) <= {spelling for option in main.commands[command].params for spelling in option.opts}


@pytest.mark.parametrize(("kind", "keys"), PUBLIC["keys"].items())
def test_analysis_files_keep_their_keys_and_all_are_documented(kind, keys):
    assert [key for key in keys.split() if field_at(load_kind(kind).spec, key) is None] == []
    assert [key for key in keys.split() if key.rpartition(".")[2] not in DOCS] == []


@pytest.mark.parametrize(("fixture", "fields"), PUBLIC["summary"].items())
def test_the_summary_keeps_its_fields(fixture, fields):
    with (FIXTURES / fixture).open("rb") as file:
        result = read_saved(file, fixture).result
    assert set(fields.split()) <= fields_of(result.summary())
    assert (
        result.draws.cost.shape == result.draws.effect.shape == (len(result.draws.cost), len(result.draws.strategies))
    )
    assert isinstance(result.warnings, list)


def test_pages_and_environment_variables_keep_their_names():
    source = "".join(path.read_text() for path in (ROOT / "cea_engine").rglob("*.py"))
    assert set(PUBLIC["pages"]) <= {route.name for route in ROUTES}
    assert [name for name in PUBLIC["environment"] if f'"{name}"' not in source or name not in DOCS] == []
    assert issubclass(cea_engine.InputError, ValueError)

"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

from cea_engine.core.errors import Setting
from pages.widgets.controls import label_of

ROOT = Path(__file__).parents[1]
SOURCES = [path for package in ("cea_engine", "pages") for path in (ROOT / package).rglob("*.py")]


def test_no_modules_import_each_other_in_a_circle_even_for_types():
    graph = grimp.build_graph("cea_engine", "pages", cache_dir=None)
    # The package's root names the public functions, and its modules take only its version.
    imports = {module: graph.find_modules_directly_imported_by(module) - {"cea_engine"} for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(SOURCES)


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in SOURCES if path.stem != "__init__")
    assert counts.pop(ROOT / "pages") <= 20  # Streamlit needs a script a page, all in one folder
    assert max(counts.values()) <= 15
    assert {path.stem for path in (ROOT / "cea_engine").glob("*.py")} == {"__init__", "__main__", "api"}


def test_every_setting_that_a_remedy_names_has_a_control():
    calls = (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call))
    named = [call.args[0] for call in calls if getattr(call.func, "id", "") == Setting.__name__]
    paths = [node.values[-1] if isinstance(node, ast.JoinedStr) else node for node in named]
    labels = [label_of(node.value) for node in paths if isinstance(node, ast.Constant)]
    assert len(labels) > 20
    assert all(labels)


def test_streamlit_still_has_the_private_store_that_late_ticks_are_refused_by():
    from streamlit.runtime.fragment import FragmentStorage
    from streamlit.runtime.scriptrunner import ScriptRunContext

    assert "fragment_storage" in ScriptRunContext.__annotations__
    assert callable(FragmentStorage.clear)

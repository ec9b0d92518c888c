import json
import zipfile

import pytest

from cea_engine import InputError
from cea_engine.data.spec import FileSection
from cea_engine.models.draws.examples import EXAMPLES
from cea_engine.runs import lookup
from cea_engine.runs.drafts import Draft, KeptRows
from cea_engine.runs.launch import obstacle_to_resuming, restart_run, start_run
from cea_engine.runs.lookup import find_workspace, new_workspace
from cea_engine.runs.named_analysis import FileNotUploaded
from cea_engine.runs.opening import open_example, open_file
from tests.runs.support import after_a_restart, filled, finished
from tests.support import FIXTURES, SURVIVAL, changed, patients

VERSION_1 = json.loads((FIXTURES / "version-1-more.json").read_text())


def stored(workspace, folder):
    return sorted(path.name for path in (workspace.folder / folder).glob("*"))


def unpacked(name, data_folder):
    zipfile.ZipFile(FIXTURES / name).extractall(data_folder / "workspaces")
    [folder] = (data_folder / "workspaces").iterdir()
    return folder.name


@pytest.fixture
def from_version_1(data_folder):
    lookup._OPEN.clear()
    return find_workspace(unpacked("version-1-workspace.zip", data_folder))


def test_a_version_1_workspace_opens_whole(from_version_1):
    for workspace in (from_version_1, after_a_restart(from_version_1)):
        by_name = {work.name: work for work in workspace.analyses}
        assert {name: [run.number for run in work.runs] for name, work in by_name.items()} == {
            "Simulated registry": [1],
            "Simulated trial": [2],
            "Simulated cohort": [3, 4],
            "Simulated screening": [5],
            "Set aside, never run": [],
            "A draft, never run": [],
        }
        for work in workspace.analyses:
            assert work.prepare().key
            for run in work.runs:
                found = [each["nmb"] for each in work.result(run).summary()["comparisons"]]
                assert found == [pytest.approx(nmb) for nmb in VERSION_1["runs"][str(run.number)]]
                assert work.answer(run) == work.result(run).answer()
        assert workspace.analyses[0].name == "Simulated screening"  # which was on show
        assert by_name["A draft, never run"].draft.get("decision.wtp") == 12_345
        assert by_name["Simulated trial"].result(by_name["Simulated trial"].runs[0]).conventional


def test_a_run_interrupted_in_version_1_says_that_it_cannot_resume_and_starts_again(from_version_1):
    [work] = [work for work in from_version_1.analyses if work.interrupted]
    assert "earlier release" in obstacle_to_resuming(work, work.interrupted)
    restart_run(from_version_1, work, work.interrupted)
    assert finished(work).analysis.sampler.seed == 2
    assert (len(work.runs), work.interrupted) == (2, None)


def test_a_migration_that_is_cut_short_is_made_again(data_folder):
    lookup._OPEN.clear()
    identifier = unpacked("version-1-workspace.zip", data_folder)
    state = data_folder / "workspaces" / identifier / "state.json"
    original, first = state.read_bytes(), find_workspace(identifier)
    state.write_bytes(original)
    assert {work.id: work.draft for work in after_a_restart(first).analyses} == {
        work.id: work.draft for work in first.analyses
    }


def test_a_version_2_workspace_opens_whole(data_folder):
    [work] = find_workspace(unpacked("version-2-workspace.zip", data_folder)).analyses
    assert (work.name, [run.label for run in work.runs]) == ("Simulated screening, renamed", ["1. Named by its user"])
    assert work.draft.kept_rows["Strategies and their columns"].unused == [0]
    assert work.result(work.runs[0]).draws.cost.shape == (100, 4)
    work.undo()
    assert work.name == "Simulated screening"


def test_an_example_or_a_file_is_a_new_analysis_and_leaves_the_others_alone():
    workspace, mine = filled()
    key = mine.current_key()
    open_example(workspace, EXAMPLES[0])
    open_example(workspace, EXAMPLES[0])
    opened = open_file(workspace, "Sent.cea", (FIXTURES / "version-1-trial-no-data.cea").read_bytes())
    title = EXAMPLES[0].title
    assert [work.name for work in workspace.analyses] == ["Simulated trial", f"{title} (2)", title, "patients.csv"]
    assert mine.current_key() == key
    assert not opened.has_changed_since(opened.runs[0])
    with pytest.raises(FileNotUploaded, match="came without its data"):
        opened.prepare()


def test_a_duplicate_has_its_own_draft_and_runs_and_outlives_the_original():
    workspace = new_workspace()
    original = open_example(workspace, EXAMPLES[0])
    start_run(workspace, original)
    answer, twin = finished(original).answer(), workspace.duplicate(original)
    twin.edit("decision.wtp", 1.0)
    assert original.answer(original.runs[0]) == answer != twin.answer(twin.runs[0])
    workspace.delete(original)
    original.edit("title", "A late edit from another tab")
    [survivor] = after_a_restart(workspace).analyses
    assert survivor.result(survivor.runs[0]).answer() == answer
    assert survivor.current_key() == survivor.runs[0].key
    workspace.delete(twin)
    assert [stored(workspace, folder) for folder in ("analyses", "runs", "uploads")] == [[], [], []]


def test_edits_and_uploads_are_undone_and_redone_even_after_a_restart():
    workspace, work = filled()
    first = work.current_key()
    with work.step():
        work.edit("model.horizon", 3.0)
        work.draft.kept_rows["Grid"] = KeptRows([["", "1"]], [], [0])
    work.attach("data", "other.csv", patients(seed=2).to_csv(index=False).encode())
    last = work.current_key()
    workspace.storage.remove_unused_uploads(grace_seconds=0)
    [work] = after_a_restart(workspace).analyses
    work.undo()
    work.undo()
    assert (work.current_key(), work.draft.kept_rows) == (first, {})
    work.redo()
    work.redo()
    assert (work.current_key(), list(work.draft.kept_rows)) == (last, ["Grid"])


def test_a_step_that_fails_changes_nothing_and_one_drag_is_one_step():
    workspace, work = filled()
    steps = len(work.undo_steps)

    def half_done():
        with work.step():
            work.edit("model.horizon", 1.0)
            raise KeyError

    with pytest.raises(KeyError):
        half_done()
    assert after_a_restart(workspace).analyses[0].draft.get("model.horizon") == 5
    for wtp in (1.0, 2.0, 3.0):
        with work.step(continuing="decision.wtp"):
            work.edit("decision.wtp", wtp)
    assert len(work.undo_steps) == steps + 1


def test_notes_made_while_guessing_stay_out_of_the_account_of_the_file():
    _, work = filled()
    work.table(FileSection(file="patients.csv")).note("A guess.")
    assert "A guess." not in work.prepare().reading[0]


@pytest.mark.parametrize("identifier", ["", "../workspaces", "0" * 32])
def test_nobody_can_choose_an_id(identifier):
    assert find_workspace(identifier) is None


def test_a_draft_can_read_only_its_own_uploads(tmp_path):
    patients().to_csv(secret := tmp_path / "secret.csv", index=False)
    with pytest.raises(InputError, match="Upload it"):
        new_workspace().begin(Draft(changed(SURVIVAL, data={"file": str(secret)}))).prepare()

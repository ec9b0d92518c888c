import threading

import numpy as np
import pytest

from cea_engine import InputError
from cea_engine.data.spec import FileSection
from cea_engine.runs import registry
from cea_engine.runs import workspace as workspaces
from cea_engine.runs.drafts import Draft
from cea_engine.runs.jobs import QUEUE, SPARE_TIME, Job
from cea_engine.runs.launch import extend_run, start_run
from cea_engine.runs.registry import find_workspace, new_workspace
from tests.support import SURVIVAL, changed, patients, short_survival_result, until_converged


def filled_workspace(settings=SURVIVAL):
    workspace = new_workspace()
    workspace.begin(Draft(settings))
    workspace.attach("data", "patients.csv", patients().to_csv(index=False).encode())
    return workspace


def finished(workspace):
    assert workspace.job.wait(240)
    assert (workspace.job.status, workspace.job.error) == ("done", "")
    return workspace.result(workspace.shown)


@pytest.fixture
def answered_early(monkeypatch):
    """A workspace whose answer came at the first look, while its subgroups wait their turn behind another job."""
    monkeypatch.setattr("cea_engine.survival.leader.LONG_WAIT", 0)
    monkeypatch.setattr("cea_engine.survival.leader.SHORT_WAIT", 0)
    turn, workspace = threading.Event(), filled_workspace(until_converged(SURVIVAL))
    SPARE_TIME.submit(Job("Ahead", lambda job: turn.wait(240)))
    start_run(workspace)
    yield workspace, finished(workspace), turn
    workspace.stop_settling()
    turn.set()


def test_subgroups_settle_in_the_background_without_changing_the_answer_or_what_is_on_show(answered_early):
    workspace, first, turn = answered_early
    key, job = workspace.shown, workspace.settling_job(workspace.shown)
    assert (first.diagnostics.converged, first.settled, workspace.busy) == (True, False, False)
    workspace.shown = None
    turn.set()
    assert job.wait(240)
    assert workspace.result(key).settled
    np.testing.assert_array_equal(workspace.result(key).draws.cost, first.draws.cost)
    assert (workspace.shown, workspace.current_key()) == (None, key)


@pytest.mark.parametrize("action", ["another run", "forget", "erase"])
def test_background_sampling_gives_way_and_brings_nothing_back(answered_early, action):
    workspace, _, turn = answered_early
    key, job = workspace.shown, workspace.settling_job(workspace.shown)
    if action == "another run":
        workspace.edit("sampler.iterations", 20)
        start_run(workspace)
        finished(workspace)
    else:
        workspace.forget(key) if action == "forget" else workspace.erase()
    turn.set()
    assert job.wait(240)
    assert job.status == "cancelled"
    assert (workspace.folder / "runs" / f"{key}.cea").exists() == (action == "another run")


def test_notes_made_while_guessing_stay_out_of_the_account_of_the_file():
    workspace = filled_workspace()
    workspace.table(FileSection(file="patients.csv")).note("A guess.")
    assert "A guess." not in workspace.prepare().reading[0]


def test_a_repeat_is_not_refitted_whatever_the_wtp_or_title():
    workspace = filled_workspace()
    assert start_run(workspace)
    np.testing.assert_array_equal(finished(workspace).draws.cost, short_survival_result().draws.cost)
    workspace.edit("decision.wtp", 1.0)
    workspace.edit("title", "Renamed")
    assert not workspace.has_changed_since(workspace.runs[0])
    assert not start_run(workspace)


def test_changed_settings_or_data_make_a_result_stale_and_reopening_restores_them():
    workspace = filled_workspace()
    start_run(workspace)
    finished(workspace)
    first = workspace.runs[0]
    workspace.edit("model.horizon", 3.0)
    assert workspace.has_changed_since(first)
    workspace.edit("model.horizon", 5.0)
    workspace.attach("data", "patients.csv", patients(seed=2).to_csv(index=False).encode())
    assert workspace.has_changed_since(first)
    assert start_run(workspace)
    finished(workspace)
    workspace.reopen(first.key)
    assert (workspace.shown, workspace.current_key()) == (first.key, first.key)


def test_work_is_found_again_by_id_after_it_has_left_memory():
    workspace = filled_workspace()
    start_run(workspace)
    cost, identifier = finished(workspace).draws.cost, workspace.id
    registry._OPEN.clear()
    workspaces._RESULTS.drop(lambda key: True)
    again = find_workspace(identifier)
    assert again is not workspace
    assert again.draft == workspace.draft
    np.testing.assert_array_equal(again.result(again.shown).draws.cost, cost)
    extend_run(again, again.runs[0])
    assert finished(again).diagnostics.converged
    assert [run.converged for run in again.runs] == [True]


@pytest.mark.parametrize("identifier", ["", "../workspaces", "0" * 32])
def test_nobody_can_choose_an_id(identifier):
    assert find_workspace(identifier) is None


def test_a_draft_can_read_only_its_own_uploads(tmp_path):
    patients().to_csv(secret := tmp_path / "secret.csv", index=False)
    workspace = new_workspace()
    workspace.begin(Draft(changed(SURVIVAL, data={"file": str(secret)})))
    with pytest.raises(InputError, match="Upload it"):
        workspace.prepare()


def test_an_example_does_not_destroy_an_analysis_that_was_never_run():
    workspace = filled_workspace()
    mine = workspace.current_key()
    workspace.begin(Draft({"kind": "survival", "title": "Other"}))
    workspace.take_up_again()
    assert workspace.current_key() == mine


def test_cancelling_or_failing_one_job_leaves_another_alone(caplog):
    endless, bystander = filled_workspace(changed(SURVIVAL, sampler={"iterations": 1_000_000})), filled_workspace()
    start_run(endless)
    start_run(bystander)
    with pytest.raises(InputError, match="already under way"):
        start_run(endless)
    QUEUE.submit(failing := Job("Failing", lambda job: {}["".join(["patient", " secret"])]))
    QUEUE.cancel(endless.job)
    np.testing.assert_array_equal(finished(bystander).draws.cost, short_survival_result().draws.cost)
    assert endless.job.wait(60)
    assert failing.wait(60)
    assert (endless.job.status, endless.runs, failing.status) == ("cancelled", [], "failed")
    assert "KeyError" in caplog.text
    assert "patient secret" not in caplog.text + failing.error


def test_the_queue_is_bounded_and_shows_a_jobs_place(monkeypatch):
    monkeypatch.setenv("CEA_RUNNING_JOBS", "1")
    monkeypatch.setenv("CEA_WAITING_JOBS", "2")
    release, ran = threading.Event(), []
    jobs = [Job(name, lambda job: (release.wait(60), ran.append(job.title))) for name in "abcd"]
    for job in jobs[:3]:
        QUEUE.submit(job)
    with pytest.raises(InputError, match="queue is full"):
        QUEUE.submit(jobs[3])
    assert [QUEUE.place(job) for job in jobs[:3]] == [0, 1, 2]
    QUEUE.cancel(jobs[1])
    assert (jobs[1].status, QUEUE.place(jobs[2])) == ("cancelled", 1)
    release.set()
    assert jobs[2].wait(60)
    assert ran == ["a", "c"]

import threading

import numpy as np
import pytest

from cea_engine import InputError
from cea_engine.runs.jobs import QUEUE, SPARE_TIME, Job
from cea_engine.runs.launch import extend_run, start_run
from tests.runs.support import after_a_restart, filled, finished
from tests.support import SURVIVAL, changed, patients, short_survival_result, until_converged


@pytest.fixture
def answered_early(monkeypatch):
    """An analysis whose answer came at the first look, while its subgroups wait their turn behind another job."""
    monkeypatch.setattr("cea_engine.models.survival.leader.LONG_WAIT", 0)
    monkeypatch.setattr("cea_engine.models.survival.leader.SHORT_WAIT", 0)
    turn, (workspace, work) = threading.Event(), filled(until_converged(SURVIVAL))
    SPARE_TIME.submit(Job("Ahead", lambda job: turn.wait(240)))
    run = start_run(workspace, work)
    finished(work)
    yield workspace, work, run, turn
    workspace.stop_settling()
    turn.set()


def test_subgroups_settle_in_the_background_without_changing_the_answer(answered_early):
    _, work, run, turn = answered_early
    first, job = work.result(run), work.settling_job(run)
    assert (first.diagnostics.converged, first.settled, work.busy) == (True, False, False)
    turn.set()
    assert job.wait(240)
    assert work.result(run).settled
    np.testing.assert_array_equal(work.result(run).draws.cost, first.draws.cost)
    assert work.current_key() == run.key


@pytest.mark.parametrize("action", ["another run", "forget", "delete", "erase"])
def test_background_sampling_gives_way_and_brings_nothing_back(answered_early, action):
    workspace, work, run, turn = answered_early
    job = work.settling_job(run)
    if action == "another run":
        work.edit("sampler.iterations", 20)
        start_run(workspace, work)
        finished(work)
    else:
        {"forget": lambda: work.forget(run), "delete": lambda: workspace.delete(work), "erase": workspace.erase}[
            action
        ]()
    turn.set()
    assert job.wait(240)
    assert job.status == "cancelled"
    assert (workspace.folder / "runs" / f"{run.file}.cea").exists() == (action == "another run")


def test_a_repeat_is_not_refitted_whatever_the_wtp_or_title():
    workspace, work = filled()
    run = start_run(workspace, work)
    np.testing.assert_array_equal(finished(work).draws.cost, short_survival_result().draws.cost)
    work.edit("decision.wtp", 1.0)
    work.edit("title", "Renamed")
    assert not work.has_changed_since(run)
    assert start_run(workspace, work) is run
    assert not work.busy


def test_changed_settings_or_data_make_a_run_stale_and_its_own_can_be_brought_back():
    workspace, work = filled()
    first = start_run(workspace, work)
    finished(work)
    work.edit("model.horizon", 3.0)
    assert work.has_changed_since(first)
    assert start_run(workspace, work).label == "2. Horizon 3.0"
    finished(work)
    work.edit("model.horizon", 5.0)
    work.attach("data", "patients.csv", patients(seed=2).to_csv(index=False).encode())
    work.edit("title", "Named since")
    assert work.has_changed_since(first)
    work.take_settings_of(first)
    assert (work.current_key(), work.name) == (first.key, "Named since")
    work.undo()
    assert work.has_changed_since(first)


def test_work_is_found_again_by_id_after_it_has_left_memory():
    workspace, work = filled()
    start_run(workspace, work)
    cost, again = finished(work).draws.cost, after_a_restart(workspace)
    [same] = again.analyses
    assert same is not work
    assert same.draft == work.draft
    np.testing.assert_array_equal(same.result(same.runs[0]).draws.cost, cost)
    extend_run(again, same, same.runs[0])
    assert finished(same).diagnostics.converged
    assert [run.converged for run in same.runs] == [True]


def test_cancelling_or_failing_one_job_leaves_another_alone(caplog):
    (mine, endless), (theirs, bystander) = filled(changed(SURVIVAL, sampler={"iterations": 1_000_000})), filled()
    start_run(mine, endless)
    start_run(theirs, bystander)
    with pytest.raises(InputError, match="already under way"):
        start_run(mine, mine.duplicate(endless))
    QUEUE.submit(failing := Job("Failing", lambda job: {}["".join(["patient", " secret"])]))
    QUEUE.cancel(endless.job)
    np.testing.assert_array_equal(finished(bystander).draws.cost, short_survival_result().draws.cost)
    assert endless.job.wait(60)
    assert failing.wait(60)
    assert (endless.job.status, endless.runs, failing.status) == ("cancelled", [], "failed")
    assert "KeyError" in caplog.text
    assert "patient secret" not in f"{caplog.text}{failing.error}"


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

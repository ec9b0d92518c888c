import errno
import logging
import os
import time

import numpy as np
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.runs import archive, registry
from cea_engine.runs import workspace as workspaces
from cea_engine.runs.checkpoints import Checkpoint
from cea_engine.runs.jobs import QUEUE
from cea_engine.runs.launch import resume_run, start_run
from cea_engine.runs.registry import find_workspace, remove_expired, workspace_of_user
from tests.runs.test_workspace import filled_workspace, finished
from tests.support import SURVIVAL, changed, patients, short_survival_result

ENDLESS = changed(SURVIVAL, sampler={"iterations": 1_000_000})


def broken_off(monkeypatch):
    """A workspace whose run failed at its third checkpoint."""
    offers, offer = iter(range(3)), Checkpoint.offer

    def failing(self, state):
        offer(self, state)
        if next(offers) == 2:
            raise InputError("The cluster has gone.")

    workspace = filled_workspace()
    with monkeypatch.context() as patch:
        patch.setenv("CEA_CHECKPOINT_SECONDS", "1e-9")
        patch.setattr(Checkpoint, "offer", failing)
        start_run(workspace)
        workspace.job.wait()
    return workspace


def test_a_failed_run_resumes_to_the_same_draws(monkeypatch):
    workspace = broken_off(monkeypatch)
    resume_run(workspace, workspace.interrupted)
    np.testing.assert_array_equal(finished(workspace).draws.cost, short_survival_result().draws.cost)
    assert workspace.job.stages[0].startswith("Resuming from iteration")
    assert workspace.interrupted is None
    assert not workspace.checkpoint_path.exists()


def test_a_run_refused_by_a_full_queue_leaves_the_interrupted_one_in_place(monkeypatch):
    workspace = broken_off(monkeypatch)
    interrupted = workspace.interrupted
    workspace.edit("sampler.seed", 2)
    monkeypatch.setattr("cea_engine.settings.waiting_jobs", lambda: 0)
    with pytest.raises(InputError, match="queue is full"):
        start_run(workspace)
    assert workspace.interrupted is interrupted


def test_another_runs_checkpoint_is_not_taken_up(monkeypatch):
    workspace = broken_off(monkeypatch)
    workspace.edit("sampler.seed", 2)
    start_run(workspace)
    expected = cea_engine.run(changed(SURVIVAL, sampler={"seed": 2}), patients())
    np.testing.assert_array_equal(finished(workspace).draws.cost, expected.draws.cost)


@pytest.mark.parametrize("damage", [lambda whole: whole[:-100], lambda whole: whole[:300] + b"\xff" + whole[301:]])
def test_a_damaged_checkpoint_is_reported_and_harms_nothing(monkeypatch, damage):
    workspace = broken_off(monkeypatch)
    workspace.checkpoint_path.write_bytes(damage(workspace.checkpoint_path.read_bytes()))
    resume_run(workspace, workspace.interrupted)
    workspace.job.wait()
    assert "checkpoint was damaged" in workspace.job.error
    start_run(workspace)
    np.testing.assert_array_equal(finished(workspace).draws.cost, short_survival_result().draws.cost)


def test_a_full_disk_is_reported_and_earlier_work_is_intact(monkeypatch):
    workspace = filled_workspace()
    start_run(workspace)
    finished(workspace)
    workspace.edit("sampler.seed", 2)

    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setenv("CEA_CHECKPOINT_SECONDS", "1e-9")
        start_run(workspace)
        patch.setattr(archive.os, "fsync", no_space)
        workspace.job.wait()
        assert "No space left on device. Nothing saved before was harmed" in workspace.job.error
        with pytest.raises(InputError, match="No space"):
            workspace.attach("data", "other.csv", b"a,b\n1,2\n")
    registry._OPEN.clear()
    workspaces._RESULTS.drop(lambda key: True)
    again = find_workspace(workspace.id)
    np.testing.assert_array_equal(again.result(again.shown).draws.cost, short_survival_result().draws.cost)
    assert again.prepare().fingerprint == workspace.prepare().fingerprint


def test_a_cancelled_run_is_not_offered_again():
    workspace = filled_workspace(ENDLESS)
    start_run(workspace)
    QUEUE.cancel(workspace.job)
    workspace.job.wait()
    assert workspace.interrupted is None


def test_limits_on_runs_and_storage_and_that_deleting_makes_room(monkeypatch):
    monkeypatch.setenv("CEA_WORKSPACE_RUNS", "1")
    workspace = filled_workspace()
    start_run(workspace)
    finished(workspace)
    workspace.attach("data", "patients.csv", patients(seed=2).to_csv(index=False).encode())
    with pytest.raises(InputError, match="holds 1 runs"):
        start_run(workspace)
    monkeypatch.setenv("CEA_WORKSPACE_MB", "0.1")
    with pytest.raises(InputError, match=r"limit of 0\.1 MB"):
        workspace.store("more.csv", b"1")
    workspace.forget(workspace.shown)
    assert [path.name for path in workspace.folder.glob("*/*")] == list(workspace.draft.files.values())
    assert start_run(workspace)
    finished(workspace)


def test_deleting_stops_the_run_and_leaves_nothing_but_other_peoples_work():
    mine, theirs = filled_workspace(ENDLESS), filled_workspace()
    for workspace in (mine, theirs):
        start_run(workspace)
    job = mine.job
    mine.erase()
    assert (job.status, mine.folder.exists(), mine.draft.files) == ("cancelled", False, {})
    caches = workspaces._TABLES, workspaces._PREPARED, workspaces._RESULTS
    assert mine.id not in {key[0] for cache in caches for key in cache._entries}
    np.testing.assert_array_equal(finished(theirs).draws.cost, short_survival_result().draws.cost)


def test_only_idle_workspaces_expire(monkeypatch):
    monkeypatch.setenv("CEA_WORKSPACE_DAYS", "2")
    closed, left_open, visited, running = (filled_workspace(ENDLESS) for _ in range(4))
    del registry._OPEN[closed.id]
    start_run(running)
    for workspace in (closed, left_open, visited, running):
        os.utime(workspace.folder, (time.time() - 3 * 86_400,) * 2)
    visited.mark_used()
    remove_expired()
    assert [each.folder.exists() for each in (closed, left_open, visited, running)] == [False, False, True, True]
    running.erase()


def test_a_users_workspace_is_theirs_and_no_link_reaches_it():
    mine = workspace_of_user("https://issuer.invalid", "a")
    mine.save()
    assert mine is workspace_of_user("https://issuer.invalid", "a")
    assert mine.id != workspace_of_user("https://other.invalid", "a").id
    assert find_workspace(mine.id) is find_workspace(mine.id.removeprefix("user-")) is None


def test_logs_name_neither_data_nor_the_workspace(caplog, monkeypatch):
    workspace, secret = filled_workspace(), "record 4471".upper()

    def failing(*_):
        raise ValueError(secret)

    monkeypatch.setattr("cea_engine.runs.launch.fit", failing)
    with caplog.at_level(logging.INFO):
        start_run(workspace)
        workspace.job.wait()
    assert "ValueError at" in caplog.text
    assert "job failed" in caplog.text
    assert not any(private in caplog.text + workspace.job.error for private in (secret, workspace.id, "patients.csv"))

import errno
import logging
import os
import time

import numpy as np
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.runs import lookup, named_analysis
from cea_engine.runs.checkpoints import Checkpoint
from cea_engine.runs.drafts import Draft
from cea_engine.runs.jobs import QUEUE
from cea_engine.runs.launch import extend_run, obstacle_to_resuming, start_run
from cea_engine.runs.lookup import find_workspace, remove_expired, workspace_of_user
from cea_engine.runs.saved import archive
from tests.runs.support import after_a_restart, filled, finished
from tests.support import SURVIVAL, changed, patients, short_survival_result

ENDLESS = changed(SURVIVAL, sampler={"iterations": 1_000_000})


def broken_off(monkeypatch):
    """A workspace whose run failed at its third checkpoint."""
    offers, offer = iter(range(3)), Checkpoint.offer

    def failing(self, state):
        offer(self, state)
        if next(offers) == 2:
            raise InputError("The cluster has gone.")

    workspace, work = filled()
    with monkeypatch.context() as patch:
        patch.setenv("CEA_CHECKPOINT_SECONDS", "1e-9")
        patch.setattr(Checkpoint, "offer", failing)
        start_run(workspace, work)
        work.job.wait()
    return workspace, work


def test_a_failed_run_resumes_to_the_same_draws(monkeypatch):
    workspace, work = broken_off(monkeypatch)
    assert not obstacle_to_resuming(work, work.interrupted)
    extend_run(workspace, work, work.interrupted)
    np.testing.assert_array_equal(finished(work).draws.cost, short_survival_result().draws.cost)
    assert work.job.stages[0].startswith("Resuming from iteration")
    assert work.interrupted is None
    assert not work.checkpoint_path.exists()


def test_a_run_refused_by_a_full_queue_leaves_the_interrupted_one_in_place(monkeypatch):
    workspace, work = broken_off(monkeypatch)
    interrupted = work.interrupted
    work.edit("sampler.seed", 2)
    monkeypatch.setattr("cea_engine.core.settings.waiting_jobs", lambda: 0)
    with pytest.raises(InputError, match="queue is full"):
        start_run(workspace, work)
    assert work.interrupted is interrupted


def test_another_runs_checkpoint_is_not_taken_up(monkeypatch):
    workspace, work = broken_off(monkeypatch)
    work.edit("sampler.seed", 2)
    start_run(workspace, work)
    expected = cea_engine.run(changed(SURVIVAL, sampler={"seed": 2}), patients())
    np.testing.assert_array_equal(finished(work).draws.cost, expected.draws.cost)


@pytest.mark.parametrize("damage", [lambda whole: whole[:-100], lambda whole: whole[:300] + b"\xff" + whole[301:]])
def test_a_damaged_checkpoint_is_reported_and_harms_nothing(monkeypatch, damage):
    workspace, work = broken_off(monkeypatch)
    work.checkpoint_path.write_bytes(damage(work.checkpoint_path.read_bytes()))
    extend_run(workspace, work, work.interrupted)
    work.job.wait()
    assert "checkpoint was damaged" in str(work.job.error)
    start_run(workspace, work)
    np.testing.assert_array_equal(finished(work).draws.cost, short_survival_result().draws.cost)


def test_a_full_disk_is_reported_and_earlier_work_is_intact(monkeypatch):
    workspace, work = filled()
    start_run(workspace, work)
    finished(work)
    work.edit("sampler.seed", 2)

    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setenv("CEA_CHECKPOINT_SECONDS", "1e-9")
        start_run(workspace, work)
        patch.setattr(archive.os, "fsync", no_space)
        work.job.wait()
        assert "No space left on device. Nothing saved before was harmed" in str(work.job.error)
        with pytest.raises(InputError, match="No space"):
            work.attach("data", "other.csv", b"a,b\n1,2\n")
    [again] = after_a_restart(workspace).analyses
    np.testing.assert_array_equal(again.result(again.runs[0]).draws.cost, short_survival_result().draws.cost)
    assert again.prepare().fingerprint == work.prepare().fingerprint


def test_a_cancelled_run_is_not_offered_again():
    workspace, work = filled(ENDLESS)
    start_run(workspace, work)
    QUEUE.cancel(work.job)
    work.job.wait()
    assert work.interrupted is None


def test_limits_on_runs_and_storage_and_that_deleting_makes_room(monkeypatch):
    monkeypatch.setenv("CEA_WORKSPACE_RUNS", "1")
    workspace, work = filled()
    start_run(workspace, work)
    finished(work)
    work.attach("data", "patients.csv", patients(seed=2).to_csv(index=False).encode())
    with pytest.raises(InputError, match="holds 1 runs"):
        start_run(workspace, work)
    monkeypatch.setenv("CEA_WORKSPACE_MB", "0.1")
    with pytest.raises(InputError, match=r"limit of 0\.1 MB"):
        workspace.storage.add_upload("more.csv", b"1")
    work.forget(work.runs[0])
    assert [path.name for path in workspace.folder.glob("[ru]*/*")] == list(work.draft.files.values())
    assert start_run(workspace, work)
    finished(work)


def test_deleting_stops_the_run_and_leaves_nothing_but_other_peoples_work():
    (mine, endless), (theirs, other) = filled(ENDLESS), filled()
    start_run(mine, endless)
    start_run(theirs, other)
    mine.erase()
    assert (endless.job.status, mine.folder.exists(), mine.analyses) == ("cancelled", False, [])
    caches = named_analysis.TABLES, named_analysis.PREPARED, named_analysis.RESULTS
    assert mine.folder not in {key[0] for cache in caches for key in cache._entries}
    np.testing.assert_array_equal(finished(other).draws.cost, short_survival_result().draws.cost)


def test_only_idle_workspaces_expire(monkeypatch):
    monkeypatch.setenv("CEA_WORKSPACE_DAYS", "2")
    closed, left_open, visited, running = (filled(ENDLESS)[0] for _ in range(4))
    del lookup._OPEN[closed.id]
    start_run(running, running.analyses[0])
    for workspace in (closed, left_open, visited, running):
        os.utime(workspace.folder, (time.time() - 3 * 86_400,) * 2)
    visited.mark_used()
    remove_expired()
    assert [each.folder.exists() for each in (closed, left_open, visited, running)] == [False, False, True, True]
    running.erase()


def test_a_users_workspace_is_theirs_and_no_link_reaches_it():
    mine = workspace_of_user({"iss": "https://issuer.invalid", "sub": "a"})
    mine.begin(Draft(SURVIVAL)).save()
    assert mine is workspace_of_user({"iss": "https://issuer.invalid", "sub": "a"})
    assert mine.id != workspace_of_user({"iss": "https://other.invalid", "sub": "a"}).id
    assert find_workspace(mine.id) is find_workspace(mine.id.removeprefix("user-")) is None


def test_logs_name_neither_data_nor_the_workspace(caplog, monkeypatch):
    (workspace, work), secret = filled(), "record 4471".upper()

    def failing(*_):
        raise ValueError(secret)

    monkeypatch.setattr("cea_engine.runs.launch.fit", failing)
    with caplog.at_level(logging.INFO):
        start_run(workspace, work)
        work.job.wait()
    assert "ValueError at" in caplog.text
    assert "job failed" in caplog.text
    assert not any(private in f"{caplog.text}{work.job.error}" for private in (secret, workspace.id, "patients.csv"))

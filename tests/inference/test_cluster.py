"""Against a scheduler and workers in processes of their own, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.api import fit, load_and_prepare
from cea_engine.core.errors import Cancelled
from cea_engine.inference import cluster
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.workers import side_by_side
from cea_engine.models.trial.examples import EXAMPLES, simulate_trial
from cea_engine.runs.jobs import Job
from tests.pages.driver import free_port
from tests.support import SURVIVAL, changed, patients


class Cluster:
    def __init__(self, stack, log):
        self.stack, self.log, port = stack, log, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self.start("scheduler", "--port", str(port))

    def start(self, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with self.log.open("ab") as log:
            process = subprocess.Popen([sys.executable, "-m", "dask", *arguments, *local], stderr=log)
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def add_workers(self, count):
        workers = [self.start("worker", self.address, "--no-nanny", "--nthreads", "2") for _ in range(count)]
        cluster.connect(self.address).wait_for_workers(count, timeout=120)
        return workers


@pytest.fixture
def local(monkeypatch, tmp_path):
    with ExitStack() as stack:
        started = Cluster(stack, tmp_path / "cluster.log")
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "CONNECT_SECONDS", 60)
            stack.callback(cluster.connect(started.address).close, timeout=2)
        yield started


def test_draws_are_the_same_on_a_cluster_that_loses_a_busy_worker(local, monkeypatch):
    prepared = load_and_prepare(changed(SURVIVAL, sampler={"chains": 4, "iterations": 600}), patients())
    trial = changed(EXAMPLES[0].settings, sampler={"chains": 2, "iterations": 40}), simulate_trial(1, 60)
    here, compared_here = fit(prepared, Monitor()), cea_engine.run(*trial, compare=True)
    workers, client, send, sent = local.add_workers(2), cluster.connect(local.address), cluster._gather, []

    def send_and_kill(address, tasks, outcome):
        sent.append(tasks)
        if len(sent) == 3:
            # A stopped worker is still given its share of the tasks, and dies holding them.
            workers[0].send_signal(signal.SIGSTOP)
            threading.Timer(1, workers[0].kill).start()
        send(address, tasks, outcome)

    monkeypatch.setenv("CEA_SCHEDULER", local.address)
    monkeypatch.setattr(cluster, "_gather", send_and_kill)
    there = fit(prepared, job := Job("", print))
    assert len(client.nthreads()) == 1
    assert job.latest.done[0] > 1
    np.testing.assert_array_equal(there.draws.cost, here.draws.cost)
    compared_there = cea_engine.run(*trial, compare=True)
    assert compared_there.summary() | {"seconds": 0} == compared_here.summary() | {"seconds": 0}


def test_errors_cancelling_and_a_cluster_without_workers_or_scheduler(local, monkeypatch):
    monkeypatch.setenv("CEA_SCHEDULER", local.address)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 1)
    with pytest.raises(InputError, match="has no workers"):
        side_by_side(abs, [(1,), (2,)], Monitor())
    local.add_workers(1)
    assert os.getpid() not in side_by_side(os.getpid, [(), ()], Monitor())
    with pytest.raises(ValueError, match="SECRET"):
        side_by_side(float, [("SECRET",), ("SECRET",)], Monitor())
    assert ("Registered to" in local.log.read_text(), "SECRET" in local.log.read_text()) == (True, False)
    examined = subprocess.run([sys.executable, "-m", "cea_engine", "doctor"], capture_output=True, text=True)
    assert f"Workers with version {cea_engine.__version__}: 1." in examined.stdout
    threading.Timer(0.5, (job := Job("", print)).stop).start()
    with pytest.raises(Cancelled):
        side_by_side(time.sleep, [(600,), (600,)], job)
    threading.Timer(0.5, local.scheduler.kill).start()
    with pytest.raises(InputError, match="stopped answering"):
        side_by_side(time.sleep, [(600,), (600,)], Monitor())


def test_an_unreachable_scheduler_is_an_error_and_not_a_local_run(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CEA_SCHEDULER", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
        with pytest.raises(InputError, match=r"cannot be reached.*unset CEA_SCHEDULER"):
            cea_engine.run(SURVIVAL, patients())

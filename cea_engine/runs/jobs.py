"""Background jobs and the process-wide queue that runs them."""

import logging
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from cea_engine.core import settings
from cea_engine.core.arrays import Arrays
from cea_engine.core.errors import Cancelled, InputError
from cea_engine.inference.monitor import Monitor, Progress

log = logging.getLogger(__name__)
NICENESS, LOWEST_PRIORITY = 10, 19
Status = Literal["waiting", "running", "done", "failed", "cancelled"]


def as_input_error(error: BaseException) -> InputError:
    """Words for the user. The log gets where it happened but not the message, which may quote patient data."""
    if isinstance(error, InputError):
        return error.with_traceback(None)  # whose frames hold the data
    if isinstance(error, MemoryError):
        return InputError("The computer ran out of memory.", "Try fewer chains, draws or covariates.")
    log.error("%s at\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
    return InputError(
        f"Something unexpected went wrong ({type(error).__name__}).",
        "Your data and settings are unchanged; please report it.",
    )


class Job(Monitor):
    """Written by its own thread and read by pages, one whole attribute at a time."""

    def __init__(self, title: str, work: Callable[["Job"], None], tidy: Callable[[Status], None] | None = None) -> None:
        self.title, self._work, self._tidy = title, work, tidy
        self.status: Status = "waiting"
        self.stages: list[str] = []
        self.latest: Progress | None = None
        self.stage_done: float | None = None
        self.error: InputError | None = None
        self.acknowledged = False  # its end has been shown to the user
        self.started = time.monotonic()
        self.on_checkpoint: Callable[[Callable[[], Arrays]], None] | None = None
        self._stop, self._ended = threading.Event(), threading.Event()

    @property
    def active(self) -> bool:
        return self.status in ("waiting", "running")

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    def stage(self, description: str) -> None:
        self.check()
        self.stages, self.stage_done = [*self.stages, description], None

    def progress(self, progress: Progress) -> None:
        self.latest = progress

    def fraction(self, done: float) -> None:
        self.stage_done = done

    def checkpoint(self, state: Callable[[], Arrays]) -> None:
        if self.on_checkpoint:
            self.on_checkpoint(state)

    def check(self) -> None:
        if self._stop.is_set():
            raise Cancelled

    def stop(self) -> None:
        self._stop.set()

    def wait(self, seconds: float | None = None) -> bool:
        return self._ended.wait(seconds)

    def execute(self) -> None:
        status: Status = "done"
        self.started = time.monotonic()
        try:
            self.check()
            self._work(self)
        except Cancelled:
            status = "cancelled"
        except Exception as error:
            status, self.error = "failed", as_input_error(error)
        with suppress(InputError, OSError):  # the disk may be full, which the job has reported if it mattered
            if self._tidy:
                self._tidy(status)
        log.info("job %s after %.1f s", status, time.monotonic() - self.started)
        # The work holds the patient data, and the progress the traces.
        self._work, self._tidy, self.latest, self.on_checkpoint = lambda job: None, None, None, None
        self.status = status
        self._ended.set()


def _yield_to_pages(niceness: int) -> None:
    """Lowers this thread's priority, and that of the threads it starts. Only Linux has one for each thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(niceness)


class JobQueue:
    """First come, first served, which is fair because a workspace has one job at a time."""

    def __init__(self, places: Callable[[], int], niceness: int) -> None:
        self._places, self._niceness = places, niceness
        self._lock = threading.Lock()
        self._waiting: list[Job] = []
        self._running = 0

    def submit(self, job: Job) -> None:
        with self._lock:
            if len(self._waiting) >= settings.waiting_jobs():
                raise InputError(
                    "The server is busy and its queue is full.", "Your work is kept; try again in a few minutes."
                )
            self._waiting.append(job)
            self._start_next()

    def place(self, job: Job) -> int:
        """1 for the next to start, 0 once it has."""
        with self._lock:
            return self._waiting.index(job) + 1 if job in self._waiting else 0

    def cancel(self, job: Job) -> None:
        job.stop()
        with self._lock:
            if job not in self._waiting:
                return
            self._waiting.remove(job)
        job.execute()  # stops at its first check, and tidies up as a running job would

    def _start_next(self) -> None:
        while self._waiting and self._running < self._places():
            job = self._waiting.pop(0)
            job.status = "running"
            self._running += 1
            log.info("job started: %d running, %d waiting", self._running, len(self._waiting))
            threading.Thread(target=self._run, args=[job], name="cea-job", daemon=True).start()

    def _run(self, job: Job) -> None:
        _yield_to_pages(self._niceness)
        try:
            job.execute()
        finally:
            with self._lock:
                self._running -= 1
                self._start_next()


QUEUE = JobQueue(settings.running_jobs, NICENESS)
# For work that nobody is waiting on, which must never keep a run from starting.
SPARE_TIME = JobQueue(lambda: 1, LOWEST_PRIORITY)

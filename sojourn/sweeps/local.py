"""Lanes on this machine. Each is a process of its own, so a crash is traced to one point and harms no other."""

import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from queues.simulation.workers import cores
from sojourn.sweeps.point import Outcome, Question, attempt, failure

_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class LocalPool:
    """Uses loky, whose processes do not import the caller's script, so that needs no `__main__` guard."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._environment = dict.fromkeys(_THREAD_LIMITS, str(max(cores() // count, 1)))
        self._processes: dict[int, Any] = {}

    def lanes(self) -> range:
        return range(self._count)

    def submit(self, lane: int, question: Question) -> Future[Outcome]:
        from loky import ProcessPoolExecutor

        if lane not in self._processes:
            self._processes[lane] = ProcessPoolExecutor(
                1, initializer=_follow, initargs=(os.getpid(),), env=self._environment
            )
        try:
            return self._processes[lane].submit(attempt, question)
        except BrokenExecutor as error:  # It died between two points.
            future: Future[Outcome] = Future()
            future.set_exception(error)
            return future

    def outcome(self, lane: int, future: Future[Outcome], tries: int) -> Outcome | None:
        if (error := future.exception()) is None:
            return future.result()
        if not isinstance(error, BrokenExecutor):
            return failure(error)
        self._processes.pop(lane).shutdown(kill_workers=True)
        if tries == 1:  # It may have been killed from outside.
            return None
        return Outcome("failed", "its worker process died twice; if memory ran out, use fewer workers", {})

    def close(self) -> None:
        for process in self._processes.values():
            process.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()

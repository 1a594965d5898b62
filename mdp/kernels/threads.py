"""Runs a kernel on several threads.

A solve hands over thousands of pieces of work, many shorter than it takes to wake a sleeping thread. So a worker
watches a counter for a moment before it goes to sleep, as OpenMP's do.
"""

import os
import threading
from collections.abc import Callable
from functools import cache
from itertools import accumulate, pairwise
from queue import SimpleQueue
from time import perf_counter, thread_time
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from mdp.kernels.jit import kernel

STATES_PER_THREAD = 40_000
"""Below this, handing work to a thread costs more than it saves."""

_PATIENCE = 250_000
"""Looks at a counter before going to sleep: about a tenth of a millisecond. More would hurt on a busy machine."""

_own_time = perf_counter if os.name == "nt" else thread_time  # On Windows that ticks only 64 times a second.

_GIVEN, _DONE = 0, 16
"""Where a worker's counters are, a cache line apart."""


def in_parallel(function: Callable[..., Any], size: int, *arguments: Any, each: int = 1) -> list[Any]:
    """Call `function(begin, end, *arguments)` on slices of range(size), one a thread, and list the results.

    An item is as much work as `each` states. While another solve has the workers, this one does without.
    """
    count = min(numba.config.NUMBA_NUM_THREADS, size * each // STATES_PER_THREAD, size)
    if count <= 1:
        return [function(0, size, *arguments)]
    crew, began = _crew(os.getpid()), perf_counter()
    if began < crew.resting_until or not crew.lock.acquire(blocking=False):
        return [function(0, size, *arguments)]
    try:
        crew.workers += [_Worker() for _ in range(len(crew.workers), count - 1)]
        busy = crew.workers[: count - 1]
        ends = list(accumulate((worker.pace for worker in busy), initial=1.0))
        first, *others = pairwise([0, *(int(size * (end / ends[-1])) for end in ends)])
        for worker, part in zip(busy, others, strict=True):
            worker.start(function, (*part, *arguments))
        before, results = _own_time(), [function(*first, *arguments)]
        own, finished = _own_time() - before, perf_counter()
        results += [worker.result() for worker in busy]
        for worker in busy:  # Cores differ in speed, so one that finishes later gets less next time.
            worker.pace = min(max(worker.pace * (0.99 if worker.finished > finished else 1.01), 0.3), 3.0)
        crew.account(perf_counter() - began - count * own)
        return results
    except BaseException:
        while crew.workers:  # Some may still be at work, so none is used again.
            crew.workers.pop().start(None, ())
        raise
    finally:
        crew.lock.release()


class _Crew:
    def __init__(self) -> None:
        self.lock, self.workers = threading.Lock(), list[_Worker]()
        self.resting_until = self._lost = 0.0

    def account(self, lost: float) -> None:
        """Where the cores are busy with other things, waiting for workers is slower than doing without for a while."""
        self._lost = max(self._lost + min(lost, 0.002), -0.01)
        if self._lost > 0.004:
            self.resting_until, self._lost = perf_counter() + 0.08, 0.0


@cache
def _crew(process_id: int) -> _Crew:
    """One a process: threads do not survive a fork."""
    return _Crew()


class _Worker:
    def __init__(self) -> None:
        self.pace, self.finished = 1.0, 0.0
        """Its slice relative to the caller's, and when it last finished one."""
        self._counters = np.zeros(32, np.int64)
        self._jobs: SimpleQueue[tuple[Any, tuple[Any, ...]]] = SimpleQueue()
        self._results: SimpleQueue[Any] = SimpleQueue()
        _watch(self._counters, _GIVEN, 0, _DONE, 0)
        threading.Thread(target=self._serve, name="sojourn", daemon=True).start()

    def start(self, function: Callable[..., Any] | None, arguments: tuple[Any, ...]) -> None:
        self._jobs.put((function, arguments))
        self._counters[_GIVEN] += 1

    def result(self) -> Any:
        _watch(self._counters, _DONE, self._counters[_GIVEN], _GIVEN, 0)
        if isinstance(result := self._results.get(), Exception):
            raise result
        return result

    def _serve(self) -> None:
        done = 0
        while self._do(*self._jobs.get()):
            done += 1
            _watch(self._counters, _GIVEN, done + 1, _DONE, 1)

    def _do(self, function: Callable[..., Any] | None, arguments: tuple[Any, ...]) -> bool:
        try:
            result, self.finished = function and function(*arguments), perf_counter()
            self._results.put(result)
        except Exception as error:
            self._results.put(error)
        return function is not None


@kernel
def _watch(counters: np.ndarray, watched: int, awaited: int, own: int, increase: int) -> None:
    """Raise a counter, then wait a moment for another. Both happen outside the interpreter's lock.

    A worker that is called lingers a few microseconds more, until the caller has let go of that lock too.
    """
    if increase:
        counters[own] += increase
    for _ in range(_PATIENCE):
        if _fresh(counters, watched) >= awaited:
            break
    for _ in range(increase * _PATIENCE // 12):
        _fresh(counters, watched)


@intrinsic
def _fresh(_: Any, array: Any, index: Any) -> Any:
    """array[index], read anew each time."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        return builder.load_atomic(address, "acquire", 8)

    return array.dtype(array, numba.int64), build

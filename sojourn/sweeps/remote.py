"""Sends work to a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import Any

from mdp import monitor
from mdp.errors import InputError
from queues.simulation.workers import using
from queues.units import shown
from sojourn import __version__
from sojourn.sweeps.point import Outcome, Question, attempt, failure

CONNECT_SECONDS = 4
WORKER_SECONDS = 10
TRIES = 3
current: ContextVar[Any] = ContextVar("client", default=None)


@contextmanager
def cluster(address: str) -> Iterator[None]:
    """Send this block's sweeps and replications to the Dask scheduler at `address`, like "tcp://host:8786"."""
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"cluster = {shown(address)} must be a Dask scheduler's address, like tcp://host:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask; install it with: pip install 'sojourn[cluster]'") from None
    try:
        client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # A malformed address fails in many ways.
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); give the address that `dask scheduler` prints"
        ) from None
    token = current.set(client)
    try:
        _check_workers(client, address)
        with using(client.get_executor(pure=False)):
            yield
    except CancelledError:
        raise _lost(address) from None
    finally:
        current.reset(token)
        client.close()


def _check_workers(client: Any, address: str) -> None:
    def version() -> str | None:  # Nested, so that it is sent whole to a worker that lacks this module.
        try:
            return __import__("sojourn").__version__
        except ImportError:
            return None

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"the cluster at {address} has no workers; start some with: dask worker {address}") from None
    for worker, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            has = f"has sojourn {found}" if found else "lacks sojourn"
            raise InputError(f"the worker at {worker} {has}; install sojourn {__version__} there")


def _lost(address: str) -> InputError:
    return InputError(f"the cluster at {address} was lost; start it and run again, and a sweep with an output resumes")


class ClusterPool:
    """A lane for each thread of each worker.

    A point is tied to its worker, and taken back if that goes. Left to Dask, a point that merely preferred the lost
    worker would not be given to one that joins later.
    """

    def __init__(self, client: Any, limit: int | None) -> None:
        self._client, self._limit, self._address = client, limit, client.scheduler.address
        self._lanes: list[tuple[str, int]] = []
        self._due = monotonic()
        self._running: dict[Future[Outcome], str] = {}
        self._taken_back: set[Future[Outcome]] = set()

    def lanes(self) -> list[tuple[str, int]]:
        if monotonic() >= self._due:
            with self._connected():
                threads = self._client.nthreads()
            self._taken_back |= {each for each, at in self._running.items() if at not in threads and each.cancel()}
            lanes = [(worker, thread) for worker, count in threads.items() for thread in range(count)]
            self._lanes = sorted(lanes, key=lambda lane: lane[1])[: self._limit]
            self._due = monotonic() + 1
        if not self._lanes:
            monitor.report(f"Waiting for a worker to join {self._address}")
        return self._lanes

    def submit(self, lane: tuple[str, int], question: Question) -> Future[Outcome]:
        with self._connected():
            executor = self._client.get_executor(pure=False, workers=[lane[0]])
            future = executor.submit(attempt, question)
        self._running[future] = lane[0]
        return future

    def outcome(self, lane: tuple[str, int], future: Future[Outcome], tries: int) -> Outcome | None:
        from distributed import KilledWorker

        del self._running[future]
        if future not in self._taken_back:
            if future.cancelled() or isinstance(error := future.exception(), CancelledError):
                raise _lost(self._address)
            if not isinstance(error, KilledWorker):
                return failure(error) if error else future.result()
        if tries < TRIES:
            return None
        return Outcome("failed", f"its worker died {TRIES} times; if memory ran out, give workers more", {})

    def close(self) -> None:
        for future in self._running:
            future.cancel()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise _lost(self._address) from None
            raise

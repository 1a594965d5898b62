"""Lets a caller watch a long computation: its progress, and where its time goes. Unwatched, all of it is a no-op."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter

Listener = Callable[[str, float | None], None]
"""Takes what is happening, in words, and the share of it that is done where that is known."""


class Monitor:
    """Charges each second to the innermost open phase."""

    def __init__(self, listener: Listener | None = None) -> None:
        self.listener = listener
        self.seconds: dict[str, float] = defaultdict(float)
        self._phases = ["solve"]
        self._since = perf_counter()

    def enter(self, name: str) -> None:
        self.charge()
        self._phases.append(name)

    def leave(self) -> None:
        self.charge()
        self._phases.pop()

    def charge(self) -> None:
        now = perf_counter()
        self.seconds[self._phases[-1]] += now - self._since
        self._since = now


current: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


@contextmanager
def watch(listener: Listener | None = None) -> Iterator[Monitor]:
    """Watch everything that runs in this block."""
    monitor = Monitor(listener)
    token = current.set(monitor)
    try:
        yield monitor
    finally:
        monitor.charge()
        current.reset(token)


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Charge this block's time to "start" (imports and kernels), "build" or "solve"."""
    monitor = current.get() or Monitor()
    monitor.enter(name)
    try:
        yield
    finally:
        monitor.leave()


@contextmanager
def quiet() -> Iterator[None]:
    """Hide the progress of this block, which is one step of something longer."""
    monitor = current.get() or Monitor()
    listener, monitor.listener = monitor.listener, None
    try:
        yield
    finally:
        monitor.listener = listener


def report(doing: str, done: float | None = None) -> None:
    """Tell the watcher, if there is one, what is happening."""
    if (monitor := current.get()) and monitor.listener:
        monitor.listener(doing, done)

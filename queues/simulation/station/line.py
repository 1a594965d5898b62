"""Runs given customers through servers, first come, first served.

At one instant, services end and the number of servers changes first, then those waiting start, then those out of
patience leave, and then newcomers arrive. So a wait equal to the patience is served, and a place freed as someone
arrives is theirs. Times that differ only by rounding are one instant.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdp.errors import InputError
from queues.simulation.station.kernels import ABANDONED, ALIKE, BLOCKED, SERVED, settle

__all__ = ["ABANDONED", "BLOCKED", "SERVED", "Fates", "Line", "serve"]


class Fates(NamedTuple):
    """An entry for each customer."""

    outcome: np.ndarray
    """`SERVED`, `ABANDONED` or `BLOCKED`."""
    wait: np.ndarray
    """Until the start of service or until leaving; 0 if blocked."""
    server: np.ndarray
    """Which of unequal servers served them; else 0."""
    delayed: np.ndarray
    """Whether they found no server free."""


class Line:
    """A station's state between batches of customers. Unequal servers take `slowness` times the service time."""

    def __init__(
        self, counts: ArrayLike, changes: ArrayLike, room: int | None, entry: int = ALIKE, slowness: ArrayLike = (1.0,)
    ) -> None:
        self.counts, self.changes = np.array(counts, np.int64, ndmin=1), np.array(changes, float, ndmin=1)
        self.room, self.entry, self.slowness = (
            -1 if room is None else min(room, 2**62),
            entry,
            np.array(slowness, float),
        )
        self.clock, self.sizes = -np.inf, np.array([0, 0, len(self.slowness), 0])
        labels = np.arange(len(self.slowness), dtype=float)
        self.busy, self.waiting, self.idle = np.empty((0, 2)), np.empty((0, 2)), np.column_stack([labels, labels])

    def take(
        self, arrivals: np.ndarray, service: np.ndarray, patience: np.ndarray, picks: np.ndarray, tie: float
    ) -> Fates:
        """`picks` are uniform draws for random entry. Times within `tie` of each other are one instant."""
        size = len(arrivals)
        self.busy = _with_rows(self.busy, min(self.counts.max(), self.sizes[0] + size))
        self.waiting = _with_rows(self.waiting, min(self.room, self.sizes[1] + size))
        fates = Fates(np.empty(size, np.int8), np.empty(size), np.empty(size, np.int32), np.empty(size, bool))
        rules = self.changes, self.counts, self.room, self.entry, self.slowness, tie
        state = self.clock, self.sizes, (self.busy, self.waiting, self.idle)
        self.clock = settle(arrivals, service, patience, picks, *rules, *state, tuple(fates))
        return fates

    def rewind(self, by: float) -> None:
        """Move the origin of time forward, so that a long run loses no digits."""
        self.clock -= by
        self.changes -= by
        self.busy[: self.sizes[0], 0] -= by
        self.waiting[: self.sizes[1], 0] -= by


def serve(
    arrivals: ArrayLike,
    service: ArrayLike,
    patience: ArrayLike | None = None,
    *,
    servers: ArrayLike,
    changes: ArrayLike = (),
    waiting_room: int | None = None,
) -> Fates:
    """What becomes of customers who come to an empty station at the times `arrivals`, which must not fall.

    `servers` is one count, or the count before the first of the times `changes` and from each of them on. When it
    falls, services under way are finished, and none starts until fewer than the new count are busy. A customer who
    will abandon holds a place until then. One who is never served and never leaves abandons after an infinite wait.
    """
    times, counts, moments = (np.array(each, float, ndmin=1) for each in (arrivals, servers, changes))
    if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise InputError("arrivals must be finite times in rising order; sort the customers by arrival")
    if counts.shape != (len(moments) + 1,) or not ((counts >= 0) & (counts < 2**53) & (counts == counts.round())).all():
        raise InputError(f"servers must be {len(moments) + 1} whole numbers, 0 or more: one more than changes has")
    if not np.isfinite(moments).all() or (np.diff(moments) < 0).any():
        raise InputError("changes must be finite times in rising order")
    if waiting_room is not None and waiting_room < 0:
        raise InputError(f"waiting_room = {waiting_room} must be 0 or more")
    needs = _durations(service, "service", len(times))
    if not np.isfinite(needs).all():
        raise InputError("service must have only finite times")
    limits = _durations(np.inf if patience is None else patience, "patience", len(times))
    tie = rounding(float(np.abs(times).max()), float(needs.mean())) if len(times) else 0.0
    return Line(counts, moments, waiting_room).take(times, needs, limits, np.empty(0), tie)


def rounding(latest: float, mean_service: float) -> float:
    """How far apart rounding may have put equal times up to `latest`; never a noticeable part of a service."""
    return min(1e-12 * (latest + mean_service), 1e-6 * mean_service)


def _durations(values: ArrayLike, key: str, size: int) -> np.ndarray:
    times = np.asarray(values, float)
    if times.shape not in ((), (size,)) or not (times >= 0).all():
        raise InputError(f"{key} must be one time, 0 or more, or one for each of the {size:,} arrivals")
    return np.full(size, times)


def _with_rows(heap: np.ndarray, rows: int) -> np.ndarray:
    return heap if rows <= len(heap) else np.concatenate([heap, np.zeros((max(rows - len(heap), len(heap) // 4), 2))])

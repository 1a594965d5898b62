"""Exact M/PH/c, with a finite or an unlimited waiting room. Times are in units of the mean service time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mdp.errors import ConvergenceError, InputError
from queues.distributions import PhaseType
from queues.stations.exponential.erlang import log_erlang_b
from queues.stations.figures import Figures, TooLargeError
from queues.stations.phase_type.levels import Busy, Floats, exit_rates, fill_servers, log_idle_levels
from queues.stations.phase_type.reduction import finite_queue, unlimited_queue
from queues.stations.phase_type.waiting import most_jumps, served_within, still_waiting
from queues.stations.station import Station

MOST_SECONDS = 5.0
_QUICK_SECONDS = 0.5
_PRODUCT_SECONDS = 5e-11  # for a product of two n by n matrices on one core, over n cubed


def phase_type(station: Station) -> Figures:
    """The exact figures of M/PH/c when nobody leaves. Raises `TooLargeError`, before any work, past about 5 s."""
    queue = _queue(station)
    if queue is None:
        raise InputError("exact M/PH/c needs phase-type service, such as Erlang or hyperexponential")
    return queue.figures()


def phase_type_is_quick(station: Station) -> bool:
    """Whether the service is of phase type and `phase_type` should take under half a second."""
    queue = _queue(station)
    return queue is not None and queue.seconds() < _QUICK_SECONDS


def _queue(station: Station) -> "PhaseTypeQueue | None":
    service, rate, servers = station.service, station.mean_arrival_rate, station.servers
    assert service is not None and rate is not None and servers is not None
    form = service.phase_type()
    if form is None:
        return None
    return PhaseTypeQueue.of(rate, form, float(service.mean), servers, station.waiting_room, station.within)


@dataclass(frozen=True)
class PhaseTypeQueue:
    """M/PH/c with time measured in `unit`, the mean service time."""

    load: float
    start: Floats
    generator: Floats
    servers: int
    room: int | None
    within: float | None
    unit: float
    decay: float
    """A lower bound on the rate at which the wait's tail would decay in an unlimited room; 0 or less in overload."""

    @classmethod
    def of(
        cls, rate: float, form: PhaseType, mean: float, servers: int, room: int | None, within: float | None
    ) -> "PhaseTypeQueue":
        load, generator = max(rate * mean, 1e-305), form.generator * mean
        # With m the longest mean remaining service, E[exp(sS)] <= 1 + s / (1 - sm).
        longest = float(np.linalg.solve(-generator, np.ones(len(generator))).max())
        scaled = None if within is None else min(within / mean, 1e100)
        return cls(load, form.start, generator, servers, room, scaled, mean, (servers - load) / longest)

    @property
    def size(self) -> int:
        """The number of ways to spread the servers over the phases."""
        return math.comb(self.servers + len(self.start) - 1, self.servers)

    def seconds(self) -> float:
        """An estimate of the time that `figures` takes on one core."""
        if self.room == 0:
            return 0.0
        size, phases, servers, room = self.size, len(self.start), self.servers, self._places()
        if size > 10_000 or (room or 0) > 1e9:
            return math.inf
        product = _PRODUCT_SECONDS * size**3 + 5e-9 * size**2
        # The cubes of the lower levels' sizes sum to about this many times the top one's.
        seconds = 3e-4 * servers + product * (6 + 5 * servers / (3 * phases - 2))
        if room is None:
            levels = min(30 / max(self._level_decay(), 1e-17), 30 * servers * self._memory())
            return seconds + product * (8 * math.log2(2 + levels) + (4 if self.within else 0))
        seconds += product * (8 * room.bit_length() + 3 * room.bit_count())
        seconds += room * (2e-7 + 1e-7 * size + 2 * _PRODUCT_SECONDS * size**2)
        if self.within:
            jumps = -float(self.generator.min()) * self.within
            length, single = min(room, most_jumps(servers * jumps)), min(room, most_jumps(jumps))
            # Uniformisation also ends once one server has surely emptied the room.
            spread = float(self.generator.min() / self.generator.diagonal().max()) * phases
            steps = min(most_jumps(jumps), -self.generator.min() * most_jumps(room) + 50 * spread)
            seconds += steps * (2e-5 + single * phases * (5e-9 + _PRODUCT_SECONDS * phases))
            sums = size * (min(phases, servers) - 1) * length + phases * (servers - 1) * single
            seconds += 3e-10 * length * sums
        return seconds

    def refuse_past(self, seconds: float) -> None:
        if self.seconds() > seconds:
            count = f"{self.size:,}" if self.size < 10**12 else f"about 1e{math.log10(self.size):.0f}"
            places = f" for each of {self.room:,} waiting places" if self._places() else ""
            raise TooLargeError(f"it has {count} phase combinations{places}")

    def figures(self) -> Figures:
        if self.room == 0:
            return self._no_room()
        self.refuse_past(MOST_SECONDS)
        room = self._places()
        with np.errstate(all="ignore"):
            busy = fill_servers(self.load, self.start, self.generator, self.servers)
            figures = self._unlimited(busy) if room is None else self._finite(busy, room)
        if not all(value is None or 0 <= value < math.inf for value in vars(figures).values()):
            raise ConvergenceError("the rates of this station are too far apart for exact M/PH/c")
        return figures

    def _memory(self) -> float:
        """The time in which a server that is always busy forgets its phase."""
        if not 1 < len(self.start) <= 100:
            return math.inf
        restarting = self.generator + np.outer(exit_rates(self.generator), self.start)
        return 1 / max(-float(np.sort(np.linalg.eigvals(restarting).real)[-2]), 1e-17)

    def _level_decay(self) -> float:
        return math.log1p(max(self.decay, 0) / self.load)

    def _places(self) -> int | None:
        """The room, or None where the chance of filling it is below the least floating-point number."""
        return None if self.room is None or self.room * self._level_decay() > 900 else self.room

    def _no_room(self) -> Figures:
        """Erlang's loss formula holds for any service."""
        odds = math.log(self.load / self.servers) + float(log_erlang_b(self.load, self.servers - 1))
        served = float(special.expit(-odds))
        loss = math.exp(special.log_expit(odds))
        return self._report(loss, served, loss, 0.0, served)

    def _unlimited(self, busy: Busy) -> Figures:
        shares, ratio = unlimited_queue(busy, self.load)
        complement = np.eye(len(shares)) - ratio
        waiting = np.linalg.solve(complement.T, shares)
        queued = np.linalg.solve(complement.T, waiting @ ratio).sum() / waiting.sum()
        odds = np.log(waiting.sum()) - special.logsumexp(log_idle_levels(busy, self.load, shares))
        delayed, level = math.exp(special.log_expit(odds)), special.expit(-odds)
        if self.within and self.within * self.decay > 900:
            level = 1.0
        elif self.within:
            level += delayed * max(1 - still_waiting(busy, ratio, waiting / waiting.sum(), self.within), 0)
        return self._report(0.0, 1.0, delayed, delayed * (queued / self.load), level)

    def _finite(self, busy: Busy, room: int) -> Figures:
        shares, logs = finite_queue(busy, self.load, room, overloaded=self.load > self.servers)
        logs = np.concatenate([logs[0] + log_idle_levels(busy, self.load, shares[0]), logs])
        logs -= special.logsumexp(logs)
        levels = np.exp(logs)
        queue, served, level = levels[self.servers :], levels[:-1].sum(), levels[: self.servers].sum()
        if self.within:
            level += served_within(busy, self.start, self.generator, queue[:-1, None] * shares[:-1], self.within)
        wait = np.exp(logs[self.servers :] - np.log(self.load * served)) @ np.arange(room + 1)
        return self._report(queue[-1], served, queue.sum(), wait, level)

    def _report(self, loss: float, served: float, delayed: float, wait: float, level: float) -> Figures:
        carried = self.load * served
        return Figures(
            loss_probability=float(loss),
            blocking_probability=float(loss),
            wait_probability=min(float(delayed), 1.0),
            mean_wait_served=float(wait * self.unit),
            service_level=None if self.within is None else float(min(level, served, 1.0)),
            occupancy=min(float(carried / self.servers), 1.0),
            mean_present=float(carried * (1 + wait)),
        )

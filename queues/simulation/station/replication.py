"""One run of a station, drawn a chunk at a time so that its memory does not grow."""

import math

import numpy as np

from queues.distributions import Exponential
from queues.simulation.station import kernels
from queues.simulation.station.lengths import per_cycle, service_time
from queues.simulation.station.line import Line, rounding
from queues.stations.station import Station

CHUNK = 1 << 15


class Replication:
    """Totals are `kernels.TALLIES` for the whole run, as many again for each step, then each server's busy time.

    Arrivals, service, patience and entry have a stream each, and every customer draws from all, so stations that
    differ only in their servers see the same customers.
    """

    def __init__(self, station: Station, seed: int, number: int) -> None:
        self.station, self.done, self.now = station, 0.0, 0.0
        seeds = np.random.SeedSequence(seed, spawn_key=(number,)).spawn(4)
        self.arriving, self.serving, self.leaving, self.picking = map(np.random.default_rng, seeds)
        self.service = station.service or Exponential(1.0)
        self.order = np.zeros(1, int)
        if station.server_rates is None:
            self.line = Line(station.servers or 0, (), station.waiting_room)
        else:
            rates = np.array(station.server_rates)
            self.order = np.arange(len(rates)) if station.assignment == "ordered" else np.argsort(-rates, kind="stable")
            entry = kernels.AT_RANDOM if station.assignment == "random" else kernels.IN_ORDER
            self.line = Line(len(rates), (), station.waiting_room, entry, 1 / (rates[self.order] * self.service.mean))
        self.steps = 1 if station.period is None else len(station.arrival_rate)

    def advance(self, until: int) -> np.ndarray:
        totals, by_server = np.zeros((self.steps, kernels.TALLIES)), np.zeros(len(self.order))
        (self._steadily if self.station.period is None else self._in_cycles)(until, totals, by_server)
        return np.concatenate([totals.sum(axis=0), totals.ravel(), by_server[np.argsort(self.order)]])[None]

    def _steadily(self, until: int, totals: np.ndarray, by_server: np.ndarray) -> None:
        gaps = self.station.interarrival or Exponential(1 / self.station.arrival_rate)
        while size := int(min(CHUNK, until - self.done)):
            arrivals = np.cumsum(gaps.sample(self.arriving, size))
            self._take(arrivals, totals, by_server)
            self.line.rewind(arrivals[-1])
            totals[0, kernels.TIME] += arrivals[-1]
            self.done += size

    def _in_cycles(self, until: int, totals: np.ndarray, by_server: np.ndarray) -> None:
        """Run whole periods, so that every step has its due weight. `done` counts them.

        Arrivals are a Poisson process of rate 1 on the scale of the expected number so far, mapped back to time.
        """
        period, cycle = self.station.period or 0.0, per_cycle(self.station)
        marks = np.append(0, np.cumsum(self.station.arrival_rate)) * period / self.steps
        edges = np.linspace(0, period, self.steps + 1)
        left, reached = math.ceil(until / cycle) - self.done, 0.0
        self.done += left
        totals[:, kernels.TIME] = left * period / self.steps
        while left > 0:
            size = int(min(CHUNK, 1.1 * (left * cycle - reached) + 16))
            points = reached + np.cumsum(self.arriving.standard_exponential(size))
            cycles, rest = np.divmod(points[points < left * cycle], cycle)
            if len(rest):
                self._take(cycles * period + np.interp(rest, marks, edges), totals, by_server)
            passed, reached = (left, 0.0) if len(rest) < size else (cycles[-1], rest[-1])
            self.line.rewind(passed * period)
            left -= passed

    def _take(self, arrivals: np.ndarray, totals: np.ndarray, by_server: np.ndarray) -> None:
        station, size = self.station, len(arrivals)
        service = np.asarray(self.service.sample(self.serving, size), float)
        patience = np.full(size, np.inf) if station.patience is None else station.patience.sample(self.leaving, size)
        picks = self.picking.random(size if self.line.entry == kernels.AT_RANDOM else 0)
        tie = rounding(arrivals[-1], service_time(station)[0])
        fates = self.line.take(arrivals, service, patience, picks, tie)
        within, step = (station.within or 0.0) + tie, (station.period or 1.0) / self.steps
        kernels.tally(arrivals, service, self.line.slowness, tuple(fates), within, step, totals, by_server)

"""Simulates a station until its figures are precise enough, and says what stood in the way."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mdp import monitor
from queues.simulation.experiment import Experiment
from queues.simulation.settings import Simulation
from queues.simulation.station import kernels as k
from queues.simulation.station.estimates import estimates, impossible
from queues.simulation.station.lengths import REPLICATIONS, schedule, settling
from queues.simulation.station.replication import Replication
from queues.stations.figures import Estimates
from queues.stations.station import Station

PIECE = 1 << 19
_WATCHED = {"mean wait": (k.WAITED, k.STARTED), "loss": (k.LOST, k.ARRIVED)}


class Run(NamedTuple):
    figures: Estimates
    steps: tuple[Estimates, ...]
    customers: int
    precision_met: bool
    warnings: tuple[str, ...]


def simulate(station: Station) -> Run:
    """The station must be stable, and have servers and arrivals."""
    settings = station.simulation or Simulation()
    lengths = schedule(station, settings)
    replications = [Replication(station, settings.seed, number) for number in range(REPLICATIONS)]
    # Loading the kernels here, and not on a worker's thread, lets the monitor see it.
    Replication(Station(arrival_rate=1, service=1, servers=1), 0, 0).advance(1)
    experiment, never = Experiment(replications, PIECE), impossible(station)
    watched = {name: columns for name, columns in _WATCHED.items() if columns[0] not in never}
    for length in lengths:
        monitor.report(f"Simulating {REPLICATIONS * length:,} customers", experiment.length / lengths[-1])
        experiment.run_to(length)
        rough = [name for name, pair in watched.items() if not _precise(station, experiment, pair, settings.goal)]
        drifting = [name for name, pair in watched.items() if experiment.drifts(*pair, settings.goal)]
        if not rough and not drifting:
            break
    totals, steps = experiment.counted, replications[0].steps
    by_step = [totals[:, k.TALLIES * step : k.TALLIES * (step + 1)] for step in range(1, steps + 1)]
    customers = int(sum(each[:, k.ARRIVED].sum() for each in experiment.rounds))
    unsettled = experiment.length + 1 < settling(station)
    return Run(
        estimates(station, totals, totals[:, k.TALLIES * (steps + 1) :]),
        () if station.period is None else tuple(estimates(station, each) for each in by_step),
        customers,
        not (rough or drifting or unsettled),
        tuple(_warnings(station, experiment, customers, rough, drifting, unsettled)),
    )


def _precise(station: Station, experiment: Experiment, columns: tuple[int, int], goal: float) -> bool:
    if experiment.counted[:, columns[0]].any():
        return experiment.estimate(*columns).within(goal)
    # With nothing left to chance, a longer run would only repeat this one.
    times = (station.interarrival, station.service)
    return all(each is not None and each.scv == 0 for each in times) and not (station.patience and station.patience.scv)


def _warnings(
    station: Station, experiment: Experiment, customers: int, rough: list[str], drifting: list[str], unsettled: bool
) -> Iterator[str]:
    settings, more = station.simulation or Simulation(), "raise the simulation's customers"
    unseen = [name for name in rough if not experiment.counted[:, _WATCHED[name][0]].any()]
    if drifting:
        yield (
            f"The {' and the '.join(drifting)} still drifted after {customers:,} customers, so the figures may not be "
            f"those of the long run; {more}."
        )
    elif unsettled:
        yield f"{customers:,} customers are too few for this station to settle, so the figures may be biased; {more}."
    if rough and settings.stops_early:
        yield (
            f"The simulation reached its cap of {customers:,} customers before it had the {' and the '.join(rough)} "
            f"within {100 * settings.goal:g}%; {more}, or accept the intervals."
        )
    for name in unseen:
        event = "was lost" if name == "loss" else "who was served had waited"
        yield f"Nobody {event} in the simulation, so the {name} has only an upper limit."
    if station.service is not None and not math.isfinite(station.service.scv):
        yield "The service time has no finite variance: the mean wait may be infinite, and the intervals too narrow."

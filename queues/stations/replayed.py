"""The answer of a replay, with the Poisson formula's beside it."""

from contextlib import suppress
from dataclasses import replace

from mdp.errors import ConvergenceError, InputError
from queues.distributions import Exponential
from queues.simulation.station.replay import Customers, customers, replay
from queues.stations.evaluate import evaluate
from queues.stations.evaluation import Evaluation
from queues.stations.station import Station
from queues.units import Measured


def replayed(station: Station, given: Customers | None = None) -> Evaluation:
    given = given or customers(station)
    assert station.log is not None
    model, poisson, warnings = as_poisson(station, given), None, [*station.log.warnings, *given.warnings]
    with suppress(InputError, ConvergenceError):
        poisson = evaluate(model)
    if station.patience is None and station.waiting_room is None and 0 < (station.servers or 0) <= given.load:
        warnings.append(
            f"The log offers the work of {given.load:.4g} servers, so with {station.servers} the queue grows for as "
            "long as it lasts, and a longer log would show longer waits."
        )
    service = Exponential(Measured(given.service.mean())) if "service" in station.log.taken else station.service
    return Evaluation(
        **{name: float(value) for name, value in vars(replay(station, given)).items() if value is not None},  # type: ignore[arg-type]
        station=replace(station, arrival_rate=model.arrival_rate, service=service),
        method="replay",
        formula="the log's customers, with some times drawn at random" if given.drawn else "the log's own customers",
        exact=False,
        units=True,
        customers=len(given.arrival),
        poisson=poisson,
        warnings=tuple(warnings),
    )


def as_poisson(station: Station, given: Customers) -> Station:
    """What the textbook formula assumes: Poisson arrivals at the same mean rate, and exponential service."""
    rate, service = Measured(given.arrival_rate), Exponential(Measured(given.service.mean()))
    return replace(station, arrival_rate=rate, service=service, method="exact", log=None)

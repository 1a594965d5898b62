"""Staffs a station for a log's own customers."""

from contextlib import suppress
from dataclasses import replace

from mdp.errors import ConvergenceError, InputError
from policies.staffing.goals import Cost, Target
from policies.staffing.staffing import Staffing, choose_servers
from policies.staffing.station import staff
from queues.simulation.station.replay import customers
from queues.stations import Station
from queues.stations.load import fewest_stable
from queues.stations.replayed import as_poisson, replayed


def staff_by_replay(station: Station, target: Target, cost: Cost | None, warnings: list[str]) -> Staffing:
    """A log ends, so even fewer servers than its load may meet a target on waiting."""
    given = customers(station)
    poisson = as_poisson(station, given)
    on_waiting = target.service_level is not None or target.max_mean_wait is not None
    answer = choose_servers(
        lambda servers: replayed(replace(station, servers=servers), given),
        target,
        cost,
        load=given.load,
        arrival_rate=given.arrival_rate,
        least=min(fewest_stable(poisson), 1) if on_waiting else fewest_stable(poisson),
        monotone_wait=station.patience is None and station.waiting_room is None,
        warnings=warnings,
    )
    with suppress(InputError, ConvergenceError):
        answer = replace(answer, poisson=answer._counts.candidate(staff(poisson, target, cost).servers))
    return answer

"""Figures from the virtual wait: Liu and Kulkarni's approximations, and the exact single server."""

import math

import numpy as np

from queues.distributions import Distribution, Exponential
from queues.stations.exponential.erlang import log_erlang_b
from queues.stations.exponential.impatient import impatient
from queues.stations.figures import Figures
from queues.stations.station import Station
from queues.stations.virtual_wait.jumps import Jump, first_completion, shared_service
from queues.stations.virtual_wait.polynomials import gauss
from queues.stations.virtual_wait.volterra import Equation, Integrals, solve
from queues.units import like


def virtual_wait_1(station: Station) -> Figures:
    """Approximation I, (3.13), for any patience or none: every jump of the virtual wait is service / servers.

    Exact for exponential service, for one server, and in its loss for zero patience.
    """
    _, service, _ = _parts(station)
    return _figures(station, shared_service(service))


def virtual_wait_2(station: Station) -> Figures:
    """Approximation II, (3.14): as I, but the jump from zero is the time until one of the busy servers finishes."""
    _, service, servers = _parts(station)
    return _figures(station, first_completion(service, servers))


def single_server(station: Station) -> Figures:
    """Exact M/G/1+G, or M/G/1 with no patience, where the means are Pollaczek and Khinchine's."""
    return virtual_wait_1(station)


def single_server_ratio(station: Station) -> Figures:
    """Boxma and de Waal's (4.5): loss(M/M/m+G) loss(M/G/1+G) / loss(M/M/1+G), the one server being m times as fast.

    Both exponential stations lose the same share of those who must wait. So their losses are in the ratio of their
    chances of waiting, which stays defined when the losses underflow.
    """
    rate, service, servers = _parts(station)
    load = rate * service.mean / servers
    if station.patience is None:
        return Figures(loss_probability=0.0, occupancy=load)
    # Slowing the arrivals and the patience is the same as speeding up the server.
    patience, exponential = station.patience.scaled(servers), Exponential(service.mean)
    slow = like(rate / servers, service)
    general = single_server(Station(arrival_rate=slow, service=service, patience=patience, servers=1))
    one = impatient(Station(arrival_rate=slow, service=exponential, patience=patience, servers=1))
    many = impatient(
        Station(arrival_rate=like(rate, service), service=exponential, patience=station.patience, servers=servers)
    )
    assert general.loss_probability is not None and general.occupancy is not None
    assert many.wait_probability is not None and one.wait_probability is not None
    ratio = min(1.0, many.wait_probability / one.wait_probability) if many.wait_probability else 0.0
    occupancy = general.occupancy + load * general.loss_probability * (1 - ratio)
    return Figures(loss_probability=general.loss_probability * ratio, occupancy=min(1.0, occupancy))


def _parts(station: Station) -> tuple[float, Distribution, int]:
    rate, service, servers = station.mean_arrival_rate, station.service, station.servers
    assert rate is not None and service is not None and servers is not None
    return float(rate), service, servers


def _figures(station: Station, first_jump: Jump) -> Figures:
    """Normalise the density against the chance of no wait, which the Erlang loss system supplies (Theorem 6).

    Numbers and workloads follow by Little's law. Reneging adds rate E[B; W > B] customers to those of balking,
    B being the patience and W the virtual wait.
    """
    rate, service, servers = _parts(station)
    mean = float(service.mean)
    unit, load = mean / servers, rate * mean / servers
    equation = Equation(load, service, first_jump, station.patience, unit, (station.within or 0.0) / unit)
    found = _patient(equation) if station.patience is None else solve(equation)
    odds = load * math.exp(log_erlang_b(rate * mean, servers - 1))
    delayed = odds * (found.joined + found.lost)
    total, served = found.source + delayed, found.source + odds * found.joined
    wait = unit * odds * found.waited / served if math.isfinite(found.waited) else math.inf
    throughput, reneging = rate * (served / total), load * odds * found.wasted / total
    present = throughput * (mean + wait)
    workload = throughput * mean * (wait + mean * (1 + service.scv) / 2)
    in_time = min(served, found.source + odds * found.in_time)
    return Figures(
        loss_probability=odds * found.lost / total,
        wait_probability=delayed / total,
        mean_wait_served=_finite(wait),
        service_level=None if station.within is None else in_time / total,
        occupancy=min(1.0, throughput * unit),
        mean_present=_finite(present + reneging),
        mean_present_balking=_finite(present),
        mean_workload=_finite(workload + reneging * mean),
        mean_workload_balking=_finite(workload),
    )


def _patient(equation: Equation) -> Integrals:
    """The limits (3.11) and (3.12). Only the service level needs the equation."""
    slack, jump = 1 - equation.load, equation.first_jump
    later = first = (1 + equation.service.scv) / 2
    if jump is not shared_service(equation.service):
        nodes, weights = gauss(jump.edges[:-1], jump.edges[1:])
        first = float(np.sum(nodes * weights * jump.survival(nodes)))
    waited = first / slack + equation.load * later / slack**2
    return Integrals(1.0, 1 / slack, 0.0, waited, 0.0, solve(equation).in_time if equation.within else 0.0)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

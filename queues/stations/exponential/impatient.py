"""M/M/m+G, exactly."""

from queues.distributions import Distribution
from queues.stations.exponential.offered_wait import OfferedWait, Shares
from queues.stations.figures import Figures
from queues.stations.station import Station


def impatient(station: Station) -> Figures:
    """Exact for exponential service, any patience and an unlimited room; of the service only the mean is read.

    The offered wait has a density proportional to exp(lambda E[min(patience, v)] - m mu v), and a customer is
    served if it is at most the patience.
    """
    assert station.patience is not None
    return figures_of(station, shares_of(station, station.patience, None))


def parameters(station: Station) -> tuple[float, int, float]:
    """The load, the number of servers and the mean service time."""
    rate = station.mean_arrival_rate
    assert rate is not None and station.servers is not None and station.service is not None
    return float(rate * station.service.mean), station.servers, float(station.service.mean)


def shares_of(station: Station, patience: Distribution | None, room: int | None) -> Shares:
    """What becomes of the arrivals under exponential service, with this patience and room."""
    return OfferedWait(*parameters(station), patience, room).shares(float(station.within or 0))


def figures_of(station: Station, shares: Shares) -> Figures:
    """The figures, by Little's law. Those who wait owe a whole service, and those in service a residual one."""
    load, servers, service = parameters(station)
    assert station.service is not None
    served = shares.free + shares.delayed
    busy = min(load * served, float(servers))
    residual = busy * (1 + station.service.scv) / 2
    waiting, joining = load * shares.wait_all, load * shares.wait_served
    finite = residual < float("inf")
    # Those who balk take no place, so with a limited room they would make a different station.
    balking = station.patience is None or not station.waiting_room
    return Figures(
        loss_probability=min(shares.gone + shares.blocked, 1.0),
        blocking_probability=None if station.waiting_room is None else min(shares.blocked, 1.0),
        wait_probability=min(shares.delayed + shares.gone + shares.blocked, 1.0),
        mean_wait_served=service * (shares.wait_served / served),
        service_level=None if station.within is None else min(shares.free + shares.in_time, 1.0),
        occupancy=busy / servers,
        mean_present=busy + waiting,
        mean_present_balking=busy + joining if balking else None,
        mean_workload=service * (residual + waiting) if finite else None,
        mean_workload_balking=service * (residual + joining) if finite and balking else None,
    )

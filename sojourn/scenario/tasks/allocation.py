"""The tasks that place servers: over several stations, or within one."""

from typing import Literal

from mdp import monitor
from mdp.errors import InputError
from policies.allocation import Site, allocate, arrange
from policies.allocation.site import naming
from policies.staffing import Target
from queues.result import Result
from queues.simulation import Simulation
from queues.stations import Station
from sojourn.scenario.schema import Count, Quantity, Scenario, SimulationKeys, StationKeys, TargetKeys

_SITE_KEYS = ("lost_customer", "min_servers", "max_servers", "price")


class SiteKeys(StationKeys):
    name: str
    lost_customer: Quantity
    min_servers: Count = 0
    max_servers: Count = None
    price: Quantity = None
    target: TargetKeys | None = None


class AllocationScenario(Scenario):
    """Place servers."""

    task: Literal["allocate", "arrange"]
    servers: Count = None
    budget: Quantity = None
    stations: list[SiteKeys] | None = None
    station: StationKeys | None = None
    simulation: SimulationKeys | None = None


SCHEMA = AllocationScenario


def answer(scenario: AllocationScenario) -> Result:
    if scenario.task == "arrange":
        if scenario.station is None or scenario.given("format", "task", "station"):
            raise InputError('task = "arrange" takes one [station] with server_rates, and no other keys')
        with monitor.phase("build"):
            station = Station(**scenario.station.given())
        return arrange(station)
    if scenario.station is not None or not scenario.stations:
        raise InputError('task = "allocate" takes a [[stations]] table for each station, and no [station]')
    with monitor.phase("build"):
        sites = _sites(scenario.stations, Simulation(**scenario.simulation.given()) if scenario.simulation else None)
    return allocate(sites, scenario.servers, budget=scenario.budget)


def _sites(stations: list[SiteKeys], simulation: Simulation | None) -> dict[str, Site]:
    sites = {}
    for keys in stations:
        if keys.name in sites:
            raise InputError(f'two stations have name = "{keys.name}"; give each its own')
        with naming(keys.name):
            station = Station(**keys.given("target", *_SITE_KEYS), simulation=simulation)
            target = None if keys.target is None else Target(**keys.target.given())
            sites[keys.name] = Site(station, target=target, **{key: getattr(keys, key) for key in _SITE_KEYS})
    return sites

import pickle
from dataclasses import FrozenInstanceError, replace

import pytest

from mdp.errors import InputError
from queues.distributions import Deterministic, Exponential
from queues.stations import Station
from queues.units import has_units, same_units

DESK = Station(arrival_rate="360/h", service="3 min", patience=0, within="20s", name="desk")


def test_values_are_normalised():
    assert (DESK.arrival_rate, DESK.service, DESK.patience) == (0.1, Exponential(180), Deterministic(0))
    unequal = Station(interarrival=0.5, server_rates=[1, 2], assignment="fastest", waiting_room="unlimited")
    assert (unequal.server_count, unequal.mean_arrival_rate, unequal.poisson_arrivals) == (2, 2, True)
    with pytest.raises(FrozenInstanceError):
        DESK.servers = 3


def test_copies_remember_units():
    for copy in (replace(DESK), pickle.loads(pickle.dumps(DESK)), Station(**DESK.to_mapping())):
        assert copy == DESK and hash(copy) == hash(DESK) and has_units(copy)
    with pytest.raises(InputError, match="unit but within"):
        replace(DESK, within=20)
    with pytest.raises(InputError, match=r"station\.arrival_rate has a unit but deadline"):
        same_units({"station": DESK, "deadline": Exponential(3)})


def test_prints_what_was_given():
    assert repr(Station(arrival_rate="1/s", servers=2)) == "Station(arrival_rate='1/s', servers=2)"


def test_a_task_demands_what_it_needs():
    DESK.require("staff", "arrivals", "service", "within")
    with pytest.raises(InputError, match='evaluate needs station "desk" to have servers'):
        DESK.require("evaluate", "arrivals", "servers")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"arrival_rate": "200/h", "service": 180}, "arrival_rate has a unit but service"),
        ({"arrival_rate": 1, "interarrival": 1}, "keep one"),
        ({"service": 0}, "service"),
        ({"servers": 1.5}, "servers"),
        ({"servers": 3, "server_rates": [1, 2]}, "server_rates lists 2"),
        ({"server_rates": [1, 0]}, r"server_rates\[1\]"),
        ({"server_rates": [1], "assignment": "fastets"}, '"fastest"'),
        ({"assignment": "random"}, "server_rates"),
        ({"waiting_room": -1}, "waiting_room"),
        ({"method": "simulaton"}, '"simulation"'),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        Station(**keys)

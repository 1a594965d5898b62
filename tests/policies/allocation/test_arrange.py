import itertools
from dataclasses import replace

import numpy as np
import pytest

import sojourn as sj


def loss(station, rates):
    return sj.evaluate(replace(station, server_rates=list(rates))).loss_probability


@pytest.mark.parametrize(
    "keys",
    [
        {"arrival_rate": 3, "waiting_room": 0},
        {"arrival_rate": 3, "waiting_room": 2},
        {"interarrival": sj.Deterministic(0.3), "waiting_room": 0},
    ],
)
def test_no_order_or_split_does_better(keys):
    station = sj.Station(server_rates=[1, 3, 2], assignment="ordered", **keys)
    best = sj.arrange(station)
    assert best.order == (1, 2, 0)
    least = min(loss(station, rates) for rates in itertools.permutations([1, 2, 3]))
    assert best.reordered.loss_probability == pytest.approx(least)
    assert sum(best.rates) == pytest.approx(6) and not best.proved and "3 of 3" in best.evidence
    for giver, taker in itertools.permutations(np.eye(3), 2):
        for step in (0.01, 0.5):
            assert loss(station, best.rates + step * (taker - giver)) > best.resplit.loss_probability


def test_random_entry_wants_equal_rates():
    keys = {"arrival_rate": "4/h", "server_rates": ["1/h", "5/h"], "assignment": "random", "waiting_room": 0}
    best = sj.run({"task": "arrange", "station": keys})
    assert best.proved and best.to_dict()["rates"] == pytest.approx([3 / 3600] * 2)
    assert best.resplit.loss_probability == pytest.approx(sj.erlang_b(4 / 3, 2))
    assert "3.000/h" in str(best)


def test_many_servers_beat_equal_rates():
    best = sj.arrange(sj.Station(arrival_rate=10, server_rates=[1] * 14, waiting_room=0))
    assert best.resplit.loss_probability < 0.99 * sj.erlang_b(10, 14)


def test_equal_servers_are_refused():
    with pytest.raises(sj.InputError, match="server_rates"):
        sj.arrange(sj.Station(arrival_rate=1, service=1, servers=2))

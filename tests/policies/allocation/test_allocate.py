import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sojourn as sj
from policies.allocation.curve import Curve
from policies.allocation.search import DYNAMIC, MARGINAL, split_both, split_budget, split_total

CURVES = st.lists(
    st.lists(st.floats(0, 100).map(lambda x: round(x, 3)), min_size=1, max_size=6), min_size=1, max_size=4
)


class Hidden(Curve):
    """Shows only half of each cost until it is asked for."""

    def __init__(self, costs):
        self.true = costs
        super().__init__(0, np.array(costs, float) / 2, np.zeros(len(costs), bool))

    def cost(self, servers):
        return self.true[servers]


def cost_of(curves, split):
    return sum(curve[place] for curve, place in zip(curves, split, strict=True))


def brute_force(curves, allowed):
    splits = itertools.product(*(range(len(curve)) for curve in curves))
    return min(cost_of(curves, split) for split in splits if allowed(split))


def site(arrival_rate=5, patience=1, lost_customer=1, **limits):
    station = sj.Station(arrival_rate=arrival_rate, service=1, patience=patience)
    return sj.Site(station, lost_customer=lost_customer, **limits)


@settings(max_examples=200)
@given(CURVES, st.data())
def test_a_total_is_split_optimally_on_any_curves(curves, data):
    total = data.draw(st.integers(0, sum(len(curve) - 1 for curve in curves)))
    split = split_total([Hidden(curve) for curve in curves], total, np.zeros(len(curves))).places
    assert split.sum() == total
    assert cost_of(curves, split) == pytest.approx(brute_force(curves, lambda s: sum(s) == total), abs=1e-9)


@given(CURVES, st.data())
def test_a_budget_is_split_optimally_on_any_curves(curves, data):
    prices = np.array([data.draw(st.integers(1, 9)) / 2 for _ in curves])
    some = [data.draw(st.integers(0, len(curve) - 1)) for curve in curves]
    total, budget = sum(some), prices @ some + 0.25
    split = split_budget([Hidden(curve) for curve in curves], prices, budget).places
    assert prices @ split <= budget
    assert cost_of(curves, split) == pytest.approx(brute_force(curves, lambda s: prices @ s <= budget), abs=1e-9)
    split = split_both([Hidden(curve) for curve in curves], total, prices, budget).places
    assert prices @ split <= budget and split.sum() == total
    least = brute_force(curves, lambda s: prices @ s <= budget and sum(s) == total)
    assert cost_of(curves, split) == pytest.approx(least, abs=1e-9)


def test_a_curve_that_pays_late_defeats_marginal_allocation():
    split = split_total([Hidden([10, 10, 10, 0]), Hidden([5, 3, 2, 2])], 2, np.zeros(2))
    assert (split.places.tolist(), split.method) == ([0, 2], DYNAMIC)


@pytest.mark.parametrize(("servers", "budget"), [(0, None), (7, None), (24, None), (None, 23), (12, 21)])
def test_stations_match_brute_force(servers, budget):
    sites = {
        "a": site(4, sj.Deterministic(2), 3, price=2.5),
        "b": site(6, 0.5, 1, price=1),
        "c": sj.Site(sj.Station(interarrival=sj.Erlang(2, 0.4), service=1, waiting_room=0), lost_customer=4, price=3),
    }
    curves = [
        [
            s.lost_customer * s.station.mean_arrival_rate * sj.evaluate(replace(s.station, servers=m)).loss_probability
            for m in range(26)
        ]
        for s in sites.values()
    ]
    best = sj.allocate(sites, servers, budget=budget)
    least = brute_force(curves, lambda s: servers in (None, sum(s)) and 2.5 * s[0] + s[1] + 3 * s[2] <= (budget or 99))
    assert best.cost == pytest.approx(least, rel=1e-9)
    assert best.exact
    if budget is None:
        more = brute_force(curves, lambda s: sum(s) == servers + 1)
        assert best.next_server_value == pytest.approx(least - more, rel=1e-7)
        assert best.saving == pytest.approx(cost_of(curves, best.proportional.allocation.values()) - least, abs=1e-9)
        assert sum(best.proportional.allocation.values()) == servers


def test_floors_ceilings_and_targets_hold():
    sites = {
        "floor": site(lost_customer=0, min_servers=3),
        "ceiling": site(lost_customer=100, max_servers=2),
        "target": site(lost_customer=0, target=sj.Target(max_loss=0.05)),
        "patient": site(patience=None),
        "rest": site(),
    }
    needed = next(m for m in range(20) if sj.erlang_a(5, m, 1) <= 0.05)
    assert list(sj.allocate(sites, 25).allocation.values()) == [3, 2, needed, 6, 14 - needed]


def test_every_server_is_placed_unless_ceilings_forbid():
    ample = sj.allocate({"a": site(1), "b": site(3, sj.Deterministic(1)), "idle": site(0)}, 100_000)
    assert (list(ample.allocation.values()), ample.cost, ample.method) == ([25_000, 75_000, 0], 0, MARGINAL)
    full = sj.allocate({"a": site(max_servers=2), "b": site(max_servers=3)}, 9)
    assert (full.servers, full.unplaced, full.next_server) == (5, 4, None)
    assert "only 5 of the 9" in str(full)


def test_a_budget_is_not_lost_to_rounding():
    assert sj.allocate({"a": site(price=0.1)}, budget=0.3).servers == 3


@pytest.mark.parametrize(
    ("changes", "top", "message"),
    [
        ({"min_servers": 11}, {}, "at least 11"),
        ({"min_servers": 3, "max_servers": 2}, {}, "max_servers = 2"),
        ({"patience": None, "arrival_rate": 10}, {}, "11 to be stable"),
        ({"name": "a"}, {}, "two stations"),
        ({"arrival_rate": "5/h", "service": "1 h", "patience": "1 h"}, {}, "bare number"),
        ({"lost_customer": -1}, {}, 'station "b": lost_customer'),
        ({}, {"servers": 2.5}, "whole number"),
        ({}, {"servers": None}, "needs servers"),
        ({}, {"budget": 5}, "no price"),
        ({"price": 2}, {"budget": 5}, "at least 10"),
    ],
)
def test_refusals(changes, top, message):
    keys = {"arrival_rate": 5, "service": 1, "patience": 1, "lost_customer": 1}
    stations = [{"name": "a", "price": 1, **keys}, {"name": "b", **keys, **changes}]
    with pytest.raises(sj.InputError, match=message):
        sj.run({"task": "allocate", "servers": 10, "stations": stations, **top})


def test_the_command_line_answers_in_json(cli, request):
    code, out, _ = cli("run", request.config.rootpath / "scenarios" / "depots.toml", "--json")
    answer = json.loads(out)
    assert code == 0 and sum(answer["allocation"].values()) == 40
    assert answer["cost"] == pytest.approx(sum(line["cost"] for line in answer["stations"].values()))
    assert answer["stations"]["airport"]["loss_probability"] <= 0.05

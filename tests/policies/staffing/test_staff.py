import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sojourn as sj
from policies.staffing import choose_servers
from queues.stations.load import fewest_stable

DESK = sj.Station(arrival_rate=5, service=1, patience=1)
PATIENT = sj.Station(arrival_rate="200/h", service="3 min")


def made_up(**curves):
    """An `evaluate_at` that reads its figures from lists, whose last entries hold for ever."""
    blank = sj.evaluate(replace(DESK, servers=1))
    return lambda m: replace(blank, **{name: curve[min(m, len(curve) - 1)] for name, curve in curves.items()})


@pytest.mark.parametrize(
    ("patience", "servers"), [(sj.Deterministic(0.5), 37), (sj.Erlang(k=2, mean=0.5), 35), (0.5, 34)]
)
def test_the_cheapest_counts_of_boxma_and_de_waal(patience, servers):
    station = sj.Station(arrival_rate=40, service=1, patience=patience)
    assert sj.staff(station, sj.Cost(server=1, lost_customer=1.25)).servers == servers


stations = st.builds(
    sj.Station,
    arrival_rate=st.floats(0.05, 25),
    service=st.just(1),
    patience=st.sampled_from([None, 0, 0.1, 3, sj.Deterministic(0.5)]),
    waiting_room=st.sampled_from([None, None, 0, 3]),
    within=st.just(0.2),
)
targets = st.builds(
    sj.Target,
    service_level=st.none() | st.floats(0.01, 0.99),
    max_loss=st.none() | st.floats(0.001, 1),
    max_mean_wait=st.none() | st.floats(0.01, 2),
    max_occupancy=st.none() | st.floats(0.5, 0.99),
)


def meets(figures, target):
    pairs = [
        (target.service_level, figures.service_level),
        (figures.loss_probability, target.max_loss),
        (figures.mean_wait_served or (0 if figures.station.servers else math.inf), target.max_mean_wait),
        (figures.occupancy or math.inf, target.max_occupancy),
    ]
    return all(low is None or high is None or low <= high + 1e-13 for low, high in pairs)


@given(stations, targets | st.just(sj.Target()), st.floats(0, 3) | st.floats(3, 1000))
def test_it_agrees_with_trying_every_count(station, target, price):
    every = {m: sj.evaluate(replace(station, servers=m)) for m in range(fewest_stable(station), 60)}
    costs = {m: m + price * station.arrival_rate * e.loss_probability for m, e in every.items() if meets(e, target)}
    best = sj.staff(station, target, sj.Cost(server=1, lost_customer=price))
    assert best.cost == pytest.approx(min(costs.values()), rel=1e-11)
    near = [m for m, cost in costs.items() if cost <= 1.01 * best.cost]
    assert best.near_best == (min(near), max(near))
    if target.limits:
        fewest = sj.staff(station, target)
        assert fewest.servers == min(costs)
        assert fewest.servers - 1 <= fewest.fractional_servers <= fewest.servers


@given(st.lists(st.floats(0, 1), min_size=5, max_size=60), st.floats(0.5, 6))
def test_the_cost_need_not_be_convex(gains, price):
    load = sum(gains) + 1
    losses = [1.0, *(1 - np.cumsum(gains) / load)]
    cost = sj.Cost(server=1, lost_customer=price)
    best = choose_servers(made_up(loss_probability=losses), sj.Target(), cost, load=load, arrival_rate=load)
    assert best.cost == pytest.approx(min(m + price * load * loss for m, loss in enumerate(losses)))


def test_a_loss_seen_to_rise_leaves_only_the_bound_from_work():
    losses = [1, 0.9, 0.9, 0.9, 0.9, 0.0, 0.9, 0.3, 0.5, 0.6, 0.7, 0.8]
    cost = sj.Cost(server=1, lost_customer=4)
    assert choose_servers(made_up(loss_probability=losses), sj.Target(), cost, load=5, arrival_rate=5).servers == 5


def test_the_mean_wait_need_not_be_monotone():
    waits = made_up(mean_wait_served=[None, 3, 0.5, *[3] * 20, 0.1])
    assert choose_servers(waits, sj.Target(max_mean_wait=1), load=20, arrival_rate=20).servers == 2
    waits = made_up(mean_wait_served=[None, *[3] * 500, 0.1])
    assert "not tried" in choose_servers(waits, sj.Target(max_mean_wait=1), load=500, arrival_rate=500).warnings[0]


@pytest.mark.parametrize("price", [1.25, 5])
def test_a_million_servers_take_few_evaluations(price):
    best = sj.staff(sj.Station(arrival_rate=1e6, service=1, patience=1), sj.Cost(server=1, lost_customer=price))
    counts = np.arange(990_000, 1_010_000)
    assert best.cost == pytest.approx((counts + price * 1e6 * sj.erlang_a(1e6, counts, 1)).min(), rel=1e-11)
    assert len(best._counts.seen) < 400


def test_no_servers_can_be_the_answer():
    assert sj.staff(DESK, sj.Cost(server=1, lost_customer=0.9)).servers == 0
    assert sj.staff(DESK, sj.Cost(server=1, lost_customer=1)).servers == 0
    assert sj.staff(DESK, sj.Target(max_loss=1)).servers == 0
    assert sj.staff(DESK, sj.Target(max_mean_wait=100)).servers == 1
    assert sj.staff(DESK, sj.Target(max_occupancy=1)).servers == 1


def test_no_arrivals_need_no_servers():
    target = sj.Target(service_level=1, within=1, max_occupancy=0.5)
    best = sj.staff(sj.Station(arrival_rate=0, service=1), target, sj.Cost(server=1, lost_customer=1))
    assert (best.servers, best.cost, best.fractional_servers, best.evaluation.service_level) == (0, 0, 0, 1)
    assert "nobody arrives" in repr(best)


def test_a_station_that_nobody_leaves_has_only_stable_counts():
    best = sj.staff(PATIENT, sj.Cost(server="25/h", lost_customer=0))
    assert (best.servers, list(best.neighbours), min(best.curve)) == (11, [12, 13], 11)
    assert best.cost == pytest.approx(11 * 25 / 3600)
    assert "Nobody leaves" in best.warnings[0]
    assert sj.staff(PATIENT, sj.Target(max_loss=0)).servers == 11


def test_fractional_servers_and_shrinkage():
    best = sj.staff(PATIENT, sj.Target(service_level="80%", within="20s", max_occupancy=0.9, shrinkage=0.3))
    below, above = (1 - sj.erlang_c(10, m) * math.exp((10 - m) / 9) for m in (13, 14))
    assert best.fractional_servers == pytest.approx(13 + (0.8 - below) / (above - below))
    assert best.scheduled == pytest.approx(20)


def test_a_limit_may_be_met_exactly():
    assert sj.staff(PATIENT, sj.Target(max_occupancy=0.5)).servers == 20


def test_arrivals_need_not_be_poisson():
    bursty = sj.Station(interarrival=sj.Gamma(mean=0.1, scv=4), service=1, waiting_room=0)
    best = sj.staff(bursty, sj.Target(max_loss=0.01))
    assert best.evaluation.loss_probability <= 0.01 < best.neighbours[best.servers - 1].evaluation.loss_probability
    assert sj.erlang_b(10, best.servers - 1) < 0.01


def test_an_answer_that_rests_on_an_approximation_says_so():
    station = replace(DESK, service=sj.Lognormal(mean=1, scv=2))
    assert not sj.staff(station, sj.Cost(server=1, lost_customer=2)).exact


def test_the_curve_survives_pickling():
    best = pickle.loads(pickle.dumps(sj.staff(DESK, sj.Cost(server=1, lost_customer=3))))
    assert len(best.curve) == 13
    assert min(best.curve.values(), key=lambda candidate: candidate.cost).servers == best.servers


@pytest.mark.parametrize(
    ("station", "keys", "message"),
    [
        (DESK, {"service_level": 1, "within": 9}, "service_level = 1 is not met"),
        (DESK, {"max_loss": 0}, "max_loss = 0 is not met"),
        (DESK, {"max_mean_wait": 0}, "max_mean_wait = 0 is not met"),
        (DESK, {"max_occupancy": 0}, "max_occupancy = 0 is not met"),
        (DESK, {"max_occupancy": 1e-9}, "max_occupancy = 1e-09 is not met"),
        (DESK, {"service_level": 80, "within": 1}, '"80%"'),
        (DESK, {"service_level": 0.8}, "needs within"),
        (DESK, {"service_level": 0.8, "within": "20s"}, "target.within has a unit"),
        (DESK, {"max_loss": 0.1, "shrinkage": "100%"}, "shrinkage"),
        (DESK, {"shrinkage": 0.3}, "needs a target"),
        (replace(DESK, within=2), {"service_level": 0.8, "within": 1}, "station.within = 2"),
        (replace(DESK, method="single-server-ratio"), {"max_mean_wait": 1}, "max_mean_wait needs.*single-server-ratio"),
        (replace(DESK, arrival_rate=1e9), {"max_loss": 0.1}, "check the units"),
        (sj.Station(arrival_rate=1, server_rates=[1, 2]), {"max_loss": 0.1}, "server_rates"),
    ],
)
def test_refusals(station, keys, message):
    with pytest.raises(sj.InputError, match=message):
        sj.staff(station, sj.Target(**keys))

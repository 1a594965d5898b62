"""Plans on arrays, against `staff` interval by interval and against a simulation."""

import numpy as np
import pytest

import sojourn as sj
from policies.planning import Demand, staff_intervals
from policies.planning.trial import simulate_plan

LEVEL = sj.ServiceLevel(0.8, within="20s")
GOALS = [
    (LEVEL, None),
    (sj.Target(max_mean_wait="5s"), None),
    (sj.Target(max_occupancy=0.8), None),
    (sj.Target(max_loss=0.3), None),
    (sj.Target(service_level=0.3, within="1min", max_loss=0.02, max_occupancy=0.7), None),
    (None, sj.Cost(server="25/h", lost_customer=8)),
    (None, sj.Cost(server="25/h", lost_customer=1.5)),
    (None, sj.Cost(server="25/h", lost_customer=0)),
    (LEVEL, sj.Cost(server="25/h", lost_customer=3)),
]


def demand(volume, handle_time=180.0, length=900.0, start=None):
    volume, handle_time, length = np.broadcast_arrays(np.array(volume, float), handle_time, length)
    start = np.cumsum(length) - length if start is None else np.array(start, float)
    return Demand(start, length, volume, handle_time, np.zeros(len(volume), int))


def assert_agrees(offered, station, target, cost):
    levels = staff_intervals(offered, station, target, cost)
    for k, servers in enumerate(levels.servers):
        alone = sj.staff(offered.station_in(k, station), target, cost)
        assert servers == alone.servers
        for name, values in levels.figures.items() if servers else ():
            expected = alone.cost * offered.length[k] if name == "cost" else getattr(alone.evaluation, name)
            assert values[k] == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("patience", [None, "10s", "20min"])
@pytest.mark.parametrize(("target", "cost"), GOALS)
def test_erlang_searches_agree_with_staff(patience, target, cost):
    random = np.random.default_rng(1)
    volume = [0, 40, 50, *10 ** random.uniform(-2, 4, 9)]
    handle_time = [180, 180, 180, *random.uniform(30, 600, 9)]
    assert_agrees(demand(volume, handle_time), sj.Station(patience=patience), target, cost)


@pytest.mark.parametrize("keys", [{"waiting_room": 3}, {"service": sj.Deterministic("1min")}])
def test_other_stations_keep_their_shape(keys):
    offered = demand([30, 0, 12, 30], [200, 200, 100, 200])
    assert offered.station_in(2, sj.Station(**keys)).service.mean == pytest.approx(100)
    assert_agrees(offered, sj.Station(**keys), LEVEL, None)


@pytest.mark.parametrize("patience", [None, "2min"])
def test_long_intervals_simulate_to_their_steady_state(patience):
    offered = demand([6000, 12000], [120, 90], length=200_000.0)
    station = sj.Station(patience=patience, simulation=sj.Simulation(customers=500_000))
    levels = staff_intervals(offered, station, LEVEL, None)
    trial = simulate_plan(offered, levels)
    for name, (low, high) in trial.intervals.items():
        assert (abs(trial.figures[name] - levels.figures[name]) <= high - low + 1e-12).all()
    assert not trial.missed.any()


def test_a_peak_spills_into_the_next_interval_but_not_over_a_gap():
    station = sj.Station(simulation=sj.Simulation(seed=3, customers=60_000))
    offered = demand([300, 20, 300, 20], 900.0, start=[0, 900, 9000, 18000])
    levels = staff_intervals(offered, station, LEVEL, None)
    trial = simulate_plan(offered, levels)
    assert trial.missed.tolist() == [False, True, False, False]
    assert trial.overall == simulate_plan(offered, levels).overall


def test_small_teams_agree_with_staff():
    assert_agrees(demand([900, 0.01, 5, 333, 40]), sj.Station(), LEVEL, None)

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

import sojourn as sj
from mdp.errors import InputError
from queues.simulation.workers import using
from queues.stations.loss import loss

ERLANG = {"dist": "erlang", "k": 3, "mean": 1}


def fixed(mean):
    return {"dist": "deterministic", "mean": mean}


def simulated(keys, **settings):
    return sj.evaluate(sj.Station(**keys, method="simulation", simulation=sj.Simulation(**settings)))


def agrees(estimates, name, truth):
    """Within twice the interval's half-width, or four standard errors."""
    low, high = estimates.intervals[name]
    return abs(getattr(estimates, name) - truth) <= high - low + 1e-12


@pytest.mark.parametrize(
    "keys",
    [
        {"arrival_rate": 40, "servers": 40, "service": 1, "patience": 1},
        {"arrival_rate": 5, "servers": 4, "service": 1, "patience": fixed(0.7), "waiting_room": 3},
        {"arrival_rate": 3, "servers": 4, "service": fixed(1)},
        {"arrival_rate": 3, "servers": 3, "service": ERLANG, "waiting_room": 2},
        {"arrival_rate": 1.2, "servers": 1, "service": stats.uniform(0, 2), "patience": ERLANG},
        {"interarrival": ERLANG, "servers": 2, "service": 2, "waiting_room": 0},
        {"arrival_rate": 3, "server_rates": [1, 3, 0.5], "assignment": "random", "service": ERLANG, "waiting_room": 0},
        {"arrival_rate": 3, "server_rates": [1, 3, 0.5], "assignment": "ordered", "patience": 1},
        {"arrival_rate": 3, "server_rates": [1, 3, 0.5], "assignment": "fastest"},
    ],
)
def test_agrees_with_exact_formulas(keys):
    keys = keys | {"within": 0.2}
    exact, run = sj.evaluate(sj.Station(**keys, method="exact")), simulated(keys, customers=600_000)
    for name in run.intervals:
        assert getattr(exact, name) is None or agrees(run, name, getattr(exact, name)), name
    if exact.utilisations:
        assert run.utilisations == pytest.approx(exact.utilisations, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "settings", "name"),
    [
        ({"arrival_rate": 0.95, "servers": 1, "service": 1}, {"precision": 0.1}, "mean_wait_served"),
        ({"arrival_rate": 4, "servers": 4, "service": 1, "patience": 1}, {"customers": 30_000}, "loss_probability"),
    ],
)
def test_intervals_cover_about_95_times_in_100(keys, settings, name):
    truth = getattr(sj.evaluate(sj.Station(**keys)), name)
    intervals = [simulated(keys, seed=seed, **settings).intervals[name] for seed in range(100)]
    assert 89 <= sum(low <= truth <= high for low, high in intervals) <= 99


def test_the_seed_alone_decides_the_answer():
    keys, answers = {"arrival_rate": 4, "servers": 4, "service": 1, "patience": 1}, []
    for workers in (1, 3):
        with ThreadPoolExecutor(workers) as pool, using(pool):
            answers.append(simulated(keys, seed=5, precision=0.02))
    assert answers[0] == answers[1]
    assert answers[0].precision_met
    assert answers[0].loss_probability != simulated(keys, seed=6, precision=0.02).loss_probability


def test_each_step_of_a_varying_rate_agrees_with_the_forward_equations():
    rates, places = [1.0, 6.0, 0.0], np.arange(7)
    flows = []
    for rate in rates:
        moves = np.diag([rate] * 6, 1) + np.diag((np.minimum(places, 3) + np.maximum(places - 3, 0) / 2)[1:], -1)
        flows.append(linalg.expm(np.block([[moves - np.diag(moves.sum(1)), np.eye(7)], [np.zeros((7, 14))]])))
    state = np.linalg.matrix_power(np.linalg.multi_dot([flow[:7, :7] for flow in flows]), 100)[0]
    run = simulated(
        {"arrival_rate": rates, "period": 3, "servers": 3, "service": 1, "patience": 2, "waiting_room": 3},
        customers=1e6,
    )
    for rate, flow, step in zip(rates, flows, run.steps, strict=True):
        mean, state = state @ flow[:7, 7:], state @ flow[:7, :7]
        assert agrees(step, "mean_present", mean @ places)
        assert agrees(step, "occupancy", mean @ np.minimum(places, 3) / 3)
        assert agrees(step, "wait_probability", mean[3:].sum()) if rate else step.wait_probability is None
    assert [step["start"] for step in run.to_dict()["steps"]] == [0, 1, 2]


def test_deterministic_ties_survive_rounding():
    run = simulated({"interarrival": fixed(0.1), "service": fixed(0.3), "servers": 3, "waiting_room": 0})
    assert (run.loss_probability, run.precision_met) == (0, True)
    run = simulated({"interarrival": fixed(0.1), "service": fixed(0.3), "servers": 2, "patience": fixed(0.2)})
    assert run.loss_probability == pytest.approx(1 / 3, abs=1e-3)


def test_an_unseen_event_gets_an_upper_limit_and_the_cap_is_said():
    keys = {"arrival_rate": 5, "servers": 25, "service": 1, "patience": 1}
    run = simulated(keys, customers=200_000, precision=0.01)
    assert run.loss_probability == 0
    assert sj.evaluate(sj.Station(**keys)).loss_probability < run.intervals["loss_probability"][1] < 1e-3
    assert not run.precision_met
    assert "cap" in run.warnings[0]
    assert "upper limit" in run.warnings[-1]


def test_drift_is_said():
    run = simulated({"arrival_rate": 2, "servers": 1, "service": 1, "patience": 1e7}, customers=200_000)
    assert not run.precision_met
    assert "drifted" in run.warnings[0]


def test_auto_falls_back_and_says_so():
    station = sj.Station(arrival_rate=[2, 6], period=10, service=1, servers=4, patience=1)
    run = sj.evaluate(station)
    assert (run.method, run.exact) == ("simulation", False)
    assert "simulated" in run.warnings[0]
    with pytest.warns(UserWarning, match="used a simulation"):
        assert loss(station, [0, 4], 4) == pytest.approx([1, run.loss_probability], rel=0.02)


@pytest.mark.parametrize(
    ("keys", "word"),
    [
        ({"arrival_rate": 4}, "not stable"),
        ({"arrival_rate": [1, 8], "period": 2}, "not stable"),
        ({"arrival_rate": [1, 2]}, "needs period"),
        ({"arrival_rate": 1, "period": 2}, "needs a list"),
        ({"arrival_rate": [1, 2], "period": 1e12}, "too many"),
        ({"arrival_rate": [1, 2], "period": "24 h"}, "unit"),
    ],
)
def test_refusals(keys, word):
    with pytest.raises(InputError, match=word):
        simulated(keys | {"service": 1, "servers": 4})


@pytest.mark.parametrize("goal", [sj.ServiceLevel(0.8, within=0.1), sj.Cost(server=1, lost_customer=5)])
def test_staffing_finds_the_exact_count(goal):
    station = sj.Station(arrival_rate=10, service=1, patience=1)
    plan = sj.staff(replace(station, method="simulation"), goal)
    assert plan.servers == sj.staff(station, goal).servers
    assert "rests on simulated estimates" in " ".join(plan.warnings)


def test_allocation_finds_the_exact_split():
    def split(method):
        stations = {str(rate): sj.Station(arrival_rate=rate, service=1, patience=1, method=method) for rate in (2, 6)}
        return sj.allocate({name: sj.Site(station, lost_customer=1) for name, station in stations.items()}, 9)

    found = split("simulation")
    assert found.allocation == split("exact").allocation
    assert "rests on simulated estimates" in found.warnings[0]


def test_a_formula_does_not_load_numba():
    code = "import sys, sojourn as sj; sj.staff(sj.Station(arrival_rate=3, service=1), sj.ServiceLevel(0.8, within=1))"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'numba' not in sys.modules"], check=True)

import numpy as np
import pytest

import sojourn as sj
from queues.stations import loss as losses

RULE = {"arrival": ["admit if n < k", "reject"]}
MODEL = sj.Model(
    state={"n": sj.UNBOUNDED},
    parameters={"arrivals": 0.9},
    events={
        "arrival": sj.Event("arrivals", choices={"admit": sj.Choice({"n": 1}), "reject": sj.Choice(cost=20)}),
        "service": sj.Event(1, move={"n": -1}),
    },
    cost_rate="n",
)


def naor(k, load=0.9):
    chances = load ** np.arange(k + 1) / (load ** np.arange(k + 1)).sum()
    return chances @ np.arange(k + 1) + 20 * load * chances[-1]


@pytest.mark.parametrize("rule", [RULE, lambda values: {"arrival": [f"admit if n < {values['k']}", "reject"]}])
def test_the_best_threshold_is_naors(rule):
    best = sj.tune(MODEL, rule, {"k": (0, 12)})
    assert best.values == {"k": min(range(13), key=naor)}
    assert list(best.costs.values()) == pytest.approx([naor(k) for k in range(13)])
    assert best.gap == pytest.approx(0, abs=1e-5) and not best.warnings


def test_a_range_that_is_too_short_or_unused():
    assert "widen" in sj.tune(MODEL, RULE, {"k": (0, 2)}).warnings[0]
    with pytest.raises(sj.InputError, match=r"ranges\.j"):
        sj.tune(MODEL, RULE, {"j": (0, 2)})


def test_what_a_fixed_policy_loses():
    k = min(range(30), key=naor)
    for each in sj.sensitivity(MODEL, ["arrivals", "arrival"]).deviations:
        load = 0.9 * each.factor
        assert each.cost == pytest.approx(naor(k, load), rel=1e-5)
        assert each.optimal_cost == pytest.approx(min(naor(other, load) for other in range(30)), rel=1e-5)
    assert "not stable if arrivals is 20% higher" in str(sj.sensitivity(MODEL, "arrivals", {"arrival": "admit"}))


def test_loss_is_computed_once_for_each_distinct_argument():
    losses._loss.cache_clear()
    station = sj.Station(service=1, waiting_room=0)
    events = {f"{x}{step}": sj.Event(1, move={x: step}) for x in "ab" for step in (1, -1)}
    model = sj.Model(state={"a": 3, "b": 50}, events=events, stations={"desk": station}, cost_rate="loss(desk, a, 2)")
    assert sj.solve(model).cost == pytest.approx(sj.erlang_b(2, np.arange(4)).mean())
    assert losses._loss.cache_info().misses == 4
    assert sj.loss(station, [[1], [2]], [1, 2]) == pytest.approx(sj.erlang_b([1, 2], [[1], [2]]))


def test_moving_servers_beats_the_best_fixed_allocation():
    sites = {
        "north": {"arrival_rates": [6, 12], "switching": [[0, 0.02], [0.05, 0]], "lost_customer": 5},
        "south": {"arrival_rates": [7, 12], "switching": [[0, 0.03], [0.03, 0]], "lost_customer": 2},
    }
    sites["north"] |= {"service": 1, "patience": sj.Deterministic(0.5)}
    sites["south"] |= {"service": 1, "patience": 2}
    model = sj.catalogue.shared_servers(servers=20, sites=sites, moving_cost=2)
    lines = sj.compare(model).policies
    north, south = model.stations.values()
    fixed = [
        5 * sj.loss(north, k, [6, 12]) @ [6 * 5 / 7, 12 * 2 / 7] + 2 * sj.loss(south, 20 - k, [7, 12]) @ [3.5, 6]
        for k in range(21)
    ]
    assert lines["optimal"].cost == pytest.approx(4.5696341741, rel=1e-6)
    assert lines["best_fixed"].cost == pytest.approx(min(fixed), rel=1e-6)

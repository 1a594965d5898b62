import itertools
import json

import numpy as np
import pytest
from scipy.optimize import linprog

import sojourn as sj


def admission(top=sj.UNBOUNDED, arrivals=4.0, **more):
    choices = {"admit": sj.Choice({"n": +1}), "reject": sj.Choice(cost=5)}
    events = {
        "arrival": sj.Event(arrivals, choices=choices),
        "service": sj.Event(lambda s: 2.0 * np.minimum(s.n, 2), move={"n": -1}),
    }
    return sj.Model(**{"state": {"n": top}, "events": events, "cost_rate": lambda s: s.n, **more})


def threshold_cost(k, arrivals=4.0):
    weights = np.cumprod([1, *(arrivals / (2 * min(n, 2)) for n in range(1, k + 1))])
    return (weights @ np.arange(k + 1) + 5 * arrivals * weights[-1]) / weights.sum()


def queue(up, down, **more):
    events = {"up": sj.Event(up, move={"n": 1}), "down": sj.Event(down, move={"n": -1})}
    return sj.Model(**{"state": {"n": sj.UNBOUNDED}, "events": events, "cost_rate": "n", **more})


@pytest.mark.parametrize("arrivals", [0.5, 4.0, 9.0])
def test_the_best_threshold(arrivals):
    best = sj.solve(admission(arrivals=arrivals))
    k = best.policy.threshold("arrival")
    assert best.cost == pytest.approx(min(threshold_cost(other, arrivals) for other in range(60)), rel=1e-6)
    assert best.cost == pytest.approx(threshold_cost(k, arrivals), rel=1e-6)
    assert str(best.policy) == f"arrival: admit while n < {k}, else reject"
    assert [best.policy({"n": n})["arrival"] for n in (k - 1, k, 255, 10**6)] == ["admit", "reject", "reject", "reject"]
    assert best.event_rates["arrival.admit"] == pytest.approx(best.event_rates["service"])


def test_rules_functions_and_solved_policies_compare_alike():
    model = admission()
    rules = {
        "written": {"arrival": ["admit if n < 3", "reject"]},
        "function": {"arrival": lambda s: np.where(s.n < 3, "admit", "reject")},
        "whole": lambda s: {"arrival": np.where(s.n < 3, "admit", "reject")},
        "solved": sj.solve(model).policy,
        "always": {"arrival": "admit"},
    }
    lines = sj.compare(model, rules).policies
    assert [lines[name].cost for name in ("written", "function", "whole")] == pytest.approx([threshold_cost(3)] * 3)
    assert lines["solved"].gap == pytest.approx(0, abs=1e-5)
    assert (lines["always"].stable, lines["always"].cost) == (False, None)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({}, 'omits the decision "arrival" at n = 0'),
        ({"arrival": "admit"}, "at n = 9"),
        ({"arrival": "admti"}, "admit"),
    ],
)
def test_a_rule_with_a_hole_is_refused(rule, message):
    with pytest.raises(sj.InputError, match=message):
        sj.compare(admission(9), {"mine": rule})


@pytest.mark.parametrize(
    ("up", "down", "mean"), [(0.9995, 1, 1999), (5000, "n", 5000), (2, "1 + 2 * (n > 3000)", 3001)]
)
def test_a_long_queue_is_not_an_unstable_one(up, down, mean):
    assert sj.solve(queue(up, down)).cost == pytest.approx(mean, rel=2e-4 if mean == 3001 else 1e-5)


@pytest.mark.parametrize("up", [1, 1.01, 5])
def test_an_unstable_model_is_refused(up):
    with pytest.raises(sj.InputError, match="no policy keeps the model stable"):
        sj.solve(queue(up, 1))


def test_a_dear_way_to_be_stable_is_found():
    speeds = {"slow": sj.Option(), "fast": sj.Option(2, move={"n": -1}, cost_rate=6_000)}
    assert sj.solve(queue(1, 0, controls={"speed": speeds})).cost == pytest.approx(3_001, rel=1e-5)
    with pytest.raises(sj.InputError, match="holding cost"):
        sj.solve(queue(1, 0, controls={"speed": speeds}, cost_rate=0))


def test_each_variable_grows_separately():
    events = {
        **{f"{x}_up": sj.Event(load, move={x: 1}) for x, load in (("a", 0.97), ("b", 0.2))},
        **{f"{x}_down": sj.Event(1, move={x: -1}) for x in "ab"},
    }
    best = sj.solve(sj.Model(state=dict.fromkeys("ab", sj.UNBOUNDED), events=events, cost_rate="a + b"))
    assert best.cost == pytest.approx(0.97 / 0.03 + 0.25, rel=1e-5)
    assert best.truncation.tops["a"] > 6 * best.truncation.tops["b"]


def test_an_overloaded_queue_has_a_discounted_cost_but_no_long_run_mean():
    best = sj.solve(queue(2, 0, discount_rate=0.1, measures={"present": "n"}))
    assert best.cost == pytest.approx(200, rel=1e-5)
    assert best.measures == {"present": None}


def test_a_horizon_on_an_unbounded_model():
    best = sj.solve(queue(30, 0, horizon=10, measures={"present": "n"}))
    assert (best.cost, best.measures["present"]) == pytest.approx((1500, 150), rel=1e-5)


def test_customers_that_vanish_are_reported():
    best = sj.solve(queue(1, 1, state={"n": 3}))
    assert best.blocked_rates["up"] == pytest.approx(0.25)
    assert "vanish" in best.warnings[0]
    assert best.distribution()["probability"] == pytest.approx([0.25] * 4)


def constrained(limit):
    return admission(12, cost_rate=0, measures={"present": "n"}, constraints={"present": limit})


def test_constraints_against_the_mixture_of_thresholds():
    present = np.array([threshold_cost(k) - 20 * 2 / (2 * k + 1) for k in range(1, 13)])
    rejecting = 40 / (2 * np.arange(1, 13) + 1)
    reference = linprog(rejecting, [present], [2.0], [np.ones(12)], [1])
    best = sj.solve(constrained({"max": 2}))
    assert best.bounds[0] <= reference.fun <= best.bounds[1]
    assert best.measures["present"] == pytest.approx(2)
    assert best.shadow_prices["present"] == pytest.approx(-reference.ineqlin.marginals[0])
    assert sum(best.policy({"n": 3})["arrival"].values()) == pytest.approx(1)


def test_infeasible_constraints_name_the_best_possible():
    with pytest.raises(sj.InputError, match=r"present >= 9 \(the best possible is 6.24"):
        sj.solve(constrained({"min": 9}))


@pytest.mark.parametrize("model", [admission(), constrained({"max": 2}), admission(12, horizon=3)])
def test_a_solved_policy_is_saved_whole(model, tmp_path):
    policy = sj.solve(model).policy
    policy.save(tmp_path / "policy.json")
    loaded = sj.Policy.load(tmp_path / "policy.json")
    assert str(loaded) == str(policy)
    for left in (None, 0.4):
        assert [loaded({"n": n}, left) for n in range(13)] == [policy({"n": n}, left) for n in range(13)]


def test_rules_and_functions_are_saved(tmp_path):
    path, model = tmp_path / "policy.json", admission(9)
    for rule in (["admit if n < 3", "reject"], lambda s: np.where(s.n < 3, "admit", "reject")):
        sj.Policy(model, {"arrival": rule}).save(path)
        assert [sj.Policy.load(path, model)({"n": n})["arrival"] for n in (2, 3)] == ["admit", "reject"]
    path.write_text(json.dumps({**json.loads(path.read_text()), "format": 2}))
    with pytest.raises(sj.InputError, match="upgrade"):
        sj.Policy.load(path)


def test_the_words_are_the_policy():
    best = sj.run("scenarios/bank.toml")
    spoken = {name: each.rule for name, each in best.policy.explanations.items()}
    assert best.cost == pytest.approx(93.179148, rel=1e-5)
    assert sj.compare(best.model, {"spoken": spoken}).policies["spoken"].gap < 1e-4


@pytest.mark.parametrize("keys", [{}, {"horizon": 3}])
def test_a_saved_policy_may_list_its_states_in_any_order(tmp_path, keys):
    arrival = sj.Event(2, choices={"admit": sj.Choice({"n": 1}), "reject": sj.Choice(cost=3)})
    events = {"arrival": arrival, "service": sj.Event(1.5, move={"n": -1})}
    policy = sj.solve(sj.Model(state={"n": 9}, events=events, cost_rate="n", **keys)).policy
    policy.save(path := tmp_path / "policy.json")
    content = json.loads(path.read_text())
    table, schedule = content["table"], content["table"]["schedule"] or {"last": [], "place": []}
    for row in (*table["levels"], *table["choices"][0], *schedule["last"]):
        row.reverse()
    schedule["place"] = [place + (9 - 2 * (place // 2)) * 2 for place in schedule["place"]]
    path.write_text(json.dumps(content))
    for n, left in itertools.product(range(10), (None, 0.5, 2.5)):
        assert sj.Policy.load(path)({"n": n}, left) == policy({"n": n}, left)


@pytest.mark.parametrize("discount_rate", [None, 0.1])
def test_a_class_reached_only_after_ages_keeps_its_share(discount_rate):
    events = {f"{v}{step}": sj.Event(rate, move={v: step}) for v in "xy" for step, rate in ((1, 0.3), (-1, 1))}
    events |= {f"to{step}": sj.Event(1, move={"mode": step}, when="mode == 0") for step in (1, 2)}
    events["leak"] = sj.Event(1, move={"mode": 2}, when="mode == 1 and x >= 35")
    keys = {"cost_rate": "x + y", "measures": {"last": "mode == 3"}, "discount_rate": discount_rate}
    model = sj.Model(state={"x": 40, "y": 40, "mode": 3}, events=events, **keys)
    assert sj.solve(model).measures["last"] == pytest.approx(0.5)


def test_ten_unbounded_queues_are_refused_early():
    model = sj.catalogue.routing(arrival_rate=8, queues={f"q{k}": {"service": 1} for k in range(10)})
    with pytest.raises(sj.InputError, match=r"still crowded at 59,049 states.*simulation"):
        sj.compare(model)

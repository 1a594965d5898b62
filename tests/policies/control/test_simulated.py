from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import sojourn as sj
from policies.policy.policy import decider_for
from queues.simulation.control.simulate import simulate
from queues.simulation.workers import using

ADMIT = {"arrival": "admit"}
SHORT = {"arrival": ["admit if n < 3", "reject"]}


def admission(arrival_rate=1.0, top=sj.UNBOUNDED, **keys):
    arrival = sj.Event(arrival_rate, choices={"admit": sj.Choice({"n": 1}), "reject": sj.Choice(cost=5)})
    events = {"arrival": arrival, "service": sj.Event("min(n, 2)", move={"n": -1})}
    return sj.Model(state={"n": top}, events=events, cost_rate="n", **keys)


def simulated(model, policies, **settings):
    return sj.compare(model, policies, method="simulation", simulation=sj.Simulation(**settings))


def near(line, exact):
    """Within twice the 95% interval, which a right answer misses about once in ten thousand times."""
    low, high = line.cost_interval
    return abs(line.cost - exact) <= high - low


@pytest.mark.parametrize("keys", [{}, {"discount_rate": 0.2}, {"horizon": 4}, {"horizon": 4, "discount_rate": 0.2}])
def test_every_criterion_agrees_with_exact_evaluation(keys):
    model, rules = admission(1.5, measures={"full": "n >= 2"}, **keys), {"all": ADMIT, "short": SHORT}
    found, exact = simulated(model, rules), sj.compare(model, rules)
    assert found.precision_met
    assert found.policies["optimal"].cost == exact.policies["optimal"].cost
    for name in rules:
        assert near(found.policies[name], exact.policies[name].cost)
        assert found.policies[name].measures["full"] == pytest.approx(exact.policies[name].measures["full"], rel=0.03)


def test_a_written_rule_a_function_and_a_solved_policy_follow_the_same_path():
    model = admission(1.5, top=12)
    best = sj.solve(model).policy
    limit = best.threshold("arrival")
    rules = {
        "written": {"arrival": [f"admit if n < {limit}", "reject"]},
        "function": {"arrival": lambda s: np.where(s.n < limit, "admit", "reject")},
        "solved": best,
    }
    found = simulated(model, rules, customers=200_000)
    assert [found.policies[name].cost for name in rules] == pytest.approx([found.policies["written"].cost] * 3, 1e-12)
    assert not any(each.clear for each in found.differences if each.cheaper != "optimal" != each.dearer)


@pytest.mark.parametrize(("load", "events"), [(0.6, 150_000), (0.95, 2_000_000)])
def test_intervals_cover_the_exact_cost_about_95_times_in_100(load, events):
    model = admission(2 * load)
    rule, exact = decider_for(model, ADMIT, "all"), 2 * load / (1 - load**2)
    runs = [simulate(model.checked, {"all": rule}, sj.Simulation(seed=k, customers=events))["all"] for k in range(60)]
    assert sum(abs(run.cost.mean - exact) <= run.cost.error for run in runs) >= 53


def test_common_random_numbers_separate_rules_whose_own_intervals_overlap():
    rules = {str(k): {"arrival": [f"admit if n < {k}", "reject"]} for k in (12, 13)}
    found = simulated(admission(1.5), rules, customers=300_000)
    assert found.policies["12"].cost_interval[1] > found.policies["13"].cost_interval[0]
    (pair,) = [each for each in found.differences if each.cheaper == "12"]
    exact = sj.compare(admission(1.5), rules).policies
    assert pair.clear
    assert pair.interval[0] < exact["13"].cost - exact["12"].cost < pair.interval[1]


def test_the_seed_alone_settles_the_answer():
    def cost(workers, seed):
        with ThreadPoolExecutor(workers) as executor, using(executor):
            return simulated(admission(), {"short": SHORT}, seed=seed, customers=100_000).policies["short"].cost

    assert cost(1, 7) == cost(3, 7) != cost(1, 8)


def test_an_unstable_rule_has_no_cost():
    found = simulated(admission(3.0), {"all": ADMIT, "short": SHORT}, customers=2_000_000)
    assert (found.policies["all"].stable, found.policies["all"].cost) == (False, None)
    assert found.policies["short"].stable


def test_a_cap_is_reported_and_something_never_seen_gets_an_upper_limit():
    found = simulated(admission(measures={"huge": "n > 60"}), {"all": ADMIT}, customers=20_000, precision=1e-4)
    low, high = found.policies["all"].measure_intervals["huge"]
    assert low == 0 < high
    assert found.precision_met is False
    assert "cap" in " ".join(found.warnings)


def test_a_model_too_large_to_list_is_simulated():
    names = [f"n{k}" for k in range(10)]
    events = {f"in_{n}": sj.Event(1, choices={"admit": sj.Choice({n: 1})}) for n in names}
    events |= {f"out_{n}": sj.Event(2, move={n: -1}) for n in names}
    model = sj.Model(state=dict.fromkeys(names, sj.UNBOUNDED), events=events, cost_rate=" + ".join(names))
    found = simulated(model, {"all": {f"in_{n}": "admit" for n in names}})
    assert list(found.policies) == ["all"]
    assert near(found.policies["all"], 10.0)


def test_a_fault_met_on_the_way_is_refused_with_its_state():
    model = admission(1.9)
    model = replace(model, events={**model.events, "odd": sj.Event("(5 - n) / 100", cost=1)})
    with pytest.raises(sj.InputError, match=r"negative rate .* at n = 6"):
        simulated(model, {"all": ADMIT})

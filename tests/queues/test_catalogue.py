"""Each ready-made model against a result known by another route."""

import copy
import math
import pickle

import numpy as np
import pytest

import sojourn as sj
from queues.language.rules import Rule
from sojourn.scenario.tasks.catalogue import build

catalogue = sj.catalogue
SERVICES = [1.0, sj.Erlang(k=3, mean=1), sj.Hyperexponential(means=[0.5, 2, 1], probabilities=[0.4, 0.2, 0.4])]
ONE = {"service": 1}
CLASS = {"arrival_rate": 0.3, "service": 1}
REJECTED = {"arrival_rate": 1, "rejection_cost": 2}


def close(value):
    return pytest.approx(value, rel=3e-5)


def costs(model, *rules):
    chosen = {name: model.policies[name] for name in rules or model.policies}
    return {name: line.cost for name, line in sj.compare(model, chosen).policies.items()}


def second_moment(service):
    return 2 * service**2 if isinstance(service, float) else service.second_moment


def pollaczek_khinchine(rate, service):
    """The mean number in an M/G/1 queue whose mean service is 1."""
    return rate + rate**2 * second_moment(service) / (2 * (1 - rate))


def stationary(rates):
    generator = rates - np.diag(rates.sum(axis=1))
    return np.linalg.solve(np.c_[generator[:, :-1], np.ones(len(rates))].T, np.eye(len(rates))[-1])


def test_naors_thresholds():
    load, reward = 0.8, 12.5
    model = catalogue.admission(
        classes={"a": {"arrival_rate": load, "rejection_cost": reward}}, service=1, holding_cost=1
    )
    social = max(n for n in range(1, 50) if (n * (1 - load) - load * (1 - load**n)) / (1 - load) ** 2 <= reward)
    assert sj.solve(model).policy.threshold("a_arrival") == social
    shares = load ** np.arange(math.floor(reward) + 1)
    shares /= shares.sum()
    selfish = shares @ np.arange(len(shares)) + load * reward * shares[-1]
    assert costs(model, "self_interest")["self_interest"] == close(selfish)


def test_trunk_reservation_is_optimal_in_a_loss_system():
    classes = {"cheap": {"arrival_rate": 4, "rejection_cost": 1}, "dear": {"arrival_rate": 3, "rejection_cost": 8}}
    model = catalogue.admission(classes=classes, service=1, servers=6, waiting_room=0)
    assert costs(model)["admit_all"] == close(28 * sj.erlang_b(7, 6))
    assert sj.tune(model, model.policies["trunk_reservation"], {"reserve": (0, 6)}).gap < 1e-5


def test_erlangs_loss_depends_only_on_the_classes_mean_services():
    classes = {"a": {**REJECTED, "service": SERVICES[2]}, "b": REJECTED}
    model = catalogue.admission(classes=classes, service=sj.Erlang(k=2, mean=2), servers=3, waiting_room=0)
    assert costs(model, "admit_all")["admit_all"] == close(4 * sj.erlang_b(3, 3))


def test_impatience_agrees_with_the_station():
    keys = {"service": 0.9, "servers": 2, "patience": 2}
    lost = sj.evaluate(sj.Station(arrival_rate=2, **keys)).loss_probability
    admitting = catalogue.admission(classes={"a": {**REJECTED, "arrival_rate": 2}}, abandonment_cost=1, **keys)
    assert costs(admitting)["admit_all"] == close(2 * lost)
    each = {"arrival_rate": 1, "service": 0.9, "patience": 2, "waiting_cost": 0, "abandonment_cost": 1}
    assert costs(catalogue.scheduling(classes={"a": each, "b": each}, servers=2))["c_mu_theta"] == close(2 * lost)
    lost = sj.evaluate(sj.Station(arrival_rate=2, service=0.9, servers=1, patience=2)).loss_probability
    preemptive = catalogue.scheduling(classes={"a": each, "b": each}, preemptive=True)
    assert costs(preemptive, "priority")["priority"] == close(2 * lost)


@pytest.mark.parametrize("service", SERVICES)
def test_pollaczek_khinchine(service):
    model = catalogue.service_rate(arrival_rate=1, service=service, speeds={"double": {"speed": 2, "cost_rate": 3}})
    assert sj.solve(model).cost == close(3 + pollaczek_khinchine(0.5, service))


def test_speeds_match_the_best_birth_and_death_chain():
    speeds = {"slow": {"speed": 0.5}, "fast": {"speed": 2, "cost_rate": 9}}
    model = catalogue.service_rate(arrival_rate=1, speeds=speeds, waiting_room=7, rejection_cost=4)
    n, by_threshold = np.arange(9), []
    for threshold in range(9):
        shares = np.cumprod(np.r_[1, np.where(n[1:] > threshold, 0.5, 2)])
        by_threshold.append(shares @ (n + 9 * (n > threshold) + 4 * (n == 8)) / shares.sum())
    found = costs(model)
    assert (found["optimal"], found["two_speeds"]) == (close(min(by_threshold)), close(by_threshold[1]))


@pytest.mark.parametrize(("rates", "switching"), [([0.6], None), ([0.6], [[0]]), ([0.6, 0.6], [[0, 1], [3, 0]])])
def test_modulation_that_changes_nothing_is_poisson(rates, switching):
    model = catalogue.service_rate(arrival_rate=rates, switching=switching, speeds={"only": {"speed": 1}})
    assert sj.solve(model).cost == close(0.6 / 0.4)


def test_modulated_arrivals_match_their_chain():
    rates, switching = np.array([0.5, 3]), np.array([[0, 0.2], [0.7, 0]])
    model = catalogue.admission(
        classes={"a": {"arrival_rate": rates, "rejection_cost": 1}}, service=1, waiting_room=2, switching=switching
    )
    chain = (
        np.kron(np.eye(4, k=1), np.diag(rates)) + np.kron(np.eye(4, k=-1), np.eye(2)) + np.kron(np.eye(4), switching)
    )
    assert costs(model)["admit_all"] == close(stationary(chain)[-2:] @ rates)


def test_shortest_queue_is_optimal_for_equal_servers():
    found = costs(catalogue.routing(arrival_rate=1, queues={"a": ONE, "b": ONE}))
    assert found["shortest_queue"] == close(found["optimal"]) == found["shortest_expected_delay"]
    assert found["optimal"] == pytest.approx(1.4263, abs=1e-4)


def test_routing_rules_reject_only_when_all_are_full():
    queues = {"a": {"service": 1, "servers": 2, "waiting_room": 0, "holding_cost": 0}}
    queues |= {"b": {**queues["a"], "servers": 1}, "c": {**queues["a"], "servers": 3}}
    found = costs(catalogue.routing(arrival_rate=5, queues=queues, rejection_cost=1))
    assert found["shortest_queue"] == close(5 * sj.erlang_b(5, 6)) == found["shortest_expected_delay"]


@pytest.mark.parametrize("service", SERVICES[:2])
def test_c_mu_is_optimal_and_matches_cobham(service):
    classes = {"long": {**CLASS, "service": service, "waiting_cost": 3}, "short": {**CLASS, "service": 0.25}}
    residual = 0.3 * (second_moment(service) + second_moment(0.25)) / 2
    cobham = 0.3 * residual / (1 - 0.075) * (1 + 3 / (1 - 0.375))
    model = catalogue.scheduling(classes=classes)
    found = costs(model, "c_mu", "priority")
    assert found["c_mu"] == close(cobham) == found["optimal"]
    assert found["priority"] > 1.01 * cobham
    changed = costs(model.with_parameters({"long_waiting_cost": 9}), "c_mu", "priority")
    assert changed["c_mu"] == close(changed["optimal"]) == changed["priority"]


def test_preemptive_c_mu():
    found = costs(catalogue.scheduling(classes={"a": CLASS, "b": {**CLASS, "waiting_cost": 2}}, preemptive=True))
    first, both = 0.3**2 / 0.7, 0.6**2 / 0.4
    assert found["c_mu"] == close(first + both) == found["optimal"]


@pytest.mark.parametrize("service", SERVICES[:2])
def test_heymans_n_policy(service):
    model = catalogue.on_off(arrival_rate=0.5, service=service, running_cost=40, setup_cost=50)
    by_n = {n: pollaczek_khinchine(0.5, service) + (n - 1) / 2 + 20 + 50 * 0.25 / n for n in range(1, 20)}
    found = costs(model)
    assert [found[k] for k in ("optimal", "on_demand", "n_policy")] == close([min(by_n.values()), by_n[1], by_n[3]])
    assert found["always_on"] == close(pollaczek_khinchine(0.5, service) + 40)


def test_welchs_set_up_time():
    setup = sj.Erlang(k=2, mean=3)
    model = catalogue.on_off(arrival_rate=0.5, service=1, running_cost=0, setup=setup)
    extra_wait = (2 * 3 + 0.5 * setup.second_moment) / (2 * (1 + 0.5 * 3))
    assert costs(model, "on_demand")["on_demand"] == close(1 + 0.5 * extra_wait)


def test_two_servers_that_stay_on_are_erlang_c():
    found = costs(catalogue.on_off(arrival_rate=1, service=1, servers=2, running_cost=5, setup=1))
    assert found["always_on"] == close(4 / 3 + 10)
    assert found["optimal"] < found["always_on"]


def test_the_slow_server_has_a_threshold():
    def chain_cost(threshold, top=70):
        rates = np.zeros((top, 2, top, 2))
        for n, slow in np.ndindex(top - 1, 2):
            rates[(n, slow, n, 1) if n >= threshold and not slow else (n, slow, n + 1, slow)] += 0.6
            rates[n + 1, slow, n, slow] += 1
            rates[(n, 1, n - 1, 1) if n > threshold else (n, 1, n, 0)] += 0.2 * slow
        return stationary(rates.reshape(2 * top, -1)) @ np.add.outer(np.arange(top), [0, 1]).ravel()

    found = costs(catalogue.slow_server(arrival_rate=0.6, fast=1, slow=5))
    assert found["optimal"] == close(min(map(chain_cost, range(1, 8))))
    assert [found["fast_only"], found["always_both"]] == close([1.5, chain_cost(1)])
    assert found["shortest_expected_delay"] == close(chain_cost(5))


def test_a_tandem_that_always_works_has_product_form():
    stages = {"cut": {"service": 1, "servers": 2}, "paint": {"service": 0.4, "holding_cost": 5}}
    found = costs(catalogue.tandem(arrival_rate=1, stages=stages))
    assert found["always_work"] == close(4 / 3 + 5 * 0.4 / 0.6)
    assert found["optimal"] <= found["kanban"] < found["always_work"]


def test_criss_cross_with_feeder_first_is_a_tandem_and_a_low_priority_queue():
    entry = {"arrival_rate": 0.1, "service": 1, "waiting_room": 10, "rejection_cost": 1}
    model = catalogue.criss_cross(feeder=entry, downstream={"service": 2, "waiting_room": 10}, direct=entry)
    comparison = sj.compare(model)
    means = [1 / 9, 1 / 4, 1 / 4 - 1 / 9]
    assert list(comparison.policies["feeder_first"].measures.values()) == close(means)
    assert not comparison.warnings


def test_ten_queues_build_and_pickle_without_listing_states():
    tables = {f"line {k}": {"service": SERVICES[k % 3]} for k in range(10)}
    classes = {name: {**table, "arrival_rate": 0.1, "patience": 5} for name, table in tables.items()}
    before = copy.deepcopy(classes)
    for model in (catalogue.routing(arrival_rate=8, queues=tables), catalogue.scheduling(classes=classes, servers=4)):
        assert pickle.loads(pickle.dumps(model)) == model
        assert all(Rule(model.checked, rule).written for rule in model.policies.values())
    assert classes == before


ROUTING = {"model": "routing", "arrival_rate": 1, "queues": {"a": ONE, "b": ONE}}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "catalogue.model is missing"),
        ({"model": "routin"}, 'did you mean "routing"'),
        ({"model": "routing", "queues": {}}, "catalogue.arrival_rate is missing"),
        ({**ROUTING, "arival_rate": 1}, 'did you mean "arrival_rate"'),
        ({**ROUTING, "horizon": 1}, "move it above"),
        ({**ROUTING, "arrival_rate": -1}, "arrival_rate = -1 is negative"),
        ({**ROUTING, "arrival_rate": [1, 2]}, "add switching"),
        ({**ROUTING, "switching": [[0, 1], [1, 0]]}, "no arrival_rate is a list"),
        ({**ROUTING, "queues": {"a": ONE}}, "2 or more names"),
        ({**ROUTING, "queues": {"a": ONE, "b": {}}}, "queues.b.service is missing"),
        ({**ROUTING, "queues": {"a": ONE, "b": {"servce": 1}}}, 'did you mean "service"'),
        ({**ROUTING, "queues": {"a": ONE, "b": {"service": "3 min"}}}, "queues.b.service.*has units"),
        ({**ROUTING, "queues": {"a": ONE, "b": {"service": sj.Deterministic(1)}}}, "an erlang"),
        ({**ROUTING, "queues": {"a": ONE, "b": {"service": 1e-200}}}, "queues.b.service.*unit"),
        ({**ROUTING, "queues": {"a": ONE, "reject": ONE}}, "rename it"),
        ({**ROUTING, "queues": {"a": ONE, "a_servers": ONE}}, "twice"),
        ({**ROUTING, "queues": {k: {**ONE, "waiting_room": 1} for k in "ab"}}, "add rejection_cost"),
        ({"model": "admission", "classes": {"a": REJECTED}, "service": 1}, "would cost nothing"),
        ({"model": "admission", "classes": {"a": {**REJECTED, **ONE}}}, "waiting_room = 0"),
        ({"model": "scheduling", "classes": {"a": CLASS, "b": {**CLASS, "abandonment_cost": 1}}}, "add classes.b.pat"),
        ({"model": "scheduling", "classes": {"a": CLASS, "b": CLASS}, "preemptive": True, "servers": 2}, "servers = 1"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(sj.InputError, match=message):
        build(table)

from dataclasses import replace

import pytest

import sojourn as sj

DESK = sj.Station(arrival_rate=9, service=1, servers=10, within=0.2)


@pytest.mark.parametrize(
    ("changes", "formula"),
    [
        ({}, "Erlang C"),
        ({"patience": 1}, "Erlang A"),
        ({"patience": 0, "service": sj.Lognormal(1, 3)}, "Erlang B"),
        ({"waiting_room": 3, "patience": sj.Deterministic(1)}, "M/M/m+G with a finite room"),
        ({"service": sj.Deterministic(1)}, "M/D/c"),
        ({"service": sj.Erlang(2, 1), "waiting_room": 5}, "M/PH/c"),
        ({"service": sj.Uniform(0, 0.2), "servers": 1}, "M/G/1, with any patience"),
        ({"servers": 0, "patience": 1}, "no servers"),
        ({"arrival_rate": 0}, "no arrivals"),
    ],
)
def test_auto_is_exact_where_it_can_be(changes, formula):
    answer = sj.evaluate(replace(DESK, **changes))
    assert (answer.exact, answer.formula) == (True, formula)
    assert "exact" in str(answer)


def test_a_huge_phase_type_model_is_approximated_and_says_so():
    answer = sj.evaluate(replace(DESK, arrival_rate=95, servers=100, service=sj.Erlang(10, 1)))
    assert (answer.exact, answer.method) == (False, "virtual-wait-2")
    assert "too long" in answer.warnings[0]


def test_all_methods_lie_side_by_side_within_the_bounds():
    answer = sj.evaluate(replace(DESK, service=sj.Erlang(2, 1), patience=sj.Erlang(2, 0.5), method="all"))
    low, high = answer.loss_bounds
    assert len(answer.alternatives) == 8
    assert all(low < each.loss_probability < high for each in answer.alternatives.values())
    assert all(method in str(answer) for method in answer.alternatives)


@pytest.mark.parametrize("method", ["auto", "exponential-service", "single-server-ratio", "fixed-patience", "all"])
def test_units_change_nothing_but_the_scale(method):
    bare = sj.Station(arrival_rate=0.05, service=sj.Erlang(2, 180), patience=120, servers=10, within=20, method=method)
    measured = replace(bare, arrival_rate="180/h", service=sj.Erlang(2, "3 min"), patience="2 min", within="20s")
    assert sj.evaluate(measured).loss_probability == pytest.approx(sj.evaluate(bare).loss_probability)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrival_rate": 10}, "not stable.*at least 11 servers"),
        ({"method": "composite", "patience": 1}, "assumes no patience.*exact, virtual-wait-2"),
        ({"method": "exact", "service": sj.Lognormal(1, 2)}, "no formula.*composite"),
        ({"servers": None}, "needs the station to have servers"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(sj.InputError, match=message):
        sj.evaluate(replace(DESK, **changes))

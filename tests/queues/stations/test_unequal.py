"""Unequal servers against their Markov chain, and the paper's three theorems."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sojourn as sj

speeds = st.lists(st.floats(0.1, 5), min_size=1, max_size=4)
loads = st.floats(0.1, 10)


def loss(rates, assignment, **arrivals):
    return sj.evaluate(
        sj.Station(server_rates=rates, assignment=assignment, waiting_room=0, **arrivals)
    ).loss_probability


def by_chain(arrival_rate, rates, assignment, room, abandonment):
    """The chances of each set of busy servers and each queue length."""
    full = (1,) * len(rates)
    states = [(busy, 0) for busy in itertools.product((0, 1), repeat=len(rates))] + [(full, q + 1) for q in range(room)]
    generator = np.zeros((len(states), len(states)))
    for row, (busy, queue) in zip(generator, states, strict=True):
        free = [i for i, on in enumerate(busy) if not on]
        free = free if assignment == "random" else sorted(free, key=lambda i: -rates[i] * (assignment == "fastest"))[:1]
        for i, rate in enumerate(rates):
            flipped = (*busy[:i], 1 - busy[i], *busy[i + 1 :])
            target = (full, queue - 1) if queue else (flipped, 0)
            row[states.index(target)] += rate + queue * abandonment / len(rates) if busy[i] else 0
            row[states.index(target)] += arrival_rate / len(free) if i in free else 0
        if busy == full and queue < room:
            row[states.index((full, queue + 1))] += arrival_rate
    system = (generator - np.diag(generator.sum(axis=1))).T
    system[-1] = 1
    return states, np.linalg.solve(system, np.eye(len(states))[-1])


@given(loads, speeds, st.sampled_from(["random", "ordered", "fastest"]), st.integers(0, 3), st.sampled_from([0, 2]))
def test_against_the_chain(arrival_rate, rates, assignment, room, abandonment):
    states, chances = by_chain(arrival_rate, rates, assignment, room, abandonment)
    busy = chances @ np.array([state for state, _ in states])
    patience = 1 / abandonment if abandonment else None
    station = sj.Station(
        arrival_rate=arrival_rate, server_rates=rates, assignment=assignment, waiting_room=room, patience=patience
    )
    answer = sj.evaluate(station)
    assert answer.utilisations == pytest.approx(busy, rel=1e-6, abs=1e-12)
    assert answer.loss_probability == pytest.approx(1 - busy @ rates / arrival_rate, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("assignment", ["random", "ordered"])
@pytest.mark.parametrize("load", [60, 500, 5000])
def test_hundreds_of_equal_servers_are_erlang_b(assignment, load):
    assert loss([1.0] * 500, assignment, arrival_rate=load) == pytest.approx(sj.erlang_b(load, 500), rel=1e-6, abs=0)


def test_renewal_arrivals_agree_with_palms_formula():
    gaps = sj.Erlang(3, 1 / 180)
    equal = sj.evaluate(sj.Station(interarrival=gaps, service=1, servers=200, waiting_room=0))
    assert loss([1.0] * 200, "ordered", interarrival=gaps) == pytest.approx(equal.loss_probability, rel=1e-7)


@given(loads, speeds)
def test_equal_rates_are_best_under_random_entry(arrival_rate, rates):
    equal = [math.fsum(rates) / len(rates)] * len(rates)
    assert loss(equal, "random", arrival_rate=arrival_rate) <= loss(rates, "random", arrival_rate=arrival_rate) + 1e-12


@given(loads, speeds, st.floats(0.2, 4))
def test_fastest_first_and_regular_arrivals_are_best(arrival_rate, rates, scv):
    gaps = sj.Gamma(1 / arrival_rate, scv)
    fastest = loss(rates, "fastest", interarrival=gaps)
    assert fastest <= loss(rates, "ordered", interarrival=gaps) * (1 + 1e-7)
    assert loss(rates, "fastest", interarrival=sj.Deterministic(1 / arrival_rate)) <= fastest * (1 + 1e-7)

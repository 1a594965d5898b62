"""The solvers against enumeration of every policy, in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import expm

from mdp import solve as solving
from mdp.chain import Chain
from mdp.errors import ConvergenceError
from mdp.process import Options, Process
from mdp.solve import solve
from mdp.solvers.horizon import solve_horizon
from mdp.solvers.progress import StalledError


def process_of(entries, size):
    """Each entry is (state, decision, label, cost, {target: rate})."""
    rates = np.zeros((len(entries), size))
    for row, entry in zip(rates, entries, strict=True):
        row[list(entry[4])] = list(entry[4].values())
    state, decision, label, cost = (np.array([entry[k] for entry in entries]) for k in range(4))
    return Process.from_options(Options(state, decision, label, cost.astype(float), sparse.csr_array(rates)))


@st.composite
def processes(draw, rates=(0.5, 1.0, 3.0)):
    size, decisions = draw(st.integers(1, 4)), draw(st.integers(1, 2))
    moves = st.dictionaries(st.integers(0, size - 1), st.sampled_from(rates), max_size=2)
    entries = [
        (state, decision, label, draw(st.integers(-3, 3)), draw(moves))
        for state in range(size)
        for decision in range(decisions)
        for label in range(draw(st.integers(1, 2)))
    ]
    return entries, size


def exact_rate(entries, size, choice, alpha):
    """Alpha times the discounted cost from state 0; a tiny alpha gives the average."""
    rows = [[Fraction(alpha) * (i == j) for j in range(size)] + [Fraction(0)] for i in range(size)]
    for state, decision, label, cost, moves in entries:
        if choice[state, decision] == label:
            rows[state][size] += cost
            for target, rate in moves.items():
                rows[state][state] += Fraction(rate)
                rows[state][target] -= Fraction(rate)
    for i in reversed(range(1, size)):
        for row in rows[:i]:
            factor = row[i] / rows[i][i]
            row[:] = [a - factor * b for a, b in zip(row, rows[i], strict=True)]
    return float(rows[0][size] / rows[0][0] * Fraction(alpha))


def check_against_enumeration(entries, size, alpha, method):
    solution = solve(process_of(entries, size), alpha, method=method)
    labels = {}
    for state, decision, label, *_ in entries:
        labels.setdefault((state, decision), []).append(label)
    policies = (dict(zip(labels, picks, strict=True)) for picks in itertools.product(*labels.values()))
    best = min(exact_rate(entries, size, policy, alpha or 1e-80) for policy in policies)
    low, high = (bound * (alpha or 1) for bound in solution.bounds)
    slack = 4e-16 * abs(best) + 1e-30
    assert low - slack <= best <= exact_rate(entries, size, solution.choice, alpha or 1e-80) + slack
    assert exact_rate(entries, size, solution.choice, alpha or 1e-80) <= high + slack
    assert high - low <= max(1.001e-6 * abs(best), 1e-9)


@pytest.mark.parametrize("method", ["auto", "value-iteration", "linear-program"])
@pytest.mark.parametrize("alpha", [0.0, 0.3])
@settings(max_examples=120)
@given(processes())
def test_bounds_hold_the_optimum_and_the_policy(method, alpha, drawn):
    check_against_enumeration(*drawn, alpha, method)


@pytest.mark.parametrize("alpha", [0.0, 1e-10, 1.0])
@settings(max_examples=150)
@given(processes(rates=(1e-6, 1.0, 1e6)))
def test_rates_twelve_decades_apart(alpha, drawn):
    check_against_enumeration(*drawn, alpha, "auto")


def birth_death(size, up, down, cost):
    moves = [{t: r for t, r in ((n + 1, up), (n - 1, down)) if 0 <= t < size} for n in range(size)]
    return process_of([(n, 0, 0, cost(n), moves[n]) for n in range(size)], size)


def test_huge_costs_in_far_off_states_do_not_widen_the_bounds():
    low, high = solve(birth_death(70, 1.0, 10.0, lambda n: 2.0**n)).bounds
    assert low <= 0.9 / 0.8 <= high <= low + 2e-6


def test_a_stall_falls_back_and_says_so(monkeypatch):
    def stall(iterate, progress):
        raise StalledError

    monkeypatch.setattr(solving, "with_elimination", stall)
    monkeypatch.setitem(solving._NAMES, stall, "elimination")
    solution = solve(birth_death(2, 1.0, 1.0, float))
    assert solution.cost == pytest.approx(0.5)
    assert "fell back to value iteration" in solution.notes[0]


def test_giving_up_reports_the_bounds(monkeypatch):
    monkeypatch.setattr("mdp.solvers.value_iteration._PATIENCE", 0)
    entries = [(0, 0, 0, 0, {1: 1e-9}), (1, 0, 0, 1, {2: 1e3}), (2, 0, 0, 1, {0: 1e-9, 1: 1e3})]
    with pytest.raises(ConvergenceError) as raised:
        solve(process_of(entries, 3), method="value-iteration")
    assert raised.value.bounds[0] <= 2 / 3 <= raised.value.bounds[1]


@pytest.mark.parametrize(("speed", "horizon"), [(1.0, 3.0), (1e5, 2.0), (1.0, 1e7)])
def test_horizon_of_two_swapping_states(speed, horizon):
    solution = solve_horizon(birth_death(2, speed, speed, float), horizon)
    assert solution.cost == pytest.approx(horizon / 2 - (1 - np.exp(-2 * speed * horizon)) / (4 * speed), rel=1e-7)


def test_horizon_policy_stops_investing_near_the_end():
    # Pay 1 per unit of time for a rate-1 chance of earning 2 for ever after: worth it with more than 0.5 left.
    process = process_of([(0, 0, 0, 0, {}), (0, 0, 1, 1, {1: 1.0}), (1, 0, 0, -2, {})], 2)
    solution = solve_horizon(process, 2.0)
    assert [solution.schedule.at(left)[0, 0] for left in (0.48, 0.52)] == [0, 1]
    assert solution.cost == pytest.approx(-1 - 2 * np.exp(-1.5), rel=1e-6)


def test_chain_with_two_closed_classes():
    entries = [(0, 0, 0, 0, {1: 1.0, 3: 3.0}), (1, 0, 0, 0, {2: 1.0}), (2, 0, 0, 0, {1: 4.0}), (3, 0, 0, 0, {})]
    chain = Chain.of(process_of(entries, 4))
    assert sorted(each.tolist() for each in chain.closed_classes()) == [[1, 2], [3]]
    assert chain.occupancy() == pytest.approx([0, 0.2, 0.05, 0.75])
    rates = chain.generator.sparse().toarray()
    assert chain.transient(0.7)[0] == pytest.approx(expm(0.7 * (rates - np.diag(rates.sum(axis=1))))[0], abs=1e-8)

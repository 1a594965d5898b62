"""Explanations read well, and are true on the share of the weight that they claim."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdp.errors import InputError
from policies.explain import Evidence, explain


def lattice(**sizes):
    return dict(zip(sizes, np.indices(tuple(sizes.values())).reshape(len(sizes), -1), strict=True))


def evidence(labels, states, choice, available=None, decay=0.9, shares=None):
    labels = tuple(labels.split())
    choice = np.asarray(choice)
    best = choice if choice.ndim == 2 else np.arange(len(labels))[:, None] == choice
    available = np.ones_like(best) if available is None else np.array(np.broadcast_arrays(*available))
    weight = decay ** sum(states.values())
    return Evidence("decision", labels, states, weight / weight.sum(), available, best, shares)


def follow(rule, facts):
    """The label that a written rule takes in each state, with Python reading the conditions."""
    taken = np.full(len(facts.weight), -1)
    for clause in rule:
        name, _, condition = clause.partition(" if ")
        label = facts.labels.index(name)
        applies = facts.available[label] & (taken < 0)
        for part in condition.split(" and ") if condition else ():
            applies &= eval(part, {}, dict(facts.states))
        taken[applies] = label
    return taken


def read_table(table, facts):
    """Where a table of ranges gives advice, all of which must be right."""
    settled = facts.available.sum(axis=0) == 1
    for *cells, name in table[1:]:
        label = facts.labels.index(name)
        inside = facts.available[label].copy()
        for variable, cell in zip(table[0], cells, strict=False):
            if cell != "any":
                ends = cell.replace("+", "-999999").split("-")
                inside &= (facts.states[variable] >= int(ends[0])) & (facts.states[variable] <= int(ends[-1]))
        assert facts.best[label, inside].all()
        settled |= inside
    return settled


def checked(facts):
    said = explain(facts)
    if said.kind == "table":
        right = read_table(said.table, facts)
    else:
        taken = follow(said.rule, facts)
        assert (taken >= 0).all()
        right = facts.best[taken, np.arange(len(taken))]
        assert said.coverage >= 0.99
    assert said.coverage == pytest.approx(facts.weight[right].sum(), abs=1e-12)
    assert (said.coverage == 1) == right.all() == ("%" not in said.text)
    assert len(said.table) <= 13
    assert len({len(row) for row in said.table}) <= 1
    return said


def test_ties_are_used_to_keep_one_label():
    s = lattice(n=10)
    said = checked(evidence("slow fast", s, [s["n"] % 2 == 0, s["n"] >= 0]))
    assert (said.kind, said.text, said.rule) == ("fixed", "always fast", ("fast",))


def test_priority_order():
    s = lattice(p=5, r=5)
    choice = np.where(s["p"] > 0, 2, np.where(s["r"] > 0, 1, 0))
    said = checked(evidence("stand_by regular priority", s, choice, [True, s["r"] > 0, s["p"] > 0]))
    assert (said.kind, said.text) == ("priority", "priority, else regular, else stand_by")


@pytest.mark.parametrize("level", [1, 3, 40_000])
def test_a_threshold_is_exact_even_where_the_weight_underflows(level):
    s = lattice(n=50_000)
    said = checked(evidence("reject admit", s, s["n"] < level, decay=0.5))
    assert (said.kind, said.text, said.threshold) == ("threshold", f"admit while n < {level}, else reject", level)
    assert said.rule == (f"admit if n < {level}", "reject")


def test_states_without_a_choice_stay_out_of_the_text():
    s = lattice(n=9, up=2)
    up = s["up"] == 1
    said = checked(evidence("lose admit reject", s, np.where(up, 1 + (s["n"] >= 4), 0), [~up, up, up]))
    assert (said.text, said.threshold) == ("admit while n < 4, else reject", 4)


def test_levels_of_one_variable():
    s = lattice(other=3, n=20)
    said = checked(evidence("low medium high", s, np.digitize(s["n"], [2, 6])))
    assert (said.text, said.threshold) == ("low while n < 2, medium while n < 6, else high", None)


def test_fifty_levels_go_in_a_grid():
    s = lattice(n=500)
    said = checked(evidence(" ".join(f"speed{k}" for k in range(50)), s, s["n"] // 10))
    assert (said.kind, said.coverage, said.table[1][:2]) == ("threshold", 1, ("10", "speed0"))


@pytest.mark.parametrize("condition", ["a < b + 2", "a + c < 7", "a + b + c < 11", "a < 4 and c >= 2"])
def test_one_clause_is_recovered(condition):
    s = lattice(a=12, b=12, c=12)
    holds = np.all([eval(part, {}, s) for part in condition.split(" and ")], axis=0)
    said = checked(evidence("yes no", s, ~holds))
    assert (said.kind, said.coverage, len(said.rule), said.threshold) == ("rule", 1, 2, None)


def test_wording_prefers_upper_limits_and_joins_alternatives():
    s = lattice(a=9, b=9)
    assert checked(evidence("queue leave", s, s["a"] + s["b"] >= 3)).text == "queue if a + b < 3, else leave"
    s = lattice(a=9, b=9, c=9)
    said = checked(evidence("x y", s, (s["a"] >= s["b"]) & (s["b"] + s["c"] >= 4)))
    assert said.text == "x if a < b or b + c < 4, else y"


def test_two_variables_are_found_among_twenty():
    s = {f"x{k}": row for k, row in enumerate(np.random.default_rng(1).integers(0, 6, (20, 5000)))}
    said = checked(evidence("left right", s, s["x7"] >= s["x16"] + 2))
    assert (said.coverage, len(said.rule)) == (1, 2)


def test_switching_curve_merges_equal_runs():
    s = lattice(a=14, b=40)
    level = np.array([2, 2, 2, 7, 7, 9, 15, 15, 22, 23, 23, 31, 31, 31])
    said = checked(evidence("fast slow", s, s["b"] >= level[s["a"]], decay=0.99))
    assert (said.kind, said.coverage) == ("switching curve", 1)
    assert said.text == "fast while b < k, else slow, where k depends on a as in the table"
    assert said.table[:3] == (("a", "k"), ("0-2", "2"), ("3-4", "7"))
    assert said.table[-1] == ("11+", "31")


def test_switching_curve_by_a_small_third_variable():
    s = lattice(a=8, b=70, mode=2)
    said = checked(evidence("fast slow", s, s["b"] >= s["a"] ** 2 + 1 + 9 * s["mode"], decay=0.99))
    assert (said.kind, said.coverage, said.table[0][:3]) == ("switching curve", 1, ("mode", "a", "k"))


def test_rare_exceptions_are_dropped_and_owned_up_to():
    s = lattice(a=30, b=30)
    noise = (s["a"] + s["b"] > 40) & (np.random.default_rng(0).random(900) < 0.5)
    said = checked(evidence("admit reject", s, (s["a"] >= 3) ^ noise, decay=0.5))
    assert said.text == "admit while a < 3, else reject (simplified: right on 99.99% of occasions)"


def test_a_policy_without_a_pattern_gets_a_table():
    s = lattice(a=20, b=20)
    said = checked(evidence("x y z", s, np.random.default_rng(0).integers(0, 3, 400), decay=0.6))
    assert (said.kind, said.rule, said.table[0]) == ("table", None, ("a", "b", "choice"))


def randomised(chances):
    shares = np.array([chances, 1 - np.array(chances)])
    return explain(evidence("admit reject", lattice(n=len(chances)), shares > 0, shares=shares))


def test_randomising_at_the_threshold():
    said = randomised([1, 1, 1, 1, 0.37, 0])
    assert said.text == "admit while n < 4; at n = 4 admit with chance 0.37; else reject"
    assert (said.rule, said.threshold, said.coverage) == (None, 4, 1)


def test_randomising_elsewhere():
    said = randomised([1, 0.9996, 1])
    assert said.text == "at n = 1 admit with chance 0.9996 or reject with chance 0.0004; elsewhere always admit"
    everywhere = randomised([0.5] * 20)
    assert len(everywhere.table) == 13
    assert everywhere.coverage == pytest.approx((1 - 0.9**12) / (1 - 0.9**20))


def test_a_decision_that_never_arises():
    none = np.zeros((2, 0), dtype=bool)
    assert explain(Evidence("d", ("a", "b"), {"n": np.zeros(0, int)}, np.zeros(0), none, none)).text == "never arises"


def test_inconsistent_evidence_is_refused():
    with pytest.raises(InputError, match="no best label"):
        explain(evidence("a b", lattice(n=3), [0, 1, 2]))
    with pytest.raises(InputError, match="shape"):
        explain(evidence("a b", lattice(n=3), [0, 1]))


@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    sizes=st.lists(st.integers(1, 12), min_size=1, max_size=3),
    labels=st.integers(1, 5),
    decay=st.sampled_from([1e-40, 0.2, 0.6, 1.0]),
    noise=st.sampled_from([0, 0.01, 0.3]),
    blocked=st.sampled_from([0, 0.2]),
    tie=st.sampled_from([0, 1.0]),
)
def test_every_statement_is_right_on_the_weight_it_claims(seed, sizes, labels, decay, noise, blocked, tie):
    rng = np.random.default_rng(seed)
    s = lattice(**dict(zip("abc", sizes, strict=False)))
    values = np.array(list(s.values()))
    count = values.shape[1]
    cost = rng.normal(size=(labels, len(sizes))) @ values + rng.normal(0, 3, (labels, 1))
    cost += rng.normal(0, 9, cost.shape) * (rng.random(count) < noise)
    available = rng.random(cost.shape) >= blocked
    available[rng.integers(0, labels, count), np.arange(count)] = True
    cost[~available] = np.inf
    checked(evidence(" ".join("vwxyz"[:labels]), s, cost <= cost.min(axis=0) + tie, available, decay))

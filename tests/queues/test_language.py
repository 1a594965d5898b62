import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sojourn as sj
from queues.compiler.build import compile_model
from queues.language.expressions import parse


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + n * 3 ** 2 // 4 % 5", [2, 4, 6]),
        ("0 < n <= 1", [0, 1, 0]),
        ("1 / n if n else -1", [-1, 1, 0.5]),
        ("n > 0 and log(n) > 0", [0, 0, 1]),
        ("not n or sqrt(n - 1)", [1, 0, 1]),
        ("min(n, 1, 5) - max(n, 1) + abs(-exp(0))", [0, 1, 0]),
        ("sqrt(n - 1) > 0", [math.nan, 0, 1]),
    ],
)
def test_expressions(text, expected):
    assert parse(text, "key", ["n"])({"n": np.arange(3)}) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    ["().__class__", "open('x')", "n.real", "[n]", "n ^ 2", "m", "", "min(n)", "'a'", "-" * 999 + "n", "9" * 400],
)
def test_anything_else_is_refused_under_its_key(text):
    with pytest.raises(sj.InputError, match="cost_rate"):
        parse(text, "cost_rate", ["n"])


def queue(**changes):
    events = {"up": sj.Event(1, move={"n": 1}), "down": sj.Event(2, move={"n": -1}), **changes.pop("events", {})}
    return sj.Model(**{"state": {"n": 5}, "cost_rate": "n", "events": events, **changes})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": {"down": sj.Event("3 - n", move={"n": -1})}}, 'event "down" has the negative rate -1 at n = 4'),
        ({"events": {"down": sj.Event(1, move={"nn": -1})}}, 'did you mean "n"'),
        ({"events": {"down": sj.Event(1, move={"n": 0.5})}}, "whole number"),
        ({"cost_rate": "log(n - 1)"}, "undefined at n = 0"),
        ({"cost_rate": lambda s: 1 if s.n else 0}, "np.where"),
        ({"controls": {"speed": {"on": sj.Option(when="n < 3")}}}, "no available option at n = 3"),
        ({"start": {"n": 6}}, "start.n"),
        ({"state": {"n": "unbouned"}}, 'did you mean "unbounded"'),
        ({"constraints": {"size": {"max": 1}}}, "not a measure"),
        ({"discount_rate": -1}, "must be positive"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(sj.InputError, match=message):
        sj.solve(queue(**changes))


def test_values_that_do_not_matter_are_ignored():
    guarded = {"up": sj.Event("3 - n", move={"n": 1}, cost="0 / (3 - n)"), "never": sj.Event(-1, when="n > 3")}
    assert sj.solve(queue(events=guarded)).states == 4


def test_a_model_keeps_its_own_copy_and_can_be_pickled():
    state = {"n": 5}
    model = queue(state=state)
    state["n"] = 9
    assert pickle.loads(pickle.dumps(model)).state == {"n": 5}
    assert "'up': Event(rate=1, move={'n': 1})" in repr(model)


@given(
    st.lists(st.tuples(*[st.integers(-3, 3)] * 3), min_size=1, max_size=4),
    st.integers(2, 7),
    st.tuples(st.integers(0, 40), st.integers(0, 30), st.integers(0, 9)),
)
def test_states_and_moves_match_a_plain_search(steps, modulus, tops):
    events = {
        f"e{k}": sj.Event(k + 1, move=dict(zip("abc", step, strict=True)), when=f"(a + b + c) % {modulus} != {k + 1}")
        for k, step in enumerate(steps)
    }
    start = tuple(top // 2 for top in tops)
    named = {key: dict(zip("abc", levels, strict=True)) for key, levels in (("state", tops), ("start", start))}
    compiled = compile_model(sj.Model(events=events, **named).checked, tops)
    seen, frontier, expected = {start}, [start], {}
    while frontier:
        state = frontier.pop()
        for k, step in enumerate(steps):
            target = tuple(a + b for a, b in zip(state, step, strict=True))
            if (
                sum(state) % modulus != k + 1
                and any(step)
                and all(0 <= x <= t for x, t in zip(target, tops, strict=True))
            ):
                expected[state, target] = expected.get((state, target), 0) + k + 1
                frontier += [target] * (target not in seen)
                seen.add(target)
    states, rates = list(map(tuple, compiled.space.levels.T.tolist())), compiled.process.options().rates.tocoo()
    assert set(states) == seen and states[compiled.process.start] == start
    assert {(states[i], states[j]): rate for i, j, rate in zip(*rates.coords, rates.data, strict=True)} == expected


def test_a_few_states_in_an_astronomical_box():
    names = [f"x{k}" for k in range(70)]
    ring = {a: sj.Event(1, move={a: -1, b: 1}) for a, b in itertools.pairwise([*names, "x0"])}
    solution = sj.solve(sj.Model(state=dict.fromkeys(names, 1000), start={"x0": 1}, events=ring, cost_rate="x7"))
    assert (solution.states, solution.cost) == (70, pytest.approx(1 / 70))


def test_too_many_states_names_the_limit(monkeypatch):
    monkeypatch.setattr("queues.compiler.reach.MAX_STATES", 100_000)
    with pytest.raises(sj.InputError, match="limit is 100,000 states"):
        sj.solve(queue(state={"n": 10**9}))

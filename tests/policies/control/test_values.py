"""Relative values, against the closed form of the M/M/1 queue and a dense solve."""

from dataclasses import replace

import numpy as np
import pytest

import sojourn as sj

QUEUE = sj.Model(
    state={"n": sj.UNBOUNDED},
    events={"arrival": sj.Event(1, move={"n": 1}), "service": sj.Event(3, move={"n": -1})},
    cost_rate="n",
)


def test_average_cost():
    found = sj.solve(QUEUE).relative_values()
    n = found["n"][:50]
    assert found["relative_value"][:50] == pytest.approx(n * (n + 1) / (2 * (3 - 1)))


def test_adding_the_discounted_cost_gives_the_values():
    best = sj.solve(replace(QUEUE, state={"n": 9}, start={"n": 4}, discount_rate=0.1))
    rates = np.eye(10, k=1) + 3 * np.eye(10, k=-1)
    values = np.linalg.solve(np.diag(0.1 + rates.sum(axis=1)) - rates, np.arange(10))
    assert best.relative_values()["relative_value"] + best.cost == pytest.approx(values)


FORK = {side: sj.Event(1, move={"n": step}, when="n == 1") for side, step in (("up", 1), ("down", -1))}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"horizon": 1}, "horizon"),
        ({"measures": {"queue": "n"}, "constraints": {"queue": {"max": 9}}}, "constraints"),
        ({"events": FORK, "start": {"n": 1}}, "differ between states"),
    ],
)
def test_models_without_them(changes, cause):
    with pytest.raises(sj.InputError, match=cause):
        sj.solve(replace(QUEUE, state={"n": 2}, **changes)).relative_values()

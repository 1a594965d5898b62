"""Files of format 1 open in every later version, and mean the same. Add to `format-1/`, and never edit it."""

import tomllib
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import sojourn as sj
from sojourn.scenario.reading import read_scenario
from sojourn.scenario.tasks import TASKS

KEPT = Path(__file__).parent / "format-1"
ANSWERS = tomllib.loads((KEPT / "answers.toml").read_text(encoding="utf-8"))


def threshold_cost(limit):
    """Of admitting while fewer than `limit` are present in solve.toml, by the birth-death product formula."""
    shares = np.cumprod([1, *(3 / (2 * min(n, 2)) for n in range(1, limit + 1))])
    return (shares @ np.arange(limit + 1) + 3 * 5 * shares[-1]) / shares.sum()


def test_every_task_has_a_scenario():
    assert {read_scenario(KEPT / "scenarios" / file)["task"] for file in ANSWERS} == set(TASKS)


@pytest.mark.parametrize("file", ANSWERS)
def test_a_scenario_gives_its_answer(file):
    answer = sj.run(KEPT / "scenarios" / file).to_dict()
    # A later version may draw other random numbers.
    tolerance = 0.03 if "simulated" in file else 1e-5
    for field, expected in ANSWERS[file].items():
        found = reduce(lambda part, key: part[int(key) if isinstance(part, list) else key], field.split("."), answer)
        assert found == (pytest.approx(expected, rel=tolerance) if isinstance(expected, float) else expected), field


def test_the_kept_answers_follow_from_the_product_formula():
    costs = [threshold_cost(limit) for limit in range(13)]
    assert ANSWERS["solve.toml"]["policy.arrival.threshold"] == np.argmin(costs)
    assert ANSWERS["solve.toml"]["cost"] == pytest.approx(min(costs))
    assert ANSWERS["compare-simulated.toml"]["policies.short.cost"] == pytest.approx(costs[3])


@pytest.mark.parametrize(
    ("name", "scenario", "cost", "decisions"),
    [
        ("rule", "solve", threshold_cost(3), {(2, None): "admit", (3, None): "reject"}),
        ("table", "solve", threshold_cost(8), {(7, None): "admit", (8, None): "reject"}),
        (
            "randomised",
            "solve-constrained",
            ANSWERS["solve-constrained.toml"]["cost"],
            {(2, None): {"admit": 32 / 81, "reject": 49 / 81}},
        ),
        ("horizon", "solve-horizon", None, {(10, 0.1): "admit", (10, 10): "reject"}),
        (
            "truncated",
            "solve-unbounded",
            ANSWERS["solve-unbounded.toml"]["cost"],
            {(1, None): "slow", (2, None): "fast", (10**6, None): "fast"},
        ),
    ],
)
def test_a_saved_policy_decides_as_it_did(name, scenario, cost, decisions):
    model, path = sj.run(KEPT / "scenarios" / f"{scenario}.toml").model, KEPT / "policies" / f"{name}.json"
    policy = sj.Policy.load(path, model if name == "rule" else None)
    for (level, time_left), expected in decisions.items():
        assert list(policy({"n": level}, time_left).values()) == [pytest.approx(expected)]
    if cost is not None:
        found = sj.compare(model, {"saved": sj.Policy.load(path, model)}).policies["saved"].cost
        assert found == pytest.approx(cost, rel=1e-5)

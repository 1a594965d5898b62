"""Any expression, rule or saved policy gives an answer or a refusal."""

import json
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import sojourn as sj

ROUNDS = 300
MODEL = sj.Model(
    state={"a": 3, "b": 2},
    parameters={"k": 2},
    events={
        "arrival": sj.Event(1.5, choices={"admit": sj.Choice({"a": 1}), "reject": sj.Choice(cost=4)}),
        "done": sj.Event(1, move={"b": -1}),
    },
    controls={"pass": {"no": sj.Option(), "yes": sj.Option(2, move={"a": -1, "b": 1}, cost=1)}},
    cost_rate="2 * a + b",
    measures={"waiting": "a"},
)
WORDS = [
    *"a b k 0 1 2.5 1e308 1e999 1j + - * / // % ** < <= == != and or not if else min( max( log( sqrt( loss(".split(),  # noqa: SIM905
    *"( ) , ( ) [ ] . ' \" \\ # : = := lambda None True é ａ \0 \ud800 __import__ f'{a}' admit reject".split(),  # noqa: RUF001, SIM905
    "9" * 5000,
]
ODD = [None, True, -1, 0, 1, 2, 7, 2**31 - 2, 2**70, 0.5, float("nan"), "", "a", "\ud800", [], [[]], [0], {}, {"a": 1}]


def text(rng):
    return rng.choice([" ", ""]).join(rng.choices(WORDS, k=rng.randint(0, 6)))


def arithmetic(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "k", "3", "0.5"])
    form = rng.choice(["({} + {})", "({} - {})", "({} * {})", "min({}, {})", "({} < {})", "({} if {} else {})"])
    return form.format(*(arithmetic(rng, rng.randrange(depth)) for _ in range(3)))


def test_expressions_agree_with_python():
    rng = random.Random(1)
    texts = [arithmetic(rng, 4) for _ in range(ROUNDS)]
    best = sj.solve(replace(MODEL, measures={each: each for each in texts}))
    states = list(zip(*(column.tolist() for column in best.distribution().values()), strict=True))
    for each in texts:
        mean = sum(chance * eval(each, {"a": a, "b": b, "k": 2}) for a, b, chance in states)
        assert best.measures[each] == pytest.approx(mean, abs=1e-9)


def test_any_text_as_an_expression_or_a_rule():
    rng = random.Random(2)
    for _ in range(ROUNDS):
        with suppress(sj.InputError):
            assert np.isfinite(sj.solve(replace(MODEL, cost_rate=text(rng))).cost)
        with suppress(sj.InputError):
            clauses = rng.choice([[f"admit if {text(rng)}", "reject"], text(rng), rng.choice(ODD)])
            assert sj.Policy(MODEL, {"arrival": clauses, "pass": "yes"})({"a": 1})["arrival"] in ("admit", "reject")


def policies():
    yield sj.solve(MODEL).policy
    yield sj.solve(replace(MODEL, state={"a": sj.UNBOUNDED, "b": 2})).policy
    yield sj.solve(replace(MODEL, constraints={"waiting": {"max": 0.3}})).policy
    yield sj.solve(replace(MODEL, horizon=3)).policy
    yield sj.Policy(MODEL, {"arrival": ["admit if a < 2", "reject"], "pass": "yes"})


def damaged(rng, value):
    if not value or not isinstance(value, dict | list) or rng.random() < 0.1:
        return rng.choice(ODD)
    value = value.copy()
    place = rng.choice([*value, *["table"] * 6 * ("table" in value)] if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[place]
    else:
        value[place] = damaged(rng, value[place])
    return value


def test_any_damage_to_a_saved_policy(tmp_path):
    rng, path = random.Random(3), tmp_path / "policy.json"
    for policy in policies():
        policy.save(path)
        sound = json.loads(path.read_text())
        for _ in range(ROUNDS // 3):
            path.write_text(json.dumps(damaged(rng, sound)))
            with suppress(sj.InputError):
                loaded = sj.Policy.load(path, rng.choice([MODEL, None]))
                repr(loaded).encode(errors="replace")
                loaded.to_frame()
                loaded.export(tmp_path / "lookup.json")
                loaded.save(path)
                loaded({"a": 1}, time_left=1)


def test_a_saved_rule_is_never_run(tmp_path):
    path, mark = tmp_path / "policy.json", tmp_path / "mark"
    sj.Policy(MODEL, {"arrival": ["admit if a < 2", "reject"], "pass": "yes"}).save(path)
    path.write_text(path.read_text().replace("a < 2", f"open('{mark.as_posix()}', 'w')"))
    with pytest.raises(sj.InputError, match="no function"):
        sj.Policy.load(path, MODEL)
    assert not mark.exists()


def test_a_saved_table_lists_its_states_in_any_order(tmp_path):
    path = tmp_path / "policy.json"
    for policy in list(policies())[:-1]:
        policy.save(path)
        file = json.loads(path.read_text())
        table = file["table"]
        order = np.random.default_rng(4).permutation(len(table["levels"][0]))
        for owner, key in (table, "levels"), (table, "choices"), (table, "mix"), (table["schedule"], "last"):
            if owner and owner[key]:
                owner[key] = np.array(owner[key])[..., order].tolist()
        if changes := table["schedule"]:
            state, decision = np.divmod(changes["place"], len(changes["last"]))
            changes["place"] = (np.argsort(order)[state] * len(changes["last"]) + decision).tolist()
        path.write_text(json.dumps(file))
        assert sj.Policy.load(path).to_frame().equals(policy.to_frame())


def test_a_jump_too_long_to_number_is_refused():
    with pytest.raises(sj.InputError, match="larger units"):
        sj.solve(sj.Model(state={"n": sj.UNBOUNDED}, events={"jump": sj.Event(1, move={"n": 2 * 10**9})}))

"""A router that reads an exported table decides as the policy does."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import sojourn as sj

MODEL = sj.Model(
    state={"n": 8},
    events={"arrival": sj.Event(1.5, when="n < 8", choices={"admit": sj.Choice({"n": 1}), "no": sj.Choice(cost=5)})},
    controls={"speed": {"slow": sj.Option(1, move={"n": -1}), "fast": sj.Option(2, move={"n": -1}, cost_rate=2)}},
    cost_rate="n",
)


def exported(policy, folder):
    policy.export(folder / "p.csv")
    policy.export(folder / "p.json")
    with (folder / "p.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file)), json.loads((folder / "p.json").read_text())


def decisions(row):
    return {name: row[name] or None for name in ("arrival", "speed")}


def test_solved_loaded_and_written_policies(tmp_path):
    solved = sj.solve(MODEL).policy
    solved.save(tmp_path / "saved.json")
    rule = sj.Policy(MODEL, {"arrival": ["admit if n < 3", "no"], "speed": lambda s: np.where(s.n, "fast", "slow")})
    for policy in (solved, sj.Policy.load(tmp_path / "saved.json"), rule):
        rows, lookup = exported(policy, tmp_path)
        assert [row["n"] for row in rows] == list(lookup["table"]) == list("012345678")
        assert rows[8]["arrival"] == "" and lookup["caps"] == {}
        for n, row in enumerate(rows):
            assert decisions(row) == lookup["table"][str(n)] == policy({"n": n})


def test_states_beyond_the_truncation_are_capped(tmp_path):
    model = replace(MODEL, state={"n": sj.UNBOUNDED}, events={"arrival": replace(MODEL.events["arrival"], when=True)})
    policy = sj.solve(model).policy
    rows, lookup = exported(policy, tmp_path)
    cap = lookup["caps"]["n"]
    assert cap == int(rows[-1]["n"])
    for n in (0, 2, cap - 1, cap, cap + 1, 10**6):
        assert lookup["table"][str(min(n, cap))] == policy({"n": n})
    with pytest.raises(sj.InputError, match="tops"):
        sj.Policy(model, {"arrival": "admit", "speed": "fast"}).export(tmp_path / "p.csv")


def test_a_random_policy(tmp_path):
    policy = sj.solve(replace(MODEL, measures={"size": "n"}, constraints={"size": {"max": 0.6}})).policy
    rows, lookup = exported(policy, tmp_path)
    assert len(rows) > len(lookup["table"])
    for n, entry in lookup["table"].items():
        for name, answer in policy({"n": int(n)}).items():
            assert entry[name] == (pytest.approx(answer) if isinstance(answer, dict) else answer)
            for label, chance in (answer if isinstance(answer, dict) else {answer or "": 1}).items():
                own = [float(row["probability"]) for row in rows if row["n"] == n and row[name] == label]
                assert sum(own) == pytest.approx(chance)


def test_a_policy_over_a_horizon(tmp_path):
    policy = sj.solve(replace(MODEL, horizon=12)).policy
    rows, lookup = exported(policy, tmp_path)
    assert len(rows) > len(lookup["table"])
    for left in {*np.linspace(0, 12, 13), *(float(row["time_left"]) for row in rows)}:
        for n, stretches in lookup["table"].items():
            row = [row for row in rows if row["n"] == n and float(row["time_left"]) <= left][-1]
            entry = [each["decisions"] for each in stretches if each["time_left"] <= left][-1]
            assert decisions(row) == entry == policy({"n": int(n)}, left)


def test_names_stay_text_and_columns_stay_apart(tmp_path):
    controls = {name: {'=SUM(1,"é")': sj.Option(1, move={"n": 1})} for name in ("@cmd", "n")}
    rows, lookup = exported(sj.solve(sj.Model(state={"n": 1}, controls=controls)).policy, tmp_path)
    assert rows[0] == {"n": "0", "'@cmd": '\'=SUM(1,"é")', "n_": '\'=SUM(1,"é")'}
    assert lookup["table"]["0"]["@cmd"] == '=SUM(1,"é")'


def test_nothing_to_decide(tmp_path):
    model = sj.Model(state={"n": 1}, events={"up": sj.Event(1, move={"n": 1})}, cost_rate="n")
    rows, lookup = exported(sj.solve(model).policy, tmp_path)
    assert rows == [{"n": "0"}, {"n": "1"}] and lookup["table"] == {"0": {}, "1": {}}


@pytest.mark.parametrize(
    "changes", [{}, {"horizon": 2}, {"measures": {"queue": "n"}, "constraints": {"queue": {"max": 0.5}}}]
)
def test_a_frame_holds_the_exported_table(tmp_path, changes):
    policy = sj.solve(replace(MODEL, **changes)).policy
    lines = policy.to_frame().to_csv(index=False).splitlines()
    assert list(csv.DictReader(lines)) == exported(policy, tmp_path)[0]

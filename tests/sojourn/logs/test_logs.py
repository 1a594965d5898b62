"""Logs as users bring them: reading, fitting, replaying, and the command."""

import heapq
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sojourn as sj

SMALL = """Date,Time,Queue,Wait,Talk Time,Outcome
2025-03-03,09:00:00,sales,0,100,Answered
2025-03-03,09:00:10,sales,10,0,Abandoned
2025-03-03,09:00:20,help,10,300,Answered
2025-03-04,12:00:00,help,30,,Abandoned
2025-03-03,09:30:00,help,40,0,Answered
2025-03-03,09:40:00,help,5,20,Test
2025-03-03,09:41:00,help,5,-20,Answered
2025-03-03,09:42:00,help,5,,Answered
2025-03-03,,help,5,20,Answered
"""


@pytest.fixture
def small(tmp_path):
    (path := tmp_path / "small.csv").write_text(SMALL)
    return path


@pytest.fixture(scope="module")
def bursts():
    rng = np.random.default_rng(1)
    seconds = np.sort(rng.uniform(0, 7200, 300).repeat(5) + rng.random(1500)).round(6)
    when = pd.Timestamp("2025-03-03 09:00") + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"arrival": when, "service": rng.exponential(20, 1500)}), seconds


def waits(arrivals, services, servers):
    free, found = [0.0] * servers, []
    for arrival, service in zip(arrivals, services, strict=True):
        found.append(max(free[0] - arrival, 0))
        heapq.heapreplace(free, arrival + found[-1] + service)
    return np.array(found)


def test_a_small_log_worked_on_paper(small):
    fit = sj.fit(sj.read_log(small))
    assert (fit.rows, fit.served, fit.abandoned) == (9, 3, 2)
    assert sorted(fit.skipped.values()) == [1, 1, 1, 1]
    assert (fit.service.mean, fit.service.scv) == (200, 0.25)
    assert (fit.patience.mean, fit.patience.median) == (45, 30)
    assert "Talk Time" in repr(fit) and json.dumps(fit.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({"hours": "9-10"}, 4),
        ({"hours": [9, 10]}, 4),
        ({"hours": "09:30-08:00"}, 2),
        ({"weekdays": "Sun-Mon"}, 4),
        ({"weekdays": ["tuesday"]}, 1),
        ({"where": {"queue": "sales"}}, 2),
    ],
)
def test_filters_account_for_every_row(small, keys, kept):
    fit = sj.fit(sj.read_log(small, **keys))
    assert fit.served + fit.abandoned == kept == fit.rows - sum(fit.skipped.values())


def test_groups_add_up(small):
    fit = sj.fit(sj.read_log(small, group_by="Queue"))
    assert {name: group.service.mean for name, group in fit.groups.items()} == {"help": 300, "sales": 100}
    assert sum(group.arrivals.rate for group in fit.groups.values()) == pytest.approx(fit.arrivals.rate)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hours": "9-25"}, "hours"),
        ({"hours": "1-2"}, "no customers"),
        ({"weekdays": "Mo-Xy"}, "weekdays"),
        ({"where": {"Queue": "sails"}}, "sales"),
        ({"service": "Talk Tim"}, "Talk Time"),
        ({"served": ["done"]}, "Answered"),
        ({"served": ["Test"], "abandoned": ["test"]}, "both"),
    ],
)
def test_refusals(small, keys, words):
    with pytest.raises(sj.InputError, match=words):
        sj.read_log(small, **keys)


def test_times_keep_fractions_of_a_microsecond(tmp_path):
    (path := tmp_path / "t.csv").write_text("timestamp\n2023-11-16 18:17:03.0000001\n2023-11-16 18:17:03.0000004\n")
    assert np.diff(sj.read_log(path).arrival) == pytest.approx(3e-7, abs=1e-10)


def test_replay_matches_the_recursion_and_shows_the_formula(bursts):
    frame, seconds = bursts
    log = sj.read_log(frame.sample(frac=1, random_state=0))
    assert any("replay" in warning for warning in sj.fit(log).warnings)
    answer = sj.evaluate(sj.Station(log=log, servers=6, within="5 s", method="replay"))
    expected = waits(seconds, frame.service, 6)
    assert answer.mean_wait_served == pytest.approx(expected.mean(), rel=1e-9)
    assert answer.service_level == (expected <= 5).mean() < answer.poisson.service_level
    assert "Erlang C" in repr(answer)
    staffing = sj.staff(sj.Station(log=log, method="replay"), sj.ServiceLevel(0.9, "5 s"))
    assert staffing.servers == next(m for m in range(1, 99) if (waits(seconds, frame.service, m) <= 5).mean() >= 0.9)
    assert staffing.to_dict()["poisson"]["servers"] < staffing.servers and "misses the target" in repr(staffing)


def test_replay_says_what_becomes_of_those_who_abandoned(small):
    log = sj.read_log(small)
    served_only = sj.evaluate(sj.Station(log=log, servers=1, method="replay"))
    assert served_only.customers == 3 and any("left out" in warning for warning in served_only.warnings)
    fixed = sj.Deterministic("1 s")
    everyone = sj.evaluate(sj.Station(log=log, servers=1, patience=fixed, method="replay"))
    assert (everyone.customers, everyone.loss_probability) == (5, 0.4)


def test_a_station_takes_only_what_it_does_not_state(small):
    log = sj.read_log(small)
    station = pickle.loads(pickle.dumps(sj.Station(log=log, arrival_rate="30/h", servers=3)))
    answer, stated = sj.evaluate(station), sj.Station(arrival_rate="30/h", service="200s", patience="45s", servers=3)
    assert answer.loss_probability == sj.evaluate(stated).loss_probability
    assert list(answer.to_dict()["log"]["taken"]) == ["service", "patience"] and "Taken from" in repr(answer)
    assert sj.Station(log=log, patience="unlimited").patience is None
    for keys, words in [({"log": log, "within": 20}, "unit"), ({"method": "replay"}, "needs a log")]:
        with pytest.raises(sj.InputError, match=words):
            sj.evaluate(sj.Station(**keys, servers=1))


def test_admit_takes_the_means(small):
    keys = {"task": "admit", "station": {"servers": 1}, "admission": {"deadline": "10 min"}}
    answer = sj.run(keys | {"log": {"file": str(small)}})
    assert answer.threshold >= 1 and any("exponential" in warning for warning in answer.warnings)


def test_the_command_writes_what_run_and_plan_read(tmp_path, bursts):
    def command(*words):
        return subprocess.run([sys.executable, "-m", "sojourn", *words], cwd=tmp_path, capture_output=True, text=True)

    bursts[0].to_csv(tmp_path / "log.csv", index=False)
    answer = json.loads(command("fit", "log.csv", "--json", "--out", "s.toml", "--table", "v.csv").stdout)
    assert sj.run(tmp_path / "s.toml").load == pytest.approx(answer["arrivals"]["rate"] * answer["service"]["mean"])
    assert pd.read_csv(tmp_path / "v.csv").volume.sum() == 1500
    plan = {"task": "plan", "table": {"file": str(tmp_path / "v.csv")}, "target": {"max_occupancy": 0.8}}
    assert sj.run(plan).to_dict()["intervals"] == 4
    assert command("fit", "log.csv", "--table", "log.csv").returncode == 2

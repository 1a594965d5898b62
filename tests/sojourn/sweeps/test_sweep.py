import csv
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future

import pandas as pd
import pytest

import sojourn as sj
from sojourn.scenario.examples import FOLDER
from sojourn.sweeps.dispatch import work_through
from sojourn.sweeps.grid import Grid
from sojourn.sweeps.study import Study

DESK = {"task": "evaluate", "station": {"arrival_rate": 2.0, "service": 1.0, "servers": 3}}


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


@pytest.fixture
def desk(tmp_path):
    (tmp_path / "desk.json").write_text(json.dumps(DESK))
    return tmp_path / "desk.json"


def test_rows_are_the_answers_and_failures_are_recorded(tmp_path):
    vary = {"station.arrival_rate": "1:2:1", "station.servers": [2, 3]}
    table = sj.sweep(DESK, vary, changes={"station.service": 1.25}, out=tmp_path / "out.csv")
    assert list(table.status) == ["ok", "ok", "refused", "ok"] and "stable" in table.error[2]
    expected = [sj.erlang_c(servers=n, load=load) for load, n in [(1.25, 2), (1.25, 3), (2.5, 3)]]
    assert list(table.wait_probability.dropna()) == pytest.approx(expected)
    assert list(pd.read_csv(tmp_path / "out.csv").wait_probability.dropna()) == pytest.approx(expected)


def test_a_control_model_from_the_command_line(cli):
    bank = FOLDER / "bank.toml"
    code, out, err = cli("sweep", bank, "--vary", "parameters.agents=7", "--vary", "task=solve,compare", "--workers", 1)
    solved, compared = csv.DictReader(out.splitlines())
    assert code == 0 and "2 of 2 points answered" in err and solved["answer.task"] == "solve"
    assert float(solved["bounds.low"]) <= float(solved["cost"]) <= float(solved["bounds.high"])
    assert float(compared["policies.optimal.cost"]) == pytest.approx(sj.run(bank, {"parameters.agents": 7}).cost)


def test_a_point_that_kills_its_process_harms_no_other():
    table = sj.sweep(DESK, {"station.servers": [3, Fatal(), 4, 5]}, workers=1)
    assert list(table.status) == ["ok", "failed", "ok", "ok"] and "died" in table.error[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary station.servrs=1:999:1", 'did you mean "servers"'),
        ('--set station.service={dist="gamma",mean=1,scv=2} --vary station.service.svc=1:999:1', "scv"),
        ("--vary station.servers=3 --set task=evalute", 'did you mean "evaluate"'),
        ("--vary station.servers", "needs a key and values"),
        ("--vary station.servers=3 --vary station.servers=4", "twice"),
        ("--vary station.servers=3 --workers 0", "workers"),
        ("--vary station.servers=3 --out desk.json", "overwrite the input"),
        ("--vary station.servers=3 --out nowhere/out.csv", "no folder"),
        ("--vary station.servers=3 --out out.xlsx", "writes CSV"),
        ("--vary station.servers=3 --out .", "not a regular file"),
    ],
)
def test_refusals_leave_nothing_behind(cli, desk, monkeypatch, flags, message):
    monkeypatch.chdir(desk.parent)
    code, _, err = cli("sweep", desk, "--out", "out.csv", *flags.split())
    assert code == 2 and message in err and os.listdir() == ["desk.json"]


def test_a_bad_word_fails_alone_and_is_no_formula(cli, desk):
    out = desk.with_name("out.csv")
    assert cli("sweep", desk, "--vary", "station.method==1+1,exact", "--out", out, "--workers", 1)[0] == 0
    assert pd.read_csv(out)[["station.method", "status"]].values.tolist() == [["'=1+1", "refused"], ["exact", "ok"]]


def test_no_answer_at_all_is_an_error(cli, desk):
    code, _, err = cli("sweep", desk, "--vary", "station.servers=1,2", "--workers", 1)
    assert code == 2 and "every point failed" in err


def test_the_journal_serves_only_the_same_question(cli, desk):
    def sweep(*flags):
        return json.loads(cli("sweep", desk, "--json", "--workers", 1, "--out", desk.with_name("o.csv"), *flags)[1])

    first = sweep("--vary", "station.servers=3,4")
    journal = desk.with_name("o.csv.journal")
    journal.write_bytes(journal.read_bytes()[:-20])
    wider = sweep("--vary", "station.servers=3:5:1")
    assert wider["resumed"] == 1 and wider["rows"][0] == first["rows"][0]
    assert sweep("--vary", "station.servers=3:5:1")["rows"] == wider["rows"]
    assert sweep("--vary", "station.servers=3", "--set", "station.service=0.5")["resumed"] == 0


def test_another_file_is_not_taken_for_a_journal(tmp_path):
    (tmp_path / "out.csv.journal").write_text("Dear diary")
    with pytest.raises(sj.InputError, match="not a sweep's journal"):
        sj.sweep(DESK, {"station.servers": [3]}, out=tmp_path / "out.csv")
    assert (tmp_path / "out.csv.journal").read_text() == "Dear diary"


def test_files_lie_beside_the_scenario_and_count_in_the_fingerprint(desk):
    log, grid = desk.with_name("log.csv"), Grid({"station.service": [{"file": "log.csv"}]})
    log.write_text("1")
    before = Study(desk, grid, {})
    log.write_text("2")
    assert before.question(0)()["station"]["service"] == {"file": str(log)}
    assert before.fingerprints != Study(desk, grid, {}).fingerprints
    with pytest.raises(sj.InputError, match="overwrite the input"):
        sj.sweep(desk, grid.axes, out=log)


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_an_interrupted_script_resumes(desk, stop):
    out, journal, script = map(desk.with_name, ("out.csv", "out.csv.journal", "unguarded.py"))
    vary = {"station.servers": "3:302:1"}
    script.write_text(f"import sojourn as sj\nsj.sweep({str(desk)!r}, {vary}, out={str(out)!r}, workers=1)")
    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, start_new_session=True) as process:
        while process.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 5):
            time.sleep(0.002)
        (os.killpg if stop == "SIGINT" else os.kill)(process.pid, getattr(signal, stop))
        process.communicate(timeout=30)  # The pipe closes only once the worker has ended too.
    assert not out.exists()
    before = journal.read_bytes()
    table = sj.sweep(desk, vary, out=out, workers=1)
    assert list(table["station.servers"]) == list(range(3, 303)) and set(table.status) == {"ok"}
    assert journal.read_bytes().startswith(before) and journal.read_bytes().count(b"}]\n") == 300


def test_lanes_get_runs_of_neighbours_and_take_over_from_one_that_left():
    taken = {"a": [], "b": []}

    class Pool:
        def lanes(self):
            return ["a"] if len(taken["b"]) == 2 else ["a", "b"]

        def submit(self, lane, index):
            taken[lane].append(index)
            (future := Future()).set_result(index)
            return future

        def outcome(self, lane, future, tries):
            return future.result()

    done = [index for finished in work_through(Pool(), range(10), int) for index in finished]
    assert sorted(done) == list(range(10))
    assert taken["a"][:5] == [0, 1, 2, 3, 4] and taken["b"] == [5, 6]

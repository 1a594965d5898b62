import json
import os
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import sojourn as sj
from sojourn.scenario.examples import FOLDER
from sojourn.sweeps import remote

distributed = pytest.importorskip("distributed")
DESK = {"task": "evaluate", "station": {"arrival_rate": 2.0, "service": 1.0, "servers": 3}}


def fatal(value):
    """A number that ends the process which reads it. The class is local, so that it is sent whole."""

    class Fatal(float):
        def __float__(self):
            os._exit(1)

    return Fatal(value)


def start(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.fixture(scope="module")
def local():
    with start(2) as cluster:
        yield cluster


@pytest.fixture
def closed():
    """The address of a port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def wait_for_lines(journal, count, running):
    while not running.done() and not (journal.exists() and journal.read_bytes().count(b"\n") > count):
        time.sleep(0.005)
    assert not running.done(), running.result()


def sweep_on(address, out):
    with sj.cluster(address):
        return sj.sweep(DESK, {"station.servers": "2:101:1"}, out=out)


def test_replications_give_the_same_answer(local, cli, tmp_path):
    scenario = {**DESK, "station": {**DESK["station"], "method": "simulation"}, "simulation": {"customers": 50_000}}
    (file := tmp_path / "desk.json").write_text(json.dumps(scenario))
    before = local.scheduler.n_tasks
    there = json.loads(cli("run", file, "--json", "--cluster", local.scheduler_address)[1])
    here = json.loads(cli("run", file, "--json")[1])
    assert local.scheduler.n_tasks > before and there["method"] == "simulation"
    assert {**there, "seconds": None} == {**here, "seconds": None}


def test_a_worker_is_killed_in_the_middle_of_a_sweep(local, tmp_path):
    journal, before = tmp_path / "out.csv.journal", local.scheduler.n_tasks
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(sweep_on, local.scheduler_address, tmp_path / "out.csv")
        wait_for_lines(journal, 10, running)
        os.kill(local.workers[0].pid, signal.SIGTERM)
        table = running.result()
    assert list(table.status) == ["refused"] + ["ok"] * 99
    assert list(table.wait_probability[1:]) == pytest.approx([sj.erlang_c(servers=n, load=2) for n in range(3, 102)])
    assert journal.read_bytes().count(b"\n") == 101 and local.scheduler.n_tasks - before >= 100


def test_a_point_that_kills_the_only_worker(monkeypatch):
    monkeypatch.setattr(remote, "TRIES", 2)
    with start(1) as cluster, sj.cluster(cluster.scheduler_address):
        table = sj.sweep(DESK, {"station.servers": [fatal(9), 4]})
    assert list(table.status) == ["failed", "ok"] and "died" in table.error[0]


def test_a_lost_cluster_is_no_failure_of_the_points(tmp_path):
    out = tmp_path / "out.csv"
    with ThreadPoolExecutor(1) as thread:
        with start(1) as cluster:
            running = thread.submit(sweep_on, cluster.scheduler_address, out)
            wait_for_lines(tmp_path / "out.csv.journal", 3, running)
        with pytest.raises(sj.InputError, match="was lost"):
            running.result()
    assert list(sj.sweep(DESK, {"station.servers": "2:101:1"}, out=out, workers=1).status[1:]) == ["ok"] * 99


@pytest.mark.parametrize("scheme", ["tcp", "tpc"])
def test_an_unreachable_address(cli, closed, monkeypatch, scheme):
    monkeypatch.setattr(remote, "CONNECT_SECONDS", 0.2)
    code, _, err = cli("run", FOLDER / "bank.toml", "--cluster", f"{scheme}://{closed}")
    assert code == 2 and "cannot reach" in err


def test_a_cluster_without_workers(monkeypatch):
    monkeypatch.setattr(remote, "WORKER_SECONDS", 0.2)
    with start(0) as cluster, pytest.raises(sj.InputError, match="no workers"):
        sweep_on(cluster.scheduler_address, None)


def test_workers_of_another_version(local, monkeypatch):
    monkeypatch.setattr(remote, "__version__", "0.0.0")
    with pytest.raises(sj.InputError, match=r"install sojourn 0\.0\.0 there"):
        sweep_on(local.scheduler_address, None)


def test_the_missing_extra(closed, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(sj.InputError, match=r"sojourn\[cluster\]"):
        sweep_on(closed, None)

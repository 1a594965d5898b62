"""A command that cannot finish says why in one message, and leaves every file as it was."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sojourn.scenario import tasks

KEPT = Path(__file__).parent / "format-1"
TARGET = "--service-level 0.8 --within 20s"
WRITERS = [
    "run admit.toml --report out.html",
    f"staff --arrivals 200/h --service 3min {TARGET} --report out.html",
    "fit calls.csv --out out.toml",
    "fit calls.csv --table out.csv",
    f"plan volumes.csv {TARGET} --out out.csv",
    f"plan volumes.csv {TARGET} --out out.xlsx",
    "export solve.toml --save out.json",
    "export solve.toml --policy out.csv",
    "export solve.toml --model out.npz",
    "export solve.toml --model out.drn",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(KEPT / "scenarios", tmp_path / "here"))


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("command", WRITERS)
def test_a_full_disk_or_an_interrupt_changes_nothing(cli, monkeypatch, command):
    assert cli(*command.split())[0] == 0
    before = contents()
    for error, code, words in [
        (OSError(errno.ENOSPC, "No space left on device"), 2, "No space left"),
        (KeyboardInterrupt(), 130, "Stopped."),
    ]:
        monkeypatch.setattr(os, "fsync", raising(error))
        exit_code, _, message = cli(*command.split())
        assert exit_code == code and words in message and contents() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("errors_too", [False, True])
def test_a_full_standard_output(errors_too):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "sojourn", "examples", "bank"]
        done = subprocess.run(command, stdout=full, stderr=full if errors_too else subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert errors_too or ("No space left" in done.stderr and done.stderr.count("\n") == 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "is not"),
        (b"[1, 2]", "is not valid TOML"),
        (b"a" + b".a" * 100_000 + b" = 1", "nested too deeply"),
        (b'{"a":' * 100_000, "nested too deeply"),
        (b'task = "solve"\ncost_rate = ' + b"[" * 40 + b"]" * 40, "nested over 32 deep"),
        (b'task = "solve"\ncost_rate = 0x' + b"f" * 9000, "cost_rate is too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_scenario(cli, content, message):
    Path("odd.toml").write_bytes(content)
    code, out, error = cli("run", "odd.toml")
    assert (code, out) == (2, "") and message in error


@pytest.mark.parametrize(
    ("file", "message"),
    [(".", "cannot read"), ("calls.csv", "`sojourn fit`"), (KEPT / "policies" / "table.json", "a saved policy")],
)
def test_another_kind_of_file_is_named(cli, file, message):
    code, _, error = cli("run", file)
    assert code == 2 and message in error


def test_a_fault_is_one_message(cli, monkeypatch):
    monkeypatch.setattr(tasks, "run", raising(KeyError("lost")))
    assert "Traceback" in cli("run", "solve.toml")[2]
    monkeypatch.delenv("SOJOURN_TRACEBACK")
    code, out, error = cli("run", "solve.toml")
    assert (code, out) == (70, "") and "KeyError: 'lost'" in error and "SOJOURN_TRACEBACK=1" in error
    assert "Traceback" not in error

import json
import signal
import subprocess
import sys

import pytest

import sojourn as sj
from sojourn.scenario.examples import FOLDER, summaries

BANK = str(FOLDER / "bank.toml")


@pytest.mark.parametrize("name", summaries())
def test_every_example_answers(name):
    result = sj.run(FOLDER / f"{name}.toml")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["task"] == summaries()[name][0]
    assert str(result) and "<p>" in result._repr_html_()


def test_the_bank_in_words(cli):
    code, out, _ = cli("run", BANK, "--set", "task=compare")
    assert code == 0
    assert "93.18 per hour" in out and "take_priority, else take_regular, else stand_by" in out
    assert "admit_everyone" in out and "never_queue_regular" in out


def test_json_is_one_object(cli):
    answer = json.loads(cli("run", BANK, "--json", "--set", "parameters.agents=7")[1])
    assert answer["bounds"][0] <= answer["cost"] <= answer["bounds"][1] < 93
    assert set(answer["seconds"]) == {"start", "build", "solve"}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("events.call_ends.rtae=1", 'unknown key "rtae" in events.call_ends; did you mean "rate"?'),
        ("parameters.agnets=7", 'did you mean "agents"?'),
        ("task=slove", 'did you mean "solve"?'),
        ("events.extra.cost=1", "events.extra.rate is missing"),
        ("state=3", "state = 3 should be a table"),
        ("tolerance=0", "tolerance"),
        ("format=2", "upgrade"),
        ("nothing", "needs a key and a value"),
    ],
)
def test_refusals(cli, setting, message):
    code, out, err = cli("run", BANK, "--set", setting)
    assert (code, out) == (2, "") and message in err


def test_examples_version_and_missing_files(cli):
    assert "bank" in cli("examples")[1]
    assert cli("examples", "bank")[1] == (FOLDER / "bank.toml").read_text()
    assert cli("--version")[1] == f"sojourn {sj.__version__}\n"
    assert cli("run", "absent.toml")[0] == 2


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_stops_cleanly():
    changes = ["--set", "method=value-iteration", "--set", "parameters.buffer=90", "--set", "parameters.arrivals=0.95"]
    command = [sys.executable, "-m", "sojourn", "run", str(FOLDER / "criss-cross.toml"), *changes]
    listen = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **listen) as process:
        try:
            next(line for line in process.stderr if "Cost between" in line)
            process.send_signal(signal.SIGINT)
            assert process.stderr.read().strip() == "Stopped."
            assert process.wait(30) == 130
        finally:
            process.kill()


def test_a_users_own_module_is_named(tmp_path):
    (tmp_path / "policies.py").write_text("")
    done = subprocess.run([sys.executable, "-c", "import sojourn"], cwd=tmp_path, capture_output=True, text=True)
    assert "policies.py hides sojourn's own package 'policies'; rename it." in done.stderr

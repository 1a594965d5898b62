import json
import subprocess
import sys

import pytest

QUESTION = ["staff", "--arrivals", "200/h", "--service", "3min"]
TARGET = ["--service-level", "80%", "--within", "20s"]


def test_the_decision_comes_first(cli):
    code, out, _ = cli(*QUESTION, *TARGET)
    assert code == 0
    assert out.startswith("Use 14 servers: the fewest with at least 80% starting service within 20 s.")


def test_json_has_the_figures_of_the_answer_and_its_neighbours(cli):
    patience = '{dist = "deterministic", mean = "1 min"}'
    _, out, _ = cli(*QUESTION, *TARGET, "--patience", patience, "--server-cost", "25/h", "--lost-customer", 8, "--json")
    answer = json.loads(out)
    assert answer["cost"] * 3600 == pytest.approx(25 * answer["servers"] + 8 * 200 * answer["loss_probability"])
    assert [other["servers"] - answer["servers"] for other in answer["neighbours"]] == [-2, -1, 1, 2]
    assert answer["near_best"][0] <= answer["servers"] <= answer["near_best"][1]
    assert (answer["method"], answer["exact"]) == ("exact", True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["staff", *TARGET], "--arrivals is missing"),
        (QUESTION, "needs a target"),
        ([*QUESTION, "--server-cost", "25/h"], "--lost-customer is missing"),
        ([*QUESTION, "--server-cost", 25, "--lost-customer", 1], "cost.server is a bare number"),
    ],
)
def test_refusals(cli, words, message):
    code, out, error = cli(*words)
    assert (code, out) == (2, "")
    assert message in error


def test_a_quick_question_loads_no_heavy_library():
    heavy = {"numba", "pandas", "pydantic", "rich", "scipy.stats", "scipy.integrate"}
    script = (
        "import atexit, sys; from sojourn.cli import main;"
        f"atexit.register(lambda: print(sorted({heavy} & set(sys.modules)))); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *QUESTION, *TARGET], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("\n[]\n")

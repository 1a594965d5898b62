import json
import os
import re

import pytest

import sojourn as sj
from mdp.errors import InputError
from sojourn.scenario.examples import example
from sojourn.scenario.tasks import TASKS

STAFF = ["staff", "--arrivals", "200/h", "--service", "3min", "--service-level", "0.8", "--within", "20s"]


def test_every_task_has_a_self_contained_report_with_the_decision_first(reports):
    assert set(reports) == set(TASKS)
    for path in reports.values():
        page = path.read_text(encoding="utf-8")
        assert page.index("<h1>") < page.index("<svg") < page.index("How this was found") < page.index("is assumed")
        assert not re.search(r'https?:|<script|<img|\x1b|href="(?!#|data:)|\bnan\b(?![^<]*")', page)
        assert len(page) < 300_000


def test_a_solution_is_set_against_the_models_own_rules(scenarios, reports):
    lines = sj.run(scenarios["compare"]).policies
    assert f"It saves {max(line.gap for line in lines.values()):.4g} per" in reports["solve"].read_text("utf-8")


def test_a_cost_given_per_day_is_shown_per_day(scenarios):
    result = sj.run(scenarios["staff"])
    assert f"a cost of {86400 * result.cost:,.0f}/day" in " ".join(repr(result).split())


def test_the_flag_writes_the_page_and_leaves_the_answer_alone(cli, tmp_path):
    code, out, err = cli(*STAFF, "--json", "--report", tmp_path / "out.html")
    assert code == 0 and "Wrote" in err
    assert f"Use {json.loads(out)['servers']} servers" in (tmp_path / "out.html").read_text("utf-8")
    assert cli(*STAFF, "--report", tmp_path / "out.html")[0] == 0


def test_fit_and_plan_take_the_flag(cli, scenarios, tmp_path):
    assert cli("fit", scenarios["fit"]["log"]["file"], "--report", tmp_path / "fit.html")[0] == 0
    assert cli("plan", scenarios["plan"]["table"]["file"], *STAFF[5:], "--report", tmp_path / "plan.html")[0] == 0
    assert sorted(os.listdir(tmp_path)) == ["fit.html", "plan.html"]


@pytest.mark.parametrize("name", ["missing/out.html", ".", "", "x" * 300 + ".html"])
def test_a_bad_place_is_refused_before_the_work(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    code, out, err = cli("run", "absent.toml", "--report", name)
    assert (code, out) == (2, "") and "report" in err and "absent" not in err


@pytest.mark.parametrize("name", ["scenario.html", "link.html", "calls.csv"])
def test_an_input_is_never_replaced(cli, tmp_path, name):
    (scenario := tmp_path / "scenario.html").write_text(example("overload"))
    (tmp_path / "link.html").symlink_to(scenario)
    (tmp_path / "calls.csv").write_text("arrival\n")
    before = (tmp_path / name).read_text()
    assert cli("run", scenario, "--report", tmp_path / name)[0] == 2
    assert (tmp_path / name).read_text() == before


def test_python_refuses_a_bad_place_too(scenarios, tmp_path):
    with pytest.raises(InputError, match="no folder"):
        sj.run(scenarios["admit"]).report(tmp_path / "missing" / "out.html")

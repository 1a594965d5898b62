import tomllib
from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import sojourn as sj
from mdp.errors import InputError
from sojourn.report.document import document
from sojourn.report.pictures.control.view import NOTHING, view
from sojourn.scenario.examples import example

BEDS = {"admit": sj.Choice({"n": 1}), "reject": sj.Choice(cost=5)}
MODEL = sj.Model(
    state={"n": 12},
    events={"arrival": sj.Event(4, choices=BEDS), "service": sj.Event("2 * min(n, 2)", move={"n": -1})},
    cost_rate="n",
)


def test_a_figure_shows_in_a_notebook_and_changes_no_setting(scenarios):
    before = dict(matplotlib.rcParams.copy())
    result = sj.run({**scenarios["allocate"], "stations": scenarios["allocate"]["stations"][:3]})
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert [bar.get_width() for bar in result.plot().axes[0].patches] == list(result.allocation.values())
    assert dict(matplotlib.rcParams.copy()) == before


def test_pictures_go_by_name():
    best = sj.solve(MODEL)
    heights = [bar.get_height() for bar in best.plot("time").axes[0].patches]
    assert heights == pytest.approx(best.distribution()["probability"][: len(heights)])
    with pytest.raises(InputError, match="arrival"):
        best.plot("arival")


@pytest.mark.parametrize("name", ["hospital-beds", "load-balancer", "bank", "criss-cross"])
def test_each_cell_shows_what_the_policy_does_and_the_time_spent(name):
    best = sj.run(tomllib.loads(example(name)), {"task": "solve"})
    seen, chances = view(best._run, 0), best.distribution()
    decision = best.model.checked.decisions[0].name
    for cell in np.argwhere((seen.choice != NOTHING) & (seen.time > 0)):
        state = {k: int(edges[i] + 0.5) for k, edges, i in zip(seen.variables, seen.edges, cell, strict=True)}
        state |= seen.held
        assert best.policy(state)[decision] == seen.labels[seen.choice[tuple(cell)]]
        here = np.all([chances[k] == level for k, level in state.items()], axis=0)
        assert seen.time[tuple(cell)] == pytest.approx(chances["probability"][here].sum(), abs=1e-6)
    assert len(set(seen.choice.flat) - {NOTHING}) > 1


def test_the_picture_is_of_a_free_choice_and_not_a_forced_one():
    best = sj.run(tomllib.loads(example("criss-cross")))
    seen = view(best._run, 0)
    busy = tuple(slice(int(name != "x2"), None) for name in seen.variables)
    assert {seen.labels[k] for k in seen.choice[busy].flat} >= {"class1", "class3"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"horizon": 3}, "policy at the start"),
        ({"discount_rate": 0.1}, "discounted"),
        ({"measures": {"size": "n"}, "constraints": {"size": {"max": 1.6}}}, "a mix, by chance"),
        ({"events": {"up": sj.Event(1, move={"n": 1}), "down": sj.Event(2, move={"n": -1})}}, "What to expect"),
        ({"events": {}}, "What to expect"),
    ],
)
def test_other_kinds_of_solution(changes, words):
    assert words in document(sj.solve(replace(MODEL, **changes)))


def test_a_long_queue_is_drawn_in_few_cells():
    choices = {"admit": sj.Choice({"n": 1}), "reject": sj.Choice(cost=1e7)}
    events = {"arrival": sj.Event(1, choices=choices), "service": sj.Event(1, move={"n": -1})}
    page = document(sj.solve(sj.Model(state={"n": 20_000}, events=events, cost_rate="n")))
    assert "values are grouped" in page and len(page) < 150_000

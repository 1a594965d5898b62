"""Other solvers, given an exported model, find our optimum."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import sojourn as sj
from mdp.exchange import drn, pairs
from sojourn.scenario.examples import FOLDER

SHOP = sj.Model(
    state={"a": 4, "b": 6},
    start={"a": 1, "b": 2},
    events={
        "first": sj.Event(1.1, choices={"admit": sj.Choice({"a": 1}), "reject": sj.Choice(cost=4)}),
        "second": sj.Event(
            0.7, when="a < 3", choices={"admit": sj.Choice({"b": 1}), "reject": sj.Choice(cost="6 + a / 3")}
        ),
        "leave": sj.Event("0.1 * a", move={"a": -1}, cost=2),
    },
    controls={
        "server": {
            "a": sj.Option(2, move={"a": -1}, when="a > 0"),
            "b": sj.Option(3, move={"b": -1}, when="b > 0", cost_rate=0.3),
            "idle": sj.Option(),
        }
    },
    cost_rate="a + 0.7 * b",
)
LINE = sj.Model(
    state={"n": sj.UNBOUNDED},
    events={"arrival": sj.Event(1.0, move={"n": 1})},
    controls={"speed": {"slow": sj.Option(1.2, move={"n": -1}), "fast": sj.Option(3, move={"n": -1}, cost_rate=5)}},
    cost_rate="n",
)
FLIP = {"on": sj.Event(2, move={"n": 1}), "off": sj.Event(2, move={"n": -1})}
AVERAGE = {
    "shop": SHOP,
    "profit": replace(SHOP, cost_rate="a + 0.7 * b - 9"),
    "unbounded": LINE,
    "periodic": sj.Model(state={"n": 1}, events=FLIP, cost_rate="1 + n"),
}
MODELS = AVERAGE | {f"{name}-discounted": replace(model, discount_rate=0.05) for name, model in AVERAGE.items()}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def optimum(model):
    return pytest.approx(sj.solve(model, tolerance=1e-9).cost, rel=1e-6)


@every_model
def test_solve_discrete_finds_the_optimum(model):
    arrays = sj.export(model)
    assert np.allclose(arrays.transitions.sum(axis=1), 1, rtol=0, atol=1e-14) and arrays.transitions.data.min() > 0
    found = sj.solve_discrete(
        arrays.transitions, arrays.rewards, states=arrays.states, actions=arrays.actions, discount=arrays.discount
    )
    assert -found.values[arrays.start] == optimum(model)


@pytest.mark.filterwarnings("ignore:infinite horizon")
@every_model
def test_quantecon_finds_the_optimum(model, tmp_path):
    from quantecon.markov import DiscreteDP

    sj.export(model, path := tmp_path / "model.npz")
    with np.load(path, allow_pickle=False) as file:
        saved = dict(file)
    factor = float(saved.get("discount", 1))
    problem = DiscreteDP(saved["rewards"], sparse.load_npz(path), factor, saved["states"], saved["actions"])
    if model.discount_rate:
        values = problem.solve("policy_iteration").v
    else:  # It has no average criterion, so this is damped relative value iteration on its operator.
        relative = np.zeros(problem.num_states)
        while np.ptp(values := problem.bellman_operator(relative) - relative) > 1e-8:
            relative += 0.9 * (values - values[0])
    assert -values[saved["start"]] == optimum(model)


@every_model
def test_storm_finds_the_optimum(model, tmp_path):
    stormpy = pytest.importorskip("stormpy")
    arrays = sj.export(model, path := tmp_path / "model.drn")
    built = stormpy.build_model_from_drn(str(path))
    (query,) = stormpy.parse_properties(arrays.query)
    result = stormpy.model_checking(built, query, environment=stormpy.environments.sound())
    assert list(built.initial_states) == [arrays.start]
    assert result.get_value(arrays.start) == pytest.approx(
        sj.solve(model, tolerance=1e-9).cost - arrays.offset, rel=1e-6
    )


def test_actions_and_states_map_back_to_names():
    model = MODELS["shop-discounted"]
    arrays, best = sj.export(model), sj.solve(model)
    found = sj.solve_discrete(
        arrays.transitions, arrays.rewards, states=arrays.states, actions=arrays.actions, discount=arrays.discount
    )
    assert arrays.levels[arrays.start].tolist() == [1, 2]
    for levels, labels in zip(arrays.levels.tolist(), arrays.labels[found.policy].tolist(), strict=True):
        ours = best.policy(dict(zip(arrays.variables, levels, strict=True)))
        assert [ours[name] or "" for name in arrays.decisions] == labels


def test_chunks_leave_no_seams(tmp_path, monkeypatch):
    sj.export(MODELS["shop-discounted"], tmp_path / "whole.drn")
    monkeypatch.setattr(drn, "_PAIRS_AT_ONCE", 7)
    monkeypatch.setattr(pairs, "_PAIRS_AT_ONCE", 5)
    sj.export(MODELS["shop-discounted"], tmp_path / "parts.drn")
    assert (tmp_path / "whole.drn").read_bytes() == (tmp_path / "parts.drn").read_bytes()


def test_refusals(tmp_path):
    switches = {f"switch{i}": {"off": sj.Option(), "on": sj.Option(1, move={"n": 1})} for i in range(70)}
    for model, path, cause in [
        (sj.Model(state={"n": 3}, controls=switches), None, "every combination"),
        (replace(SHOP, horizon=3), None, "horizon"),
        (replace(SHOP, measures={"m": "a"}, constraints={"m": {"max": 1}}), None, "constraints"),
        (replace(SHOP, discount_rate=1e-14), None, "discount_rate"),
        (SHOP, tmp_path / "model.csv", ".npz"),
        ("model.toml", None, "Model is needed"),
    ]:
        with pytest.raises(sj.InputError, match=cause):
            sj.export(model, path)


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = ["--policy", "p.csv", "--policy", "p.json", "--model", "m.drn", "--model", "m.npz", "--save", "s.json"]
    code, out, _ = cli("export", str(FOLDER / "criss-cross.toml"), "--set", "parameters.buffer=3", "--json", *outputs)
    answer = json.loads(out)
    assert code == 0 and answer["states"] == 64 and answer["query"] in (tmp_path / "m.drn").read_text()
    assert sorted(answer["written"]) == sorted(path.name for path in tmp_path.iterdir())
    table = json.loads((tmp_path / "p.json").read_text())["table"]
    assert table["0,0,2"] == sj.Policy.load("s.json")({"x3": 2}) == {"server1": "class3"}


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("bank", [], "nothing to write"),
        ("bank", ["--policy", "p.txt"], ".csv or .json"),
        ("bank", ["--policy", "p.json", "--save", "p.json"], "overwrite"),
        ("bank", ["--save", "scenario.toml"], "overwrite"),
        ("bank", ["--model", "missing/m.drn"], "no folder"),
        ("call-centre", ["--policy", "p.csv"], "control model"),
    ],
)
def test_the_command_refuses(cli, tmp_path, monkeypatch, name, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scenario.toml").write_bytes((FOLDER / f"{name}.toml").read_bytes())
    code, _, error = cli("export", "scenario.toml", *flags)
    assert code == 2 and cause in error and len(list(tmp_path.iterdir())) == 1

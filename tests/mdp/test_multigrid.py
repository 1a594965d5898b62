"""The iterative path against elimination and the linear program, on lattices of many shapes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sojourn as sj
from mdp.bellman import Iterate
from mdp.linear.banded import Banded
from mdp.linear.generator import Generator
from mdp.linear.occupancy import _by_multigrid
from mdp.solve import solve
from mdp.solvers.policy_iteration import with_multigrid
from mdp.solvers.progress import Progress
from queues.compiler.build import compile_model

rates = st.floats(0.2, 3.0)


@st.composite
def networks(draw):
    tops = {"a": draw(st.integers(4, 14)), "b": draw(st.integers(3, 9)), "phase": draw(st.integers(0, 2))}
    slow = draw(st.sampled_from([1e-3, 0.1, 10.0]))
    choices = {"a": sj.Choice({"a": 1}), "b": sj.Choice({"b": 1}), "drop": sj.Choice(cost=draw(st.floats(1, 60)))}
    model = sj.Model(
        state=tops,
        cost_rate=f"{draw(rates)} * a + {draw(rates)} * b ** {draw(st.integers(1, 2))}",
        events={
            "arrive": sj.Event(f"{draw(rates)} * (1 + phase)", choices=choices),
            "leave": sj.Event(f"{draw(st.sampled_from([0, 0.1]))} * a", move={"a": -1}, cost=2),
            "up": sj.Event(slow, move={"phase": 1}),
            "down": sj.Event(2 * slow, move={"phase": -1}),
        },
        controls={
            "server": {
                "idle": sj.Option(),
                "a": sj.Option(draw(rates), move={"a": -1, "b": draw(st.integers(0, 1))}),
                "b": sj.Option(draw(rates), move={"b": -1}, cost_rate=draw(st.floats(0, 2))),
            }
        },
    )
    return compile_model(model.checked, list(tops.values())).process


@settings(max_examples=60)
@given(networks(), st.sampled_from([0.0, 1e-10, 0.05]))
def test_the_tuned_path_agrees_with_the_linear_program(process, alpha):
    progress = Progress(1e-7, alpha)
    with_multigrid(Iterate(process, alpha), progress)
    sweep = progress.last
    reference = solve(process, alpha, 1e-9, "linear-program")
    assert sweep.low * (1 - 1e-9) <= reference.cost * (alpha or 1) <= sweep.high * (1 + 1e-9)
    assert sweep.high - sweep.low <= 1e-7 * sweep.low


@pytest.mark.parametrize("alpha", [0.0, 0.01])
def test_the_distribution_agrees_with_elimination(alpha):
    process = sj.run("scenarios/criss-cross.toml", {"parameters.buffer": 14})._run.compiled.process
    chain, start = Generator.of(process, solve(process).choice), np.arange(len(process)) == 0
    exact = Banded(chain, alpha or 1e-100).occupancy(start * 1.0)
    assert np.abs(_by_multigrid(chain, start * 1.0, alpha, 30.0) - exact).sum() < 1e-8

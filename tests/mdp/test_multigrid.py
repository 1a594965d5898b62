"""The iterative path against elimination and the linear program, on lattices of many shapes."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

import sojourn as sj
from mdp.bellman.blocks import Blocks
from mdp.bellman.iterate import Iterate
from mdp.chain import Chain
from mdp.components import Graph
from mdp.kernels import threads
from mdp.linear.banded import Banded
from mdp.linear.occupancy import by_multigrid
from mdp.process import Options, Process
from mdp.solve import solve
from mdp.solvers.policy_iteration import on_graph, on_lattice
from mdp.solvers.progress import Progress
from policies.control.settling.warm import warm_starts
from queues.compiler.build import compile_model
from sojourn.scenario.examples import FOLDER

CRISS_CROSS = FOLDER / "criss-cross.toml"
rates = st.floats(0.2, 3.0)


def criss_cross(buffer):
    return sj.run(CRISS_CROSS, {"parameters.buffer": buffer})._run.compiled.process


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
@given(networks(), st.sampled_from([0.0, 1e-10, 0.05]), st.sampled_from([on_lattice, on_graph]))
def test_the_tuned_path_agrees_with_the_linear_program(process, alpha, method):
    progress = Progress(1e-7, alpha)
    method(Iterate(process, alpha), progress)
    sweep = progress.last
    reference = solve(process, alpha, 1e-9, "linear-program")
    assert sweep.low * (1 - 1e-9) <= reference.cost * (alpha or 1) <= sweep.high * (1 + 1e-9)
    assert sweep.high - sweep.low <= 1e-7 * sweep.low


@pytest.mark.parametrize("on_the_lattice", [True, False])
@pytest.mark.parametrize("alpha", [0.0, 0.01])
def test_the_distribution_agrees_with_elimination(alpha, on_the_lattice):
    process = criss_cross(14)
    chain = Chain.of(process, solve(process).choice)
    exact = Banded(chain.generator, alpha or 1e-100).occupancy(np.arange(len(process)) == 0)
    found = by_multigrid(chain.generator, process.levels * on_the_lattice, chain.reachable, 0, alpha, 30.0, 1e-9)
    assert np.abs(found - exact).sum() < 1e-8


@given(networks(), st.sampled_from([0.0, 0.05]), st.integers(0, 99))
def test_a_sweep_in_blocks_agrees_with_one_in_twice_the_precision(process, alpha, seed):
    values = np.random.default_rng(seed).normal(size=len(process))
    quick, careful = Iterate(process, alpha, values), Iterate(process, alpha, values)
    careful.precise = True
    rough, fine = quick.sweep(), careful.sweep()
    assert np.abs(quick.residual - careful.residual).max() <= rough.rounding
    assert rough.low <= fine.low + fine.rounding and fine.high - fine.rounding <= rough.high
    assert np.array_equal(quick.choice, careful.choice)


@given(networks(), st.integers(0, 99))
def test_the_search_by_bits_agrees_with_scipy(process, seed):
    iterate = Iterate(process, 0.0, 30 * np.random.default_rng(seed).normal(size=len(process)))
    iterate.sweep()
    chain, state = Chain.of(process, iterate.choice).generator, seed % len(process)
    onward, back = (breadth_first_order(rates, state)[0] for rates in (chain.sparse(), chain.sparse().T))
    assert set(np.flatnonzero(Graph(chain).reached_from(state))) == set(onward)
    assert set(np.flatnonzero(Graph(chain).plainly_reaches(state))) == set(back)


def test_two_threads_agree_with_one(monkeypatch):
    process = criss_cross(24)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    alone = solve(process)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr(threads, "STATES_PER_THREAD", 500)
    shared = solve(process)
    assert max(alone.bounds[0], shared.bounds[0]) <= min(alone.bounds[1], shared.bounds[1])
    assert not shared.notes


def test_a_neighbour_saves_sweeps(monkeypatch):
    sweeps, sweep = [], Iterate.sweep
    monkeypatch.setattr(Iterate, "sweep", lambda iterate: sweeps.append(1) or sweep(iterate))

    def counted(arrivals):
        sweeps.clear()
        return sj.run(CRISS_CROSS, {"parameters.buffer": 24, "parameters.arrivals": arrivals}).cost, len(sweeps)

    cost, cold = counted(0.9)
    with warm_starts():
        counted(0.89)
        again, warm = counted(0.9)
    assert again == pytest.approx(cost, rel=1e-6)
    assert warm < cold


def test_a_large_process_with_no_lattice():
    random, size = np.random.default_rng(1), 6000
    targets = (np.repeat(np.arange(size), 8) + random.integers(-900, 900, 8 * size)) % size
    moves = sparse.csr_array((np.full(8 * size, 0.25), (np.arange(8 * size) // 4, targets)), (2 * size, size))
    state, action = np.divmod(np.arange(2 * size), 2)
    process = Process.from_options(Options(state, 0 * state, action, random.random(2 * size), moves))
    assert Blocks.of(process).lanes == 1
    assert solve(process, 0.01).cost == pytest.approx(solve(process, 0.01, method="value-iteration").cost, rel=2e-6)

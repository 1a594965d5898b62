"""Times one solver on one model, in a process of its own, and prints what it found as lines of JSON."""

import json
import resource
import signal
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from timeit import repeat

import models
import numpy as np

import sojourn as sj
from mdp import monitor
from mdp.bellman.iterate import Iterate
from queues.compiler.build import compile_model

LIMIT, TOLERANCE = 120, 1e-6


def say(**found):
    print(json.dumps(found), flush=True)


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def timed(solve):
    """The best of three runs, or one if it is slow. A run that reaches the limit ends the process."""
    best = np.inf
    for _ in range(3):
        signal.alarm(LIMIT)
        began = perf_counter()
        cost = solve()
        best = min(best, perf_counter() - began)
        signal.alarm(0)
        if best > 3:
            break
    say(seconds=best, cost=float(cost), bytes=peak_bytes())


def sojourn(model):
    """All that `sj.solve` does but build: the policy's distribution, its event rates and its words count too."""
    sj.solve(models.criss_cross(20))
    runs = []
    while len(runs) < 3 and sum(run["solve"] for run in runs) < 10:
        with monitor.watch() as watcher:
            best = sj.solve(model)
        runs.append(watcher.seconds)
        found = {"states": best.states, "cost": best.cost, "bounds": best.bounds}
        del best
        if len(runs) == 1:
            say(**found, bytes=peak_bytes())
    say(seconds=min(run["solve"] for run in runs), build=min(run["build"] for run in runs))


def value_iteration(model):
    timed(lambda: sj.solve(model, method="value-iteration").cost)


def sweep(model):
    """A sweep reads a state's cost and two floats of its value, writes its residual, and updates its labels."""
    process = compile_model(model.checked, model.checked.tops).process
    iterate, copy = Iterate(process, 0.0, process.cost**2), np.ones(4 * len(process))
    seconds, source = min(repeat(iterate.sweep, number=1, repeat=6)), copy + 1
    copying = min(repeat(lambda: np.copyto(copy, source), number=1, repeat=6))
    moved = (32 + 8 * process.decisions) * len(process)
    say(nanoseconds=1e9 * seconds / len(process), moved=moved / seconds, copied=2 * copy.nbytes / copying)


def storm(model):
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        arrays = sj.export(model, path := Path(folder, "model.drn"))
        began = perf_counter()
        built = stormpy.build_model_from_drn(str(path))
    query, sound = stormpy.parse_properties(arrays.query)[0], stormpy.environments.sound()
    say(build=perf_counter() - began, bytes=peak_bytes())

    def solve():
        found = stormpy.model_checking(built, query, only_initial_states=True, environment=sound)
        return found.get_value(arrays.start) + arrays.offset

    timed(solve)


def quantecon(model, method, cost):
    from quantecon.markov import DiscreteDP

    def problem(model):
        arrays = sj.export(model)
        return arrays, DiscreteDP(arrays.rewards, arrays.transitions, arrays.discount, arrays.states, arrays.actions)

    problem(replace(models.criss_cross(3), discount_rate=1))[1].solve(method)
    began = perf_counter()
    arrays, process = problem(model)
    say(build=perf_counter() - began, bytes=peak_bytes())
    # Its tolerance is absolute, so it is told the size of the answer.
    timed(lambda: -process.solve(method, epsilon=TOLERANCE * abs(float(cost)), max_iter=10**7).v[arrays.start])


if __name__ == "__main__":
    contestant, name, criterion, LIMIT, *arguments = sys.argv[1:]
    LIMIT = int(LIMIT)
    globals()[contestant](models.build(name, criterion == "discounted"), *arguments)

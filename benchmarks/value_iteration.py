"""The tuned solver against sojourn's own value iteration, on the criss-cross network with 226,981 states."""

import resource
from time import perf_counter

import sojourn as sj
from sojourn.scenario.examples import FOLDER

model = sj.run(FOLDER / "criss-cross.toml").model.with_parameters({"arrivals": 0.9, "buffer": 60})
seconds = {}
for method in ("auto", "value-iteration"):
    began = perf_counter()
    best = sj.solve(model, method=method)
    seconds[method] = perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{method}: {best.cost:.6f} in {best.bounds}, {seconds[method]:.2f} s, peak {peak:.0f} MB so far")
print(f"The tuned solver is {seconds['value-iteration'] / seconds['auto']:.1f} times as fast.")

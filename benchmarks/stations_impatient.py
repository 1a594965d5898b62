"""The cost of exact M/M/m+G as the station grows, and of Erlang C and A on arrays."""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from queues.distributions import Deterministic, Erlang, Exponential, Lognormal
from queues.stations.exponential.erlang import erlang_figures
from queues.stations.exponential.impatient import impatient
from queues.stations.station import Station


def seconds(call: Callable[[], object]) -> float:
    return min(timeit.repeat(call, number=1, repeat=15))


def main() -> None:
    worst = 0.0
    for patience in (Deterministic(0.5), Exponential(1), Erlang(2, 1), Lognormal(1, 4)):
        for ratio in (0.99, 1.0, 1.2):
            small, large = (
                seconds(partial(impatient, Station(arrival_rate=ratio * m, service=1, servers=m, patience=patience)))
                for m in (100, 100_000)
            )
            worst = max(worst, large / small)
            print(f"{patience!r:32} load/servers {ratio:4}: {small * 1e3:.2f} ms, {large * 1e3:.2f} ms")
    print(f"100,000 servers cost at most {worst:.2f} times what 100 do (the limit is 5)")
    load = np.random.default_rng(0).uniform(1, 500, 10_000)
    servers = np.ceil(load + np.sqrt(load))
    for name, mean in (("C", None), ("A", 2.0)):
        for only in (("loss_probability",), ("service_level",), None):
            cost = seconds(partial(erlang_figures, load, 1, servers, mean, 0.1, only=only)) / len(load)
            print(f"Erlang {name}, {only[0] if only else 'all figures'}: {cost * 1e6:.2f} us a value")


if __name__ == "__main__":
    main()

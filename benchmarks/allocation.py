"""How the time to allocate grows: 200 stations and 10,000 servers should take at most 30 times 20 and 1,000."""

import timeit

import numpy as np

import sojourn as sj


def seconds(count: int, patience: object) -> float:
    random = np.random.default_rng(0)
    sites = {
        f"site{k}": sj.Site(
            sj.Station(arrival_rate=random.uniform(20, 80), service=1, patience=patience),
            lost_customer=random.uniform(1, 5),
        )
        for k in range(count)
    }
    return min(timeit.repeat(lambda: sj.allocate(sites, 50 * count), number=1, repeat=2))


if __name__ == "__main__":
    for name, patience in {"Erlang A": 0.5, "fixed patience": sj.Deterministic(0.5)}.items():
        small, large = seconds(20, patience), seconds(200, patience)
        print(f"{name}: 20 stations {small:.3f} s, 200 stations {large:.3f} s, ratio {large / small:.1f} (at most 30)")

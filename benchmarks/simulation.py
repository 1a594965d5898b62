"""The station simulator against Ciw on M/M/40+M, on one thread, and its memory as the run grows.

Run with `python benchmarks/simulation.py`. Times are processor seconds, the best of three.
"""

import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import ciw

import sojourn as sj
from queues.simulation.workers import using

SERVERS, LEAST_RATIO = 40, 200


def simulate(customers: int) -> int:
    settings = sj.Simulation(customers=customers)
    station = sj.Station(
        arrival_rate=SERVERS, servers=SERVERS, service=1, patience=1, method="simulation", simulation=settings
    )
    return sj.evaluate(station).customers or 0


def simulate_with_ciw(customers: int) -> int:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(SERVERS)],
        service_distributions=[ciw.dists.Exponential(1)],
        reneging_time_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[SERVERS],
    )
    ciw.seed(0)
    ciw.Simulation(network).simulate_until_max_customers(customers, method="Arrive")
    return customers


def speed(run, customers: int) -> float:
    speeds = []
    for _ in range(3):
        began = time.process_time()
        speeds.append(run(customers) / (time.process_time() - began))
    return max(speeds)


def peak_megabytes(customers: int) -> float:
    tracemalloc.start()
    simulate(customers)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    with ThreadPoolExecutor(1) as one, using(one):
        simulate(1000)
        ours, theirs = speed(simulate, 10_000_000), speed(simulate_with_ciw, 20_000)
        short, long = peak_megabytes(5_000_000), peak_megabytes(50_000_000)
    print(f"customers a second: sojourn {ours:,.0f}, Ciw {ciw.__version__} {theirs:,.0f}, ratio {ours / theirs:,.0f}")
    print(f"peak memory allocated: {short:.1f} MB for 5 million customers, {long:.1f} MB for 50 million")
    return int(ours < LEAST_RATIO * theirs or long > 1.25 * short)


if __name__ == "__main__":
    sys.exit(main())

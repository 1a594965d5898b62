"""Every station approximation against long simulations. Prints the table in docs/methods/approximations.md."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import median
from typing import NamedTuple

import sojourn as sj
from queues.distributions import Distribution
from queues.stations.evaluation import Evaluation
from queues.stations.methods import APPROXIMATE

CUSTOMERS = 3_200_000
ROUGHEST = 0.1
"""A simulated figure whose 95% interval reaches further than this share of it judges nothing."""
SIMULATION = "The simulation's own precision"

# Boxma and de Waal's simulated losses and half-widths, in thousandths. For each scv of the service: fixed, Erlang-2
# and exponential patience (Tables 1, 2 and 3), each with the means 0.1, 0.5 and 1.
PUBLISHED = {
    0.00: ((71, 21, 13, 85, 50, 37, 91, 64, 54), (1, 1, 1, 1, 1, 1, 1, 1, 1)),
    0.25: ((75, 28, 14, 88, 54, 41, 94, 69, 57), (2, 2, 2, 2, 1, 1, 2, 2, 1)),
    0.50: ((77, 31, 16, 88, 58, 43, 94, 71, 60), (2, 1, 2, 2, 2, 2, 2, 2, 2)),
    0.75: ((78, 33, 19, 89, 57, 45, 95, 71, 62), (2, 2, 2, 2, 2, 2, 2, 2, 2)),
    1.25: ((78, 37, 22, 89, 63, 48, 95, 74, 62), (2, 2, 2, 2, 2, 2, 2, 2, 2)),
    1.50: ((81, 38, 24, 89, 65, 49, 96, 74, 65), (2, 3, 2, 2, 2, 2, 2, 2, 2)),
    1.75: ((78, 38, 24, 92, 63, 53, 96, 75, 65), (3, 2, 2, 3, 2, 2, 2, 3, 2)),
    2.00: ((81, 39, 27, 91, 63, 51, 95, 75, 68), (2, 3, 3, 2, 2, 2, 2, 2, 2)),
}


class Case(NamedTuple):
    simulated: Evaluation
    approximated: dict[str, Evaluation]


def two_moments(scv: float) -> Distribution:
    """Boxma and de Waal's service times. They do not say which hyperexponential; this one has balanced means."""
    if scv > 1:
        share = (1 + math.sqrt((scv - 1) / (scv + 1))) / 2
        return sj.Hyperexponential([0.5 / share, 0.5 / (1 - share)], [share, 1 - share])
    if scv > 1 / 3:
        return sj.Gamma(1, scv)
    return sj.Uniform(1 - math.sqrt(3 * scv), 1 + math.sqrt(3 * scv)) if scv else sj.Deterministic(1)


def boxma_de_waal() -> Iterator[sj.Station]:
    shapes = (sj.Deterministic(1), sj.Erlang(2, 1), sj.Exponential(1))
    for scv, shape, mean in product(PUBLISHED, shapes, (0.1, 0.5, 1)):
        yield sj.Station(arrival_rate=40, servers=40, service=two_moments(scv), patience=shape.scaled(mean))


def liu_kulkarni() -> Iterator[sj.Station]:
    services = (sj.Erlang(5, 1), sj.Hyperexponential([0.25, 0.5, 1, 1.25, 2], [0.2] * 5))
    for service, servers, load in product(services, (3, 10, 100), (0.4, 0.8, 1, 1.2)):
        yield sj.Station(arrival_rate=load * servers, servers=servers, service=service, patience=sj.Deterministic(2))


def varied() -> Iterator[sj.Station]:
    services = (sj.Deterministic(1), sj.Lognormal(1, 1), sj.Lognormal(1, 4))
    patiences = (sj.Uniform(0, 1), sj.Lognormal(2, 2))
    for service, patience, servers, load in product(services, patiences, (2, 10, 50), (0.8, 1, 1.3)):
        yield sj.Station(arrival_rate=load * servers, servers=servers, service=service, patience=patience)


def patient() -> Iterator[sj.Station]:
    services = (sj.Deterministic(1), sj.Gamma(1, 0.4), sj.Lognormal(1, 1), sj.Gamma(1, 2), sj.Lognormal(1, 4))
    sizes = ((2, 0.5), (2, 0.8), (10, 0.7), (10, 0.9), (50, 0.8), (50, 0.9))
    for service, (servers, load) in product(services, sizes):
        yield sj.Station(arrival_rate=load * servers, servers=servers, service=service)


COLUMNS = {
    "Boxma and de Waal: loss": (boxma_de_waal, "loss_probability"),
    "Boxma and de Waal: wait": (boxma_de_waal, "mean_wait_served"),
    "Liu and Kulkarni: loss": (liu_kulkarni, "loss_probability"),
    "Liu and Kulkarni: wait": (liu_kulkarni, "mean_wait_served"),
    "Varied: loss": (varied, "loss_probability"),
    "Varied: wait": (varied, "mean_wait_served"),
    "Patient: wait": (patient, "mean_wait_served"),
}


def measure(station: sj.Station, seed: int) -> Case:
    approximated = {}
    for method, formula in APPROXIMATE.items():
        if formula.unmet(station) is None:
            try:
                approximated[method] = sj.evaluate(replace(station, method=method))
            except sj.InputError:  # It would take too long. The cell says how many stations it covers.
                continue
    settings = sj.Simulation(seed=seed, customers=CUSTOMERS)
    return Case(sj.evaluate(replace(station, method="simulation", simulation=settings)), approximated)


def half_width(simulated: Evaluation, figure: str) -> float:
    low, high = simulated.intervals[figure]
    return (high - low) / 2


def errors(cases: list[Case], figure: str) -> dict[str, list[float]]:
    """Each method's relative errors, over the stations whose simulated figure is precise enough."""
    found: dict[str, list[float]] = {row: [] for row in (*APPROXIMATE, SIMULATION)}
    for simulated, approximated in cases:
        truth, width = getattr(simulated, figure), half_width(simulated, figure)
        if truth and width <= ROUGHEST * truth:
            found[SIMULATION].append(width / truth)
            for method, answer in approximated.items():
                if (value := getattr(answer, figure)) is not None:
                    found[method].append(abs(value / truth - 1))
    return found


def cell(found: list[float], stations: int) -> str:
    if not found:
        return ""
    typical, worst = (f"{100 * error:.{int(error < 0.0995)}f}" for error in (median(found), max(found)))
    return f"{typical} / {worst}" + (f" ({len(found)})" if len(found) < stations else "")


def table(columns: dict[str, dict[str, list[float]]]) -> str:
    rows = [["`method`", *columns], ["---"] * (len(columns) + 1)]
    for row in (*APPROXIMATE, SIMULATION):
        cells = [cell(column[row], len(column[SIMULATION])) for column in columns.values()]
        rows.append([f"`{row}`" if row in APPROXIMATE else row, *cells])
    rows.append(["Stations", *(str(len(column[SIMULATION])) for column in columns.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def against_published(cases: list[Case]) -> str:
    published = [pair for row in PUBLISHED.values() for pair in zip(*row, strict=True)]
    gaps, agreed = [], 0
    for (simulated, _), (loss, width) in zip(cases, published, strict=True):
        gaps.append(simulated.loss_probability - loss / 1000)
        # The published figure is rounded to a thousandth.
        agreed += abs(gaps[-1]) <= math.hypot(width / 1000, half_width(simulated, "loss_probability")) + 0.0005
    return (
        f"Against Boxma and de Waal's simulations: {agreed} of {len(gaps)} losses agree within the intervals; "
        f"mean difference {sum(gaps) / len(gaps):+.4f}, largest {max(gaps, key=abs):+.4f}."
    )


if __name__ == "__main__":
    families = dict.fromkeys(family for family, _ in COLUMNS.values())
    cases = {family: [measure(station, seed) for seed, station in enumerate(family())] for family in families}
    print(table({name: errors(cases[family], figure) for name, (family, figure) in COLUMNS.items()}))
    lossy = [case for family in cases.values() for case in family if case.simulated.loss_probability > 0.01]
    worst = max(errors(lossy, "loss_probability")["virtual-wait-2"])
    print(f"\nWhere over 1% are lost, the worst error of virtual-wait-2 in the loss is {worst:.0%}.")
    print(f"{against_published(cases[boxma_de_waal])}\nCPU time: {time.process_time():.0f} s")

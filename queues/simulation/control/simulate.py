"""Simulates several policies side by side, until each one's cost is known well enough."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mdp import monitor
from queues.language.batch import Decider
from queues.language.checked import Checked
from queues.simulation.control.outlook import outlook
from queues.simulation.control.program import translate
from queues.simulation.control.walk import COST, EVENTS, MEASURES, TIME, Walk, clocks_of
from queues.simulation.experiment import GROWTH, Estimate, Experiment
from queues.simulation.settings import Simulation

BLOCKS, LANES, CAP = 4, 16, 200_000_000
"""The replications, and the most events for each policy."""

WIDE_LANES, WIDE_CAP = 1024, 20_000_000
"""Where Python must be asked at nearly every step, it is asked about many replications at once."""

SHORTEST, SLOWEST_TICKS = 2_000, 20
"""Each replication has at least so many events, and time for its slowest event to occur so often."""

RUNAWAY = 20_000
"""A variable that has grown steadily to this level is taken to grow for ever."""

EVENTS_PER_LOOK = 1_000
"""For the upper limit on something never seen, so many events count as one independent look for it."""


@dataclass(frozen=True)
class Simulated:
    """One policy's estimates. They mean nothing if it `grows`."""

    cost: Estimate
    measures: dict[str, Estimate]
    samples: np.ndarray
    """Each replication's cost. Those of different policies are paired."""
    events: int
    precise: bool
    drifts: bool
    grows: str | None
    """A variable that grows without limit."""


def simulate(model: Checked, policies: Mapping[str, Decider], settings: Simulation) -> dict[str, Simulated]:
    """All policies run for the same time, on common random numbers. One that is plainly unstable drops out."""
    wide = len(model.variables) > 4 and any(translate(model, policy) is None for policy in policies.values())
    blocks, lanes, cap = (1, WIDE_LANES, WIDE_CAP) if wide else (BLOCKS, LANES, CAP)
    cap = settings.customers or cap
    pace, rates = _rates(model, policies)
    clocks = clocks_of(model, pace, 0.0 if model.horizon else model.discount_rate)
    period = model.horizon or 1 / (pace + math.fsum(rates) + model.discount_rate)
    shortest = 0.0 if model.horizon else SLOWEST_TICKS / max(min(rates, default=pace), model.discount_rate) / period
    running = {
        name: Experiment([Walk(model, policy, clocks, period, lanes, [settings.seed, k]) for k in range(blocks)], 8)
        for name, policy in policies.items()
    }
    found: dict[str, Simulated] = {}
    length = 8
    while running:
        for name, experiment in running.items():
            experiment.run_to(length)
            found[name] = _summary(model, experiment, length >= shortest, settings.goal)
            experiment.piece = max(round(2e6 * blocks * length / max(found[name].events, 1)), 1)
        running = {name: each for name, each in running.items() if not _ran_away(model, each, found[name])}
        events = max((found[name].events for name in running), default=cap)
        if events >= 0.99 * cap or length > 1e18 or (settings.stops_early and all(found[k].precise for k in running)):
            break
        monitor.report(f"Simulating: {events:,} events for each policy", events / cap)
        length = math.ceil(length * min(GROWTH, cap / max(events, 1)))
    return found


def _rates(model: Checked, policies: Mapping[str, Decider]) -> tuple[float, list[float]]:
    """The total rate out of the starting state, and the positive rates that can be known without running."""
    start, first = np.array(model.start)[:, None], 1 + len(model.measures)
    rows = np.array([outlook(model, policy, start)[0, first:] for policy in policies.values()])
    constants = [flow.rate.value for flow in model.flows if isinstance(flow.rate.value, float)]
    rates = [rate for rate in (*rows.max(axis=0).tolist(), *constants) if rate > 0]
    return float(rows.sum(axis=1).max()) or 1.0, rates


def _summary(model: Checked, experiment: Experiment, long_enough: bool, precision: float) -> Simulated:
    counted = experiment.counted
    events = round(sum(totals[:, EVENTS].sum() for totals in experiment.rounds))
    looks = max(counted[:, EVENTS].sum() / EVENTS_PER_LOOK, len(counted))

    def estimate(quantity: int) -> Estimate:
        seen = experiment.estimate(quantity, TIME)
        return seen if seen.mean or seen.error else Estimate(0.0, 3 / looks)

    rate, weight = estimate(COST), _weight(model)
    levels = {} if model.horizon else _unbounded(model)
    watched = () if model.horizon else (COST, *levels.values())
    drifts = any(experiment.drifts(quantity, TIME, precision) for quantity in watched)
    growing = (name for name, level in levels.items() if drifts and experiment.grows_steadily(level, TIME))
    return Simulated(
        cost=Estimate(weight * rate.mean, weight * rate.error),
        measures={name: estimate(MEASURES + index) for index, name in enumerate(model.measures)},
        samples=weight * counted[:, COST] / counted[:, TIME],
        events=events,
        precise=long_enough and events >= SHORTEST * len(counted) and rate.within(precision) and not drifts,
        drifts=drifts,
        grows=next(growing, None) if not model.discount_rate and events >= SHORTEST * len(counted) else None,
    )


def _ran_away(model: Checked, experiment: Experiment, found: Simulated) -> bool:
    return found.grows is not None and experiment.estimate(_unbounded(model)[found.grows], TIME).mean > RUNAWAY


def _unbounded(model: Checked) -> dict[str, int]:
    """Where each unbounded variable's level is totalled."""
    places = enumerate(zip(model.variables, model.tops, strict=True), MEASURES + len(model.measures))
    return {name: place for place, (name, top) in places if top is None}


def _weight(model: Checked) -> float:
    """The cost of a cost rate of 1."""
    if not model.discount_rate:
        return model.horizon or 1.0
    return -math.expm1(-model.discount_rate * (model.horizon or math.inf)) / model.discount_rate

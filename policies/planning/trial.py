"""Simulates a plan through the day, with the queue carried from each interval into the next.

A stretch is a run of intervals that all have arrivals, with no gap. It starts empty, and its last servers stay until
the queue is cleared. Arrivals are Poisson at each interval's rate, and a customer counts in the interval of arrival.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from mdp import monitor
from mdp.errors import InputError
from policies.planning.demand import Demand
from policies.planning.levels import FIGURES, Levels
from queues.distributions import Exponential
from queues.frozen import FrozenMapping
from queues.simulation import Simulation

CUSTOMERS = 5_000_000
"""About how many are simulated by default, if that makes from `FEWEST` to `MOST` replications."""
FEWEST, MOST = 10, 1000
STRETCH_COST = 1500
"""Setting up a stretch takes about as long as serving this many customers."""
LONGEST_STRETCH = 20_000_000


@dataclass(frozen=True, eq=False)
class Trial:
    """An entry for each interval, masked where no replication had a customer to measure."""

    replications: int
    customers: int
    figures: Mapping[str, np.ma.MaskedArray]
    intervals: Mapping[str, tuple[np.ma.MaskedArray, np.ma.MaskedArray]]
    """The ends of each figure's 95% interval."""
    overall: Mapping[str, tuple[float, float, float]]
    """Each figure over the whole plan, and the ends of its 95% interval."""
    missed: np.ndarray
    """Whether the whole of some figure's interval breaks the target."""
    doubtful: np.ndarray
    """Otherwise, whether a part of one does."""
    warnings: tuple[str, ...]


def simulate_plan(demand: Demand, levels: Levels) -> Trial:
    """Each figure is a ratio of totals over independent replications, with the delta method's interval."""
    settings, stretches = levels.station.simulation or Simulation(), _stretches(demand)
    volume = float(demand.volume.sum())
    if (longest := max((demand.volume[rows].sum() for rows in stretches), default=0)) > LONGEST_STRETCH:
        raise InputError(
            f"the table has {longest:,.0f} arrivals without a break, and simulate holds at most {LONGEST_STRETCH:,}; "
            "simulate a shorter period"
        )
    work = max(volume + STRETCH_COST * len(stretches), 1)
    wanted = settings.customers / max(volume, 1) if settings.customers else min(CUSTOMERS / work, MOST)
    replications = max(round(wanted), FEWEST)
    sums, customers = np.zeros((5, len(FIGURES), len(demand.start) + 1)), 0
    for number in range(replications):
        random = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(number,)))
        totals = np.zeros((2, *sums.shape[1:]))
        for done, rows in enumerate(stretches):
            share = (number + done / len(stretches)) / replications
            monitor.report(f"Simulating the plan: replication {number + 1:,} of {replications:,}", share)
            totals[:, :, rows] = _run(demand, levels, rows, random)
        totals[:, :, -1] = totals.sum(axis=2)
        top, bottom = totals
        sums += top, bottom, top * top, top * bottom, bottom * bottom
        customers += int(bottom[0, -1])
    found = {
        name: _estimate(name, sums[:, k], replications) for k, name in enumerate(FIGURES) if name in levels.figures
    }
    missed, doubtful = np.zeros((2, len(demand.start)), bool)
    for limit in levels.target.limits:
        low, high = (np.ma.filled(limit.allows(end[:-1]), True) for end in found[limit.figure][1:])
        missed |= ~low & ~high
        doubtful |= low != high
    doubtful &= ~missed
    warnings = []
    if settings.precision:
        warnings.append("simulation.precision does not apply to a plan; simulation.customers sets its length.")
    if doubtful.mean() > 0.5:
        warnings.append(
            f"{replications:,} replications cannot judge most intervals, and a few of those named may miss by chance; "
            f"simulate fewer days, or raise the simulation's customers above {customers:,}."
        )
    return Trial(
        replications=replications,
        customers=customers,
        figures=FrozenMapping({name: ends[0, :-1] for name, ends in found.items()}),
        intervals=FrozenMapping({name: (ends[1, :-1], ends[2, :-1]) for name, ends in found.items()}),
        overall=FrozenMapping({name: tuple(ends[:, -1].tolist()) for name, ends in found.items() if ends.count()}),
        missed=missed,
        doubtful=doubtful,
        warnings=tuple(warnings),
    )


def _stretches(demand: Demand) -> list[slice]:
    busy = demand.volume > 0
    touching = np.abs(demand.start[1:] - demand.start[:-1] - demand.length[:-1]) < 1e-3
    joined = busy[1:] & busy[:-1] & touching & (np.diff(demand.queue) == 0)
    firsts, lasts = np.flatnonzero(busy & ~np.append(False, joined)), np.flatnonzero(busy & ~np.append(joined, False))
    return [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def _run(demand: Demand, levels: Levels, rows: slice, random: np.random.Generator) -> np.ndarray:
    """The numerators, then the denominators, of the `FIGURES` in each interval of one stretch."""
    with monitor.phase("start"):
        from queues.simulation.station.line import SERVED, serve
    station, length, servers = levels.station, demand.length[rows], levels.servers[rows]
    edges, counts = np.append(0, np.cumsum(length)), random.poisson(demand.volume[rows])
    home = np.repeat(np.arange(len(length)), counts)
    arrivals = np.sort(edges[home] + length[home] * random.random(len(home)))
    shape = station.service or Exponential(1.0)
    service = shape.sample(random, len(home)) * (demand.handle_time[rows] / shape.mean)[home]
    patience = None if station.patience is None else station.patience.sample(random, len(home))
    fates = serve(arrivals, service, patience, servers=servers, changes=edges[1:-1], waiting_room=station.waiting_room)
    served = fates.outcome == SERVED
    home, wait = home[served], fates.wait[served]
    begins = arrivals[served] + wait
    busy = np.diff(_time_since(begins, edges) - _time_since(begins + service[served], edges))
    weights = (None, wait <= (station.within or 0.0), wait)
    taken, in_time, waited = (np.bincount(home, weight, len(length)) for weight in weights)
    # Those who finish a service after their shift are not counted as servers, so nor is their work.
    offered = servers * length
    return np.array([[in_time, counts - taken, waited, np.minimum(busy, offered)], [counts, counts, taken, offered]])


def _time_since(moments: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The sum of max(edge - moment, 0) over the moments, for each edge."""
    bins = np.searchsorted(edges, moments)
    count, total = (np.bincount(bins, weight, len(edges) + 1)[:-1].cumsum() for weight in (None, moments))
    return edges * count - total


def _estimate(name: str, sums: np.ndarray, replications: int) -> np.ma.MaskedArray:
    """Rows for the estimate and the two ends of its interval."""
    top, seen, top_top, top_bottom, bottom_bottom = sums
    bottom = np.where(seen > 0, seen, 1)
    ratio = top / bottom
    squares = np.maximum(top_top - 2 * ratio * top_bottom + ratio**2 * bottom_bottom, 0)
    half = special.stdtrit(replications - 1, 0.975) * np.sqrt(squares * replications / (replications - 1)) / bottom
    if name in ("service_level", "loss_probability"):
        # What never befell n customers may still have a chance of 3 / n.
        half = np.where((top == 0) | (top == seen), 3 / bottom, half)
    ends = np.clip([ratio, ratio - half, ratio + half], 0, np.inf if name == "mean_wait_served" else 1)
    return np.ma.masked_array(ends, np.tile(seen == 0, (3, 1)))

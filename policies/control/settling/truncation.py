"""Grows the truncation of unbounded variables until it no longer matters, or shows that the queue is unstable."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mdp.errors import InputError
from mdp.solvers.constrained import InfeasibleError
from policies.control.settling.run import Run
from policies.control.settling.stability import Watch, edge_chance
from queues.compiler.reach import MAX_STATES, TooManyStatesError
from queues.frozen import FrozenMapping
from queues.language.checked import MAX_LEVEL, Checked

NEGLIGIBLE = 1e-7
SETTLED = 1e-5
MAX_TOP = 5_000_000


@dataclass(frozen=True)
class Truncation:
    """How the unbounded variables were cut off. The solver's bounds do not include this error."""

    tops: Mapping[str, int] = field(default_factory=lambda: FrozenMapping({}))
    edge_probability: float = 0.0
    """The greatest chance that a variable is in the top eighth of its range."""
    error: float = 0.0
    """How far the cost moved when the truncation last grew: an estimate."""


@dataclass(frozen=True)
class Settled:
    run: Run
    truncation: Truncation
    measures: dict[str, float | None]
    """None for one that has no finite mean."""
    stable: bool | None
    """None where the long run was not examined."""


def first_tops(model: Checked) -> list[int]:
    """Small enough to be instant, and large enough to show a threshold that is seldom reached."""
    count, others = model.tops.count(None), math.prod(top + 1 for top in model.tops if top is not None)
    side = int(np.clip((2_000 / min(others, 100)) ** (1 / max(count, 1)), 8 if count < 6 else 2, 256))
    longest = np.abs([flow.step for flow in model.flows] or [model.start]).max(axis=0).tolist()
    return [
        start + max(side, min(side, 8) * step) if top is None else top
        for top, start, step in zip(model.tops, model.start, longest, strict=True)
    ]


def settle(model: Checked, run_at: Callable[[Sequence[int]], Run]) -> Settled:
    """Raises `UnstableError` where an average cost has no meaning."""
    tops = first_tops(model)
    unbounded = [index for index, top in enumerate(model.tops) if top is None]
    if not unbounded:
        run = run_at(tops)
        return Settled(run, Truncation(), dict(run.measures), True)
    average = not model.discount_rate and not model.horizon
    long_run = average or bool(model.measures and not model.horizon and not model.limits)
    stable: bool | None = True if long_run else None
    watch, before, confirmations = Watch(fatal=average), None, 0
    while True:
        try:
            run = _run(model, run_at, tops, grown=before is not None)
        except InfeasibleError:
            # A lower limit on a measure may need more room than the truncation gives.
            if math.prod(tops) > 20_000:
                raise
            tops = [2 * top if index in unbounded else top for index, top in enumerate(tops)]
            continue
        times = [run.time] if average or not stable else [run.time, run.measured_time]
        edges = {index: max(edge_chance(run.compiled, time, index) for time in times) for index in unbounded}
        crowded = [index for index in unbounded if edges[index] > NEGLIGIBLE]
        touched = [index for index in unbounded if edge_chance(run.compiled, None, index)]
        if crowded and stable:
            crowded = watch.worth_growing(run, crowded)
            if watch.unstable:
                stable = False
                continue
        if not crowded:
            previous = before if touched else (run.cost, run.measures)
            if previous is not None and _close(run.cost, previous[0], run):
                moved = [name for name, value in run.measures.items() if not _close(value, previous[1][name], None)]
                confirmations += 1
                if not moved or stable is False or confirmations > 4:
                    names = FrozenMapping({model.variables[index]: tops[index] for index in unbounded})
                    truncation = Truncation(names, max(edges.values()), abs(run.cost - previous[0]))
                    measures = {name: None if name in moved else value for name, value in run.measures.items()}
                    return Settled(run, truncation, dict.fromkeys(measures) if stable is False else measures, stable)
        before = run.cost, run.measures
        _demand_room(run, [index for index in crowded if edges[index] > 0.01])
        for index in crowded or touched:
            factor = max(_growth(run, time, index) for time in times) if crowded else 1.25
            tops[index] = math.ceil(tops[index] * factor)
        del run, times


def trusted_levels(run: Run) -> np.ndarray | None:
    """For each variable, the highest level at which the truncation's edge is too far off to bend the policy."""
    compiled = run.compiled
    if None not in compiled.model.tops:
        return None
    trusted = np.array(compiled.tops)
    for index, top in enumerate(compiled.model.tops):
        if top is None and edge_chance(compiled, None, index):
            tail = np.bincount(compiled.space.levels[index], run.time)[::-1].cumsum()[::-1]
            likely = int((tail > 100 * NEGLIGIBLE).sum())
            trusted[index] = max(min(likely, trusted[index] * 3 // 4), trusted[index] // 2, compiled.model.start[index])
    return trusted


def _run(model: Checked, run_at: Callable[[Sequence[int]], Run], tops: list[int], grown: bool) -> Run:
    reached = {name: top for name, top, own in zip(model.variables, tops, model.tops, strict=True) if own is None}
    cause = (
        f"the truncation has not settled at {', '.join(f'{name} = {top:,}' for name, top in reached.items())}: the "
        "queue is barely stable or not stable at all, or its cost has no finite mean; give the variables tops"
    )
    if grown and max(reached.values()) > MAX_TOP:
        raise InputError(cause)
    if max(reached.values()) > MAX_LEVEL:
        name = max(reached, key=reached.__getitem__)
        raise InputError(f"{name} would need levels above {MAX_LEVEL:,}; count it in larger units, or give it a top")
    try:
        return run_at(tops)
    except TooManyStatesError as error:
        raise TooManyStatesError(f"{cause} ({error})" if grown else str(error)) from None


def _demand_room(run: Run, full: list[int]) -> None:
    """Variables that are often at their tops need several times the room. Refuse now if that is hopeless."""
    states = len(run.compiled.space)
    if states * 1.6 ** len(full) > 2e6 and states * 2.5 ** len(full) > 2 * MAX_STATES:
        raise TooManyStatesError(
            f"the model has too many states: {len(full)} unbounded variables are still crowded at {states:,} states, "
            f"and the limit is {MAX_STATES:,}; give them tops, or use fewer"
        )


def _close(new: float, old: float, run: Run | None) -> bool:
    """Whether a figure has settled, allowing for the solver's own uncertainty about a cost near zero."""
    noise = 1e-9 if run is None else 2 * (run.bounds[1] - run.bounds[0] if run.bounds else run.error_estimate or 0.0)
    return abs(new - old) <= max(SETTLED * abs(new), noise, 1e-300)


def _growth(run: Run, time: np.ndarray, index: int) -> float:
    """The factor that would make the edge negligible, if the tail goes on falling as it does."""
    compiled, top = run.compiled, run.compiled.tops[index]
    edge, half = edge_chance(compiled, time, index), float(time[compiled.space.levels[index] > top // 2].sum())
    if edge <= NEGLIGIBLE:
        return 1.0
    if half < 5 * edge:
        return 2.0
    return float(np.clip(1 + 3 / 7 * math.log(3 * edge / NEGLIGIBLE) / math.log(half / edge), 1.25, 2.5))

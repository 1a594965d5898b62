"""Pictures for `plan`."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sojourn.plans.result import Plan
from sojourn.present.data.plan import HEADINGS
from sojourn.present.page import time_unit
from sojourn.report.pictures.canvas import BLUE, GREY, INK, ORANGE, RED, Picture, chart, legend, shares, whole

MOST_QUEUES, MOST_STEPS = 4, 400


def pictures(result: Plan) -> Iterator[Picture]:
    demand, dates = result.demand, result.source.start.astype("datetime64[D]")
    days, day_of = np.unique(dates, return_inverse=True)
    hours = result.levels.servers * demand.length / 3600
    clock = (result.source.start - dates) / np.timedelta64(1, "h")
    daily = demand.length.max() < 86400
    for queue in np.argsort(-np.bincount(demand.queue, hours), kind="stable")[:MOST_QUEUES] if daily else ():
        own = np.flatnonzero(demand.queue == queue)
        day = day_of[own][np.bincount(day_of[own], hours[own])[day_of[own]].argmax()]
        rows = own[day_of[own] == day]
        name = result.source.queues[queue] if result.source.queues else ""
        when = "the day" if len(days) == 1 else "the busiest day"
        when += f", {days[day].item():%a %Y-%m-%d}" * bool(result.source.dated) + f" ({name})" * bool(name)
        yield _day(result, rows, clock[rows], f"day {name}".strip(), when)
        if result.trial and result.trial.customers and result.levels.target.limits:
            yield _tried(result, rows, clock[rows], f"simulation {name}".strip(), when)
    if len(days) > 1 or not daily:
        yield _days(result, days, np.bincount(day_of, hours))


def _day(result: Plan, rows: np.ndarray, clock: np.ndarray, name: str, when: str) -> Picture:
    def draw(figure: Figure) -> None:
        axes = chart(figure, "", "servers")
        hours, thinned = _steps(clock, result.demand.length[rows] / 3600)

        def stairs(values: np.ndarray) -> np.ndarray:
            return np.maximum.reduceat(values[rows].astype(float), thinned).repeat(4) * np.tile(
                [0, 1, 1, 0], len(thinned)
            )

        def outline(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Without the drops to zero between intervals that touch."""
            joined = np.flatnonzero(np.isclose(hours[3:-1:4], hours[4::4]))
            inner = np.concatenate([4 * joined + 3, 4 * joined + 4])
            return np.delete(hours, inner), np.delete(stairs(values), inner)

        axes.fill_between(*outline(result.demand.load), color=GREY, alpha=0.45, linewidth=0, label="workload")
        axes.plot(*outline(result.levels.servers), color=BLUE, linewidth=1.6, label="at work")
        if result.levels.target.shrinkage:
            axes.plot(*outline(result.scheduled), "--", color=ORANGE, linewidth=1.3, label="to schedule")
        axes.set_ylim(bottom=0)
        whole(axes.yaxis)
        _clock(axes, hours[0], hours[-1])
        legend(figure)

    caption = (
        "The solid line is the number of servers to have at work. The grey area is how many the work alone would keep "
        "busy."
    )
    caption += " The dashed line adds cover for breaks and absence." * bool(result.levels.target.shrinkage)
    return Picture(name, f"The plan for {when}", caption, draw, 3.2)


def _steps(starts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four corners' times of each step drawn, and its first interval. Very short intervals share a step."""
    first = np.arange(0, len(starts), -(-len(starts) // MOST_STEPS))
    ends = np.maximum.reduceat(starts + lengths, first)
    return np.column_stack([starts[first], starts[first], ends, ends]).ravel(), first


def _tried(result: Plan, rows: np.ndarray, clock: np.ndarray, name: str, when: str) -> Picture:
    def draw(figure: Figure) -> None:
        trial, limit = result.trial, result.levels.target.limits[0]
        assert trial
        waits = limit.key == "max_mean_wait"
        scale, unit = time_unit(limit.value, units=True) if waits else (1.0, "")
        axes = chart(figure, "", HEADINGS[limit.figure] + f" ({unit})" * waits)
        lengths = result.demand.length[rows] / 3600
        hours, missed = clock + lengths / 2, trial.missed[rows]
        values, low, high = (
            each[rows].filled(np.nan) / scale for each in (trial.figures[limit.figure], *trial.intervals[limit.figure])
        )
        dense = len(rows) > MOST_STEPS
        axes.fill_between(hours, low, high, color=BLUE, alpha=0.2, linewidth=0, rasterized=dense)
        axes.plot(hours, values, ".-", color=BLUE, linewidth=1.2, markersize=3, label="simulated", rasterized=dense)
        axes.axhline(limit.value / scale, color=INK, linestyle="--", linewidth=1, label="target")
        if missed.any():
            axes.plot(hours[missed], values[missed], "X", color=RED, markersize=6, label="missed", rasterized=dense)
        if not waits:
            shares(axes.yaxis)
        _clock(axes, clock[0], clock[-1] + lengths[-1])
        legend(figure)

    caption = (
        "What customers would get when a queue left over from one interval spills into the next. The pale band is the "
        "simulation's margin of error. A cross marks an interval that clearly misses a target."
    )
    return Picture(name, f"The plan tried out on {when}", caption, draw, 3.2)


def _clock(axes: Axes, first: float, last: float) -> None:
    step = next((step for step in (0.25, 0.5, 1, 2, 3, 4) if last - first <= 5.5 * step), 6)
    axes.set(xticks=np.arange(np.ceil(first / step), last / step + 1e-9) * step, xlim=(first, last))
    axes.xaxis.set_major_formatter(lambda hour, _: "{:02}:{:02}".format(*divmod(round(60 * hour), 60)))


def _days(result: Plan, days: np.ndarray, hours: np.ndarray) -> Picture:
    def draw(figure: Figure) -> None:
        axes, since = chart(figure, "", "server hours"), (days - days[0]).astype(int)
        axes.vlines(since, 0, hours, color=BLUE, lw=min(200 / (since[-1] + 2), 40), rasterized=len(days) > MOST_STEPS)
        ticks = np.arange(0, since[-1] + 1, since[-1] // 2 or 1)
        labels = [str(days[0] + tick) if result.source.dated else f"day {tick + 1}" for tick in ticks]
        axes.set_xticks(ticks, labels, size=9)
        axes.set(xlim=(-0.7 - since[-1] / 50, 1.02 * since[-1] + 0.7), ylim=(0, None))

    return Picture("days", "Day by day", "Each bar is the hours of work that the plan asks for on one day.", draw, 2.7)

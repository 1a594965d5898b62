"""The answer to `plan`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sojourn.plans.intervals import WEEKDAYS
from sojourn.plans.result import Plan
from sojourn.present.page import Grid, Page, Tip, duration, number, percent
from sojourn.present.stations.staffing import goal_in_words

MOST_INTERVALS, MOST_DAYS, MOST_MISSES = 48, 14, 10
HEADINGS = {
    "service_level": "in time",
    "loss_probability": "lost",
    "mean_wait_served": "mean wait",
    "occupancy": "occupancy",
}


def fields(result: Plan) -> dict[str, Any]:
    columns, levels, trial = result.by_column(), result.levels, result.trial
    lists = [values.tolist() for values in columns.values()]
    answer = {
        "task": "plan",
        **{key: getattr(result, key) for key in ("intervals", "first_start", "peak_servers", "server_hours")},
        "scheduled_hours": result.scheduled_hours,
        "cost": result.cost,
        "method": levels.method,
        "formula": levels.formula,
        "exact": levels.exact,
        "columns": dict(result.source.columns),
        "skipped": dict(result.source.skipped),
        "notes": list(result.source.notes),
        "plan": [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)],
    }
    if trial:
        answer["simulation"] = {
            "replications": trial.replications,
            "customers": trial.customers,
            **{name: ends[0] for name, ends in trial.overall.items()},
            "intervals": {name: ends[1:] for name, ends in trial.overall.items()},
            "missed": result.names(np.flatnonzero(trial.missed)),
            "doubtful": result.names(np.flatnonzero(trial.doubtful)),
        }
    return answer


def page(result: Plan) -> Page:
    levels, source = result.levels, result.source
    goal = goal_in_words(levels.target, levels.station.within, units=True)
    aim = f"the {'cheapest' if levels.prices else 'fewest'}{f' with {goal}' if goal else ''}"
    headline = (
        f"Staff {_amount(result.server_hours)} server hours over {_count(result.intervals, 'interval')}, with "
        f"{_count(result.peak_servers, 'server')} at the peak: in each interval {aim}."
    )
    body: list[str | Grid] = [_by_interval(result) if result.intervals <= MOST_INTERVALS else _by_day(result)]
    if shrinkage := levels.target.shrinkage:
        body.append(f"With a shrinkage of {100 * shrinkage:.12g}%, schedule {_amount(result.scheduled_hours)} hours.")
    if result.cost is not None:
        body.append(f"Servers and lost customers cost {number(result.cost)} in all.")
    if result.intervals > MOST_INTERVALS:
        body.append(Tip("For every interval, use --out plan.csv or --json; in Python, .plan or .save(path)."))
    quality = "exact" if levels.exact else "estimated" if levels.method == "simulation" else "approximate"
    taken = "; ".join(f"{key} = {_quoted(headings)}" for key, headings in source.columns.items())
    method = [f"Columns: {taken}.", *source.notes]
    method += [f"Skipped {_count(count, 'row')}: {reason}." for reason, count in source.skipped.items()]
    method.append(f"Each interval is staffed for its own steady state, with {quality} figures ({levels.formula}).")
    if result.trial is None:
        method.append("Use --simulate to see what queues carried between intervals do.")
    return Page(headline, [*body, *_simulated(result)], method)


def _quoted(headings: str | tuple[str, ...]) -> str:
    return ", ".join(f'"{heading}"' for heading in ([headings] if isinstance(headings, str) else headings))


def _amount(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _figure(name: str, value: Any) -> str:
    value = None if value is np.ma.masked else value
    return duration(value, units=True) if name == "mean_wait_served" else percent(value)


def _names(result: Plan, rows: np.ndarray) -> list[str]:
    return [name.replace("T", " ", 1) if result.source.dated else name for name in result.names(rows)]


def _by_interval(result: Plan) -> Grid:
    demand, levels = result.demand, result.levels
    columns = {
        "start": _names(result, np.arange(result.intervals)),
        "volume": [_amount(volume) for volume in demand.volume],
        "servers": [f"{servers:,}" for servers in levels.servers],
    }
    if levels.target.shrinkage:
        columns["scheduled"] = [f"{servers:,.2f}" for servers in result.scheduled]
    for name, heading in HEADINGS.items():
        if name in levels.figures and levels.figures[name].filled(0).any():
            columns[heading] = [_figure(name, value) for value in levels.figures[name]]
    return Grid([list(columns), *zip(*columns.values(), strict=True)])


def _by_day(result: Plan) -> Grid:
    demand, servers = result.demand, result.levels.servers
    days, day_of = np.unique(result.source.start.astype("datetime64[D]"), return_inverse=True)
    hours = np.bincount(day_of, servers * demand.length) / 3600
    rows = [["day", "intervals", "volume", "peak servers", "server hours"] + ["missed"] * bool(result.trial)]
    for day in np.sort(np.argsort(-hours, kind="stable")[:MOST_DAYS]):
        among = np.flatnonzero(day_of == day)
        amounts = [len(among), demand.volume[among].sum(), demand.peak(servers, among), hours[day]]
        amounts += [result.trial.missed[among].sum()] if result.trial else []
        date = days[day].item()
        undated = WEEKDAYS[(date.day - 1) % 7] if result.source.weekly else f"day {(date - days[0].item()).days + 1}"
        name = f"{date:%a %Y-%m-%d}" if result.source.dated else undated
        rows.append([name, *map(_amount, amounts)])
    return Grid(rows, f"The {MOST_DAYS} busiest of {len(days):,} days" if len(days) > MOST_DAYS else "")


def _simulated(result: Plan) -> Iterator[str | Grid]:
    trial, limits = result.trial, result.levels.target.limits
    if trial is None or not trial.customers:
        return
    names = [limit.figure for limit in limits] or ["loss_probability"]
    overall = "; ".join(
        "{} {} ({} to {})".format(HEADINGS[name], *(_figure(name, value) for value in trial.overall[name]))
        for name in names
        if trial.overall.get(name, (None,))[0] is not None
    )
    yield f"Simulated {trial.replications:,} times with queues carried over, with 95% intervals: {overall}."
    if not limits:
        return
    missed, doubtful = np.flatnonzero(trial.missed), int(trial.doubtful.sum())
    close = f"; {doubtful:,} more cannot be told from it" if doubtful else ""
    yield f"The target is missed in {_count(len(missed), 'interval')} of {result.intervals:,}{close}."
    if len(missed):
        first = limits[0]
        excess = (trial.figures[first.figure][missed] - first.value) * (-1 if first.key == "service_level" else 1)
        worst = np.sort(missed[np.argsort(-excess.filled(0), kind="stable")[:MOST_MISSES]])
        rows = [["start", "servers", *(f"{HEADINGS[name]} (95% interval)" for name in names)]]
        for label, row in zip(_names(result, worst), worst, strict=True):
            ends = [[_figure(n, values[row]) for values in (trial.figures[n], *trial.intervals[n])] for n in names]
            rows.append([label, f"{result.levels.servers[row]:,}", *("{} ({} to {})".format(*end) for end in ends)])
        yield Grid(rows, f"The worst {MOST_MISSES}" if len(missed) > MOST_MISSES else "")

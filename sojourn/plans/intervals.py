"""Reads a table with a row for each interval."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from mdp.errors import InputError, suggest
from policies.planning import Demand
from queues.frozen import FrozenMapping
from queues.units import has_units, parse_time, shown
from sojourn.plans.columns import ENDS, HANDLE_TIMES, read_handle_times, read_starts, read_volumes, refusal, summands
from sojourn.plans.summer import elapsed, true_lengths
from sojourn.tables import Instants, Reading, Table, read_table
from sojourn.tables.reading import flag
from sojourn.tables.values.clocks import DAY, inclusive

KEYS = ("start", "end", "volume", "handle_time", "handle_time_unit", "group_by", "interval")
WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


@dataclass(frozen=True, eq=False)
class Intervals:
    """The demand in a table. Its starts count from 1970 if `dated`, else from the first midnight, or from Monday's."""

    demand: Demand
    clock: np.ndarray
    """The starts as the wall clock showed them, which repeats an hour when summer time ends."""
    dated: bool
    weekly: bool
    """Whether weekdays stand in place of dates."""
    queues: tuple[str, ...]
    """The name of each queue, if the rows were grouped."""
    table: Table
    rows: np.ndarray
    """The table's row for each interval."""
    columns: Mapping[str, str | tuple[str, ...]]
    skipped: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def start(self) -> np.ndarray:
        """As `datetime64`, to the second."""
        return np.rint(self.clock).astype(np.int64).astype("datetime64[s]")

    def labels(self, among: np.ndarray | slice) -> np.ndarray:
        """Starts in ISO 8601. Without dates they are times of day, after any weekday."""
        stamps = np.datetime_as_string(self.start[among])
        if self.dated:
            return stamps
        clocks = np.array([stamp[11:] for stamp in stamps], str)
        days = WEEKDAYS[(self.clock[among] // DAY).astype(int) % 7]
        return days + " " + clocks if self.weekly else clocks


def read_intervals(
    file: str | os.PathLike[str] | pd.DataFrame, service: float | None, keys: Mapping[str, Any]
) -> Intervals:
    """`keys` are those of a scenario's `[table]`. `service` is the handle time wherever the table has none."""
    known = [*KEYS, *(field.name for field in fields(Reading))]
    for key in keys:
        if key not in known:
            raise InputError(f'unknown key "{key}" for a table of intervals; {suggest(key, known)}')
    table = read_table(file, Reading(**{key: value for key, value in keys.items() if key not in KEYS}))
    notes: list[str] = []
    warnings: list[str] = []
    starts, moments, weekday = read_starts(table, keys.get("start"))
    volumes, volume, per = read_volumes(table, keys.get("volume"))
    start = _seconds(moments.start) + (0 if weekday is None else np.where(weekday < 0, np.nan, weekday * DAY))
    kept = _placed(table, start, volume)
    if (empty := kept & np.isnan(volume)).any():
        problem = f"{shown(volumes[0])} has no number, so the interval is taken as closed; if it is open, fill that in."
        warnings.append(str(refusal(table, empty, problem)))
    volume = np.where(kept, np.nan_to_num(volume), 0)
    handled = summands(table, "handle_time", keys.get("handle_time"), HANDLE_TIMES)
    handle_time = read_handle_times(table, handled, keys.get("handle_time_unit"), volume > 0, service, warnings)
    grouped = table.column("group_by", keys.get("group_by"), required=False)
    queues, queue = np.unique(table.text(grouped) if grouped else np.zeros(len(table)), return_inverse=True)
    clock = start.copy()
    if moments.dated:
        start[kept] = elapsed(clock[kept], queue[kept])
        if (start > clock).any():
            line = table.lines[np.argmax((start > clock) & (clock == clock[start > clock].min()))]
            notes.append(f"Line {line} repeats an hour as summer time ends; both passes of the hour are staffed.")
    rows = np.flatnonzero(kept)[np.lexsort((start[kept], queue[kept]))]
    _refuse_repeats(table, rows, start, queue, starts)
    ends = table.column("end", keys.get("end"), ENDS if moments.end is None else (), required=False)
    length = _lengths(table, moments, ends, keys.get("interval"), _gaps(start[rows], queue[rows]), notes)
    if (wrong := kept & ~(length > 0)).any():
        raise refusal(table, wrong, "the interval does not end after it starts; correct it")
    if not moments.dated and weekday is None:
        start = clock = _through_midnight(start, length, rows)
        rows = rows[np.lexsort((start[rows], queue[rows]))]
    _refuse_overlaps(table, rows, _gaps(start[rows], queue[rows]), length[rows])
    if per:
        volume = volume * length / per
        notes.append(f"{shown(volumes[0])} was read as a rate, not as the count in an interval.")
    if length[rows].min() >= DAY:
        warnings.append(
            "Each interval is a day or longer, and its arrivals are taken as spread evenly round the clock."
        )
    for key, parts in (("volume", volumes), ("handle_time", handled)):
        if len(parts) > 1:
            notes.append(f"The {key.replace('_', ' ')} is {' + '.join(map(shown, parts))}.")
    taken = {"start": _one(starts), "end": ends, "volume": _one(volumes), "handle_time": _one(handled)}
    taken["group_by"] = grouped
    return Intervals(
        demand=Demand(start[rows], length[rows], volume[rows], handle_time[rows], queue[rows]),
        clock=clock[rows],
        dated=moments.dated,
        weekly=weekday is not None,
        queues=tuple(queues) if grouped else (),
        table=table,
        rows=rows,
        columns=FrozenMapping({key: heading for key, heading in taken.items() if heading}),
        skipped=FrozenMapping(Counter(table.skipped) + Counter({"no start": int((~kept).sum())})),
        notes=(*table.notes, *notes),
        warnings=tuple(warnings),
    )


def _one(headings: list[str]) -> str | tuple[str, ...]:
    return headings[0] if len(headings) == 1 else tuple(headings)


def _seconds(moments: np.ndarray) -> np.ndarray:
    return np.round((moments - np.datetime64(0, "s")) / np.timedelta64(1, "s"), 3)


def _placed(table: Table, start: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """The rows that have a start. The others must be empty, or an unlabelled total."""
    kept = np.isfinite(start)
    lost = ~kept & (volume > 0) & ~np.isclose(volume, np.nansum(volume[kept]))
    if lost.any() or not kept.any():
        raise refusal(table, lost if kept.any() else ~kept, "the interval has no start; fill it in, or delete the row")
    return kept


def _gaps(start: np.ndarray, queue: np.ndarray) -> np.ndarray:
    """From each start to the next of the same queue."""
    return np.where(np.diff(queue) == 0, np.round(np.diff(start), 3), np.inf)


def _refuse_repeats(table: Table, rows: np.ndarray, start: np.ndarray, queue: np.ndarray, used: list[str]) -> None:
    repeats = np.flatnonzero(_gaps(start[rows], queue[rows]) == 0)
    if not len(repeats):
        return
    first, second = table.lines[rows[repeats[0] : repeats[0] + 2]]
    example = ""
    for heading in table.headings:
        codes, names = pd.factorize(table.cells[heading].iloc[rows])
        parts = 1 < len(names) <= max(2, len(rows) // 2) and any(re.search(r"[^\W\d]", str(name)) for name in names)
        if parts and not pd.MultiIndex.from_arrays([start[rows], codes]).has_duplicates:
            example = f", probably {shown(heading)}"
            break
    raise InputError(
        f"{table.source}: lines {first} and {second} have the same start under {' and '.join(map(shown, used))} "
        f"(repeats in all: {len(repeats):,}). For queues with their own servers, give {flag('group_by')} the column "
        f"that names them{example}. If they share servers, add their volumes into one row; if a row is a duplicate, "
        f"delete it; if a date or a time is in another column, name both with {flag('start')}"
    )


def _lengths(
    table: Table, moments: Instants, ends: str | None, interval: Any, gaps: np.ndarray, notes: list[str]
) -> np.ndarray:
    """As the rows say, else `interval`, else the commonest gap between starts."""
    start, length = _seconds(moments.start), np.full(len(table), np.nan)
    if ends:
        until = table.instants(ends)
        length = _seconds(until.start) - start
        length = length if until.dated and moments.dated else length % DAY
        length = inclusive(start, length)
    elif moments.end is not None:
        length = _seconds(moments.end) - start
    stated = np.isfinite(length)
    if moments.dated and stated.any():
        length[stated] = true_lengths(start[stated], length[stated])
    if interval is not None:
        usual = parse_time(interval, "interval", positive=True)
        if not has_units(usual):
            raise InputError(f'interval = {shown(interval)} needs a unit, as in "30min"')
        if (other := stated & ~np.isclose(length, usual)).any():
            raise refusal(table, other, f"the interval is not {shown(interval)} long; drop {flag('interval')}")
    elif stated[np.isfinite(start)].all():
        return length
    else:
        sizes, counts = np.unique(gaps[np.isfinite(gaps)], return_counts=True)
        if not len(sizes):
            raise InputError(f"{table.source} has one interval, of unknown length; give {flag('interval')}, like 30min")
        usual = float(sizes[counts.argmax()])
        if usual < 60 and not moments.dated:
            raise InputError(
                f"the starts in {table.source} are read as {usual:g} s apart; write them as times such as 08:15, "
                f"or confirm that with {flag('interval')}"
            )
        notes.append(f"An interval lasts {usual / 60:g} min, the commonest gap between starts.")
    return np.where(stated, length, usual)


def _through_midnight(start: np.ndarray, length: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Times of day that run through midnight are one night, which begins after their longest break."""
    order = rows[np.argsort(start[rows], kind="stable")]
    reached = np.maximum.accumulate(start[order] + length[order])
    breaks = start[order[1:]] - reached[:-1]
    if start[order[-1]] >= DAY or reached[-1] < start[order[0]] + DAY or breaks.max(initial=0) <= 0:
        return start
    return np.where(start <= start[order[breaks.argmax()]], start + DAY, start)


def _refuse_overlaps(table: Table, rows: np.ndarray, gaps: np.ndarray, length: np.ndarray) -> None:
    if len(early := np.flatnonzero(gaps < length[:-1] - 0.01)):
        at = early[0]
        raise InputError(
            f"{table.source}: the interval on line {table.lines[rows[at]]} lasts {length[at] / 60:g} min, but the one "
            f"on line {table.lines[rows[at + 1]]} starts {gaps[at] / 60:g} min after it; correct the times, or give "
            f"{flag('interval')} or, for intervals of several lengths, {flag('end')}"
        )

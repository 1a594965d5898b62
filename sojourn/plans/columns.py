"""Finds and reads the columns of an interval table, in the order of its rows."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mdp.errors import InputError
from queues.units import seconds_in, shown
from sojourn.tables import Instants, Table
from sojourn.tables.dates import weekday_of
from sojourn.tables.headings import unit_of
from sojourn.tables.reading import flag


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


TIMES = _names(
    """interval start, interval start time, start, start time, start datetime, start date time, period start, datetime,
    timestamp, time interval, time, time of day, time slot, slot, interval, period, half hour, hour, from, begin, ds,
    intervall, uhrzeit, zeit, beginn, heure, intervalle, hora, intervalo, tijd"""
)
DATES = _names("date, start date, call date, interval date, datum, fecha, data")
DAYS = _names("day, weekday, day of week, dow, tag, wochentag, jour, dia")
ENDS = _names("interval end, interval end time, end, end time, period end")
VOLUMES = _names(
    """calls offered, offered calls, offered, contacts offered, offered contacts, offered volume, nco, volume,
    call volume, contact volume, calls received, incoming calls, inbound calls, arrivals, calls, contacts, total calls,
    number of calls, forecast calls, forecast volume, forecast, transactions, requests, chats, tickets, customers,
    demand, count, calls per hour, arrivals per hour, anrufe, appels, llamadas, chamadas"""
)
HANDLE_TIMES = _names(
    """average handle time, avg handle time, average handling time, avg handling time, mean handle time, aht,
    forecast aht, handle time, handling time, average service time, avg service time, mean service time, service time,
    service, bearbeitungszeit, dmt, tmo"""
)


def refusal(table: Table, rows: np.ndarray, problem: str) -> InputError:
    """About the first of the marked rows."""
    more = f" (and {rows.sum() - 1:,} more)" if rows.sum() > 1 else ""
    return InputError(f"{table.source}, line {table.lines[rows.argmax()]}{more}: {problem}")


def read_starts(table: Table, named: Any) -> tuple[list[str], Instants, np.ndarray | None]:
    """The headings taken, the moments, and each row's weekday if the table has weekdays in place of dates."""
    names = [named] if not isinstance(named, list | tuple) else named
    if len(names) != 1:
        headings = [str(table.column("start", name)) for name in names]
        if len(headings) != 2 or not _is_weekdays(table, headings[0]):
            return headings, table.instants(headings), None
        date, time = headings[0], table.column("start", headings[1])
    else:
        time = table.column("start", names[0], TIMES, required=False)
        if named is not None and (alone := table.instants(str(time))).dated:
            return [str(time)], alone, None
        date = str(table.column("start", None, DATES + DAYS, required=False) or "")
    if time is None or not date or date == time:
        only = time or date or str(table.column("start", None, TIMES))
        return [only], table.instants(only), None
    if _is_weekdays(table, date):
        moments = table.instants(time)
        if moments.dated:
            return [time], moments, None
        return [date, time], moments, np.array([weekday_of(text) if text else -1 for text in table.text(date)])
    return [date, time], table.instants([date, time]), None


def _is_weekdays(table: Table, heading: str) -> bool:
    texts = set(table.text(heading)) - {""}
    return bool(texts) and all(weekday_of(text) >= 0 for text in texts)


def read_volumes(table: Table, named: str | None) -> tuple[str, np.ndarray, float | None]:
    """The heading, the numbers with NaN for an empty cell, and the seconds that they are per, if they are rates."""
    heading = str(table.column("volume", named, VOLUMES))
    if named is None and re.search("answer|handled|abandon", heading, re.I):
        raise InputError(
            f"{shown(heading)} in {table.source} does not count all who arrive; name the column of those offered "
            f"with {flag('volume')}"
        )
    closed = np.array([text.casefold() == "closed" for text in table.text(heading)])
    volume = np.where(closed, 0, _blanked(table, heading, closed).numbers(heading))
    if (wrong := (volume < 0) | np.isinf(volume)).any():
        raise refusal(table, wrong, f"{volume[wrong][0]:g} under {shown(heading)} is no volume; give 0 or more")
    per = re.search(r"(?:(?<![a-z])per[ _]?|/ ?)(hour|hr|h|minute|min|second|sec|s)(?![a-z])", heading, re.I)
    return heading, volume, seconds_in(per[1], heading) if per else None


def read_handle_times(
    table: Table, heading: str | None, unit: Any, busy: np.ndarray, service: float | None, warnings: list[str]
) -> np.ndarray:
    """Seconds, from the table or else the station's mean `service`; 0 where nobody arrives, whatever the cell holds."""
    if heading is None:
        if service is None:
            raise InputError(
                f"{table.source} has no usual heading for handle_time; name the column with {flag('handle_time')}, "
                "or give one time for all intervals, such as --service 3min (the key station.service)"
            )
        return np.where(busy, service, 0.0)
    times = _blanked(table, heading, ~busy).durations(heading, unit) if busy.any() else np.zeros(len(busy))
    if (times < 0).any():
        raise refusal(table, times < 0, f"the time under {shown(heading)} is negative; correct it")
    given = times > 0
    if (lacking := busy & ~given).any() and service is None:
        raise refusal(
            table,
            lacking,
            f"customers arrive, but {shown(heading)} is empty or 0; fill it in, or give a time for such intervals, "
            "such as --service 3min (the key station.service)",
        )
    if service is not None and given.any():
        rest = f"fills the gaps ({lacking.sum():,})" if lacking.any() else "is not used"
        warnings.append(f"Handle times come from {shown(heading)}; the station's mean service {rest}.")
    bare = unit is None and unit_of(heading) is None and not any(":" in text for text in table.text(heading)[:100])
    if bare and given.any() and times[given].max() < 20:
        warnings.append(
            f"All of {shown(heading)} is under 20 s; if those are minutes, give {flag('handle_time_unit')}."
        )
    return np.where(given, times, np.where(busy, service or 0.0, 0.0))


def _blanked(table: Table, heading: str, rows: np.ndarray) -> Table:
    if not rows.any():
        return table
    cells = table.cells.copy()
    cells[heading] = cells[heading].astype(object).mask(rows, "")
    return replace(table, cells=cells)

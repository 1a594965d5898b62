"""Finds and reads the columns of an interval table, in the order of its rows."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mdp.errors import InputError
from queues.units import seconds_in, shown
from sojourn.tables import Instants, Table
from sojourn.tables.headings import unit_of
from sojourn.tables.reading import flag
from sojourn.tables.values.dates import weekday_of

LARGEST = 1e15


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _forecast(names: list[str]) -> list[str]:
    return [
        *names,
        *(f"{word} {name}" for word in ("forecast", "forecasted", "fcst", "actual", "act") for name in names),
    ]


TIMES = _names(
    """interval start, interval start time, start interval, start, start time, start datetime, start date time,
    period start, datetime, timestamp, time interval, time, time of day, time slot, slot, interval, period, half hour,
    quarter hour, hour, hour of day, call hour, from, begin, ds, intervall, uhrzeit, zeit, zeitraum, beginn, heure,
    intervalle, tranche horaire, creneau, hora, intervalo, franja, ora, intervallo, tijd"""
)
DATES = _names("date, start date, call date, interval date, datum, fecha, data")
DAYS = _names("day, weekday, day of week, dow, tag, wochentag, jour, dia")
ENDS = _names("interval end, interval end time, end interval, end, end time, period end")
VOLUMES = _forecast(
    _names(
        """calls offered, offered calls, offered, offer, n offered, contacts offered, offered contacts, offered volume,
        nco, volume, call volume, contact volume, calls received, contacts received, contacts queued, calls queued,
        incoming calls, inbound calls, arrivals, calls, contacts, total calls, number of calls, forecast, transactions,
        interactions, requests, chats, tickets, customers, demand, count, calls per hour, arrivals per hour,
        angebotene anrufe, eingehende anrufe, angeboten, anrufvolumen, anrufe, appels presentes, appels offerts,
        appels recus, appels entrants, appels, llamadas ofrecidas, llamadas recibidas, llamadas, chamadas, chiamate,
        aangeboden"""
    )
)
HANDLE_TIMES = _forecast(
    _names(
        """average handle time, avg handle time, average handling time, avg handling time, mean handle time, aht,
        avg handle, average handle, handle time, handling time, average service time, avg service time,
        mean service time, service time, service, durchschnittliche bearbeitungszeit, ø bearbeitungszeit,
        bearbeitungszeit, dmt, tmo"""
    )
)
PARTS = {
    "volume": (
        _names("acd calls, calls answered, answered calls, answered, answer, calls handled, contacts handled, handled"),
        _names("aban calls, calls abandoned, abandoned calls, contacts abandoned, abandoned, abandon"),
    ),
    "handle_time": (
        _names("avg acd time, average talk time, avg talk time, avg talk, att"),
        _names("avg acw time, average after call work time, avg acw, acw, average wrap time, avg wrap time, avg wrap"),
        _names("average hold time, avg hold time, avg hold"),
    ),
}
"""What adds up to a column that the table lacks. The first two parts are needed."""


def summands(table: Table, key: str, named: Any, usual: list[str]) -> list[str]:
    """The headings of the columns that add up to `key`: most often one, and none if nothing is found."""
    if named is not None:
        return [str(table.column(key, name)) for name in (named if isinstance(named, list | tuple) else [named])]
    if heading := table.column(key, None, usual, required=False):
        return [heading]
    parts = [table.column(key, None, names, required=False) for names in PARTS[key]]
    return [part for part in parts if part] if all(parts[:2]) else []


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
        table = table if time is None else _with_whole_labels(table, time)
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


def _with_whole_labels(table: Table, heading: str) -> Table:
    """Some reports spread "1:00 - 1:30PM" over three columns, and only the last tells morning from afternoon."""
    following = table.headings[table.headings.index(heading) + 1 :][:2]
    if len(following) < 2 or set(table.sample(following[0])) != {"-"}:
        return table
    if not all(":" in text for text in table.sample(following[1])) or not following[1].startswith("column "):
        return table
    starts, ends = table.text(heading), table.text(following[1])
    return _with(table, heading, np.where((starts == "") | (ends == ""), starts, starts + "-" + ends))


def _is_weekdays(table: Table, heading: str) -> bool:
    texts = set(table.text(heading)) - {""}
    return bool(texts) and all(weekday_of(text) >= 0 for text in texts)


def read_volumes(table: Table, named: Any) -> tuple[list[str], np.ndarray, float | None]:
    """The headings, their sum with NaN for an empty row, and the seconds that it is per, if it is a rate."""
    headings = summands(table, "volume", named, VOLUMES) or [str(table.column("volume", None))]
    heading = headings[0]
    if named is None and len(headings) == 1 and re.search("answer|handled|abandon", heading, re.I):
        raise InputError(
            f"{shown(heading)} in {table.source} does not count all who arrive; name the column of those offered "
            f"with {flag('volume')}"
        )
    parts = np.array([_counts(table, heading) for heading in headings])
    if named is None and len(headings) > 1 and (np.nan_to_num(parts) % 1).any():
        table.column("volume", None)  # Shares, and not counts of those answered and abandoned.
    volume = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    per = re.search(r"(?:(?<![a-z])per[ _]?|/ ?)(hour|hr|h|minute|min|second|sec|s)(?![a-z])", heading, re.I)
    return headings, volume, seconds_in(per[1], heading) if per else None


def _counts(table: Table, heading: str) -> np.ndarray:
    closed = table.equal_to(heading, "closed")
    volume = np.where(closed, 0, _blanked(table, heading, closed).numbers(heading))
    if (wrong := (volume < 0) | (volume > LARGEST)).any():
        problem = f"{volume[wrong][0]:g} under {shown(heading)} is no volume; give one from 0 to {LARGEST:g}"
        raise refusal(table, wrong, problem)
    return volume


def _times(table: Table, heading: str, unit: Any, busy: np.ndarray) -> np.ndarray:
    times = _blanked(table, heading, ~busy).durations(heading, unit) if busy.any() else np.zeros(len(busy))
    if (wrong := (times < 0) | (times > LARGEST)).any():
        raise refusal(table, wrong, f"the time under {shown(heading)} is negative or absurdly long; correct it")
    return times


def read_handle_times(
    table: Table, headings: list[str], unit: Any, busy: np.ndarray, service: float | None, warnings: list[str]
) -> np.ndarray:
    """Seconds, from the table or else the station's mean `service`; 0 where nobody arrives, whatever the cell holds."""
    if not headings:
        if service is None:
            raise InputError(
                f"{table.source} has no usual heading for handle_time; name the column with {flag('handle_time')}, "
                "or give one time for all intervals, such as --service 3min (the key station.service)"
            )
        return np.where(busy, service, 0.0)
    heading, times = headings[0], np.nansum([_times(table, heading, unit, busy) for heading in headings], axis=0)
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
    clocks = [text for text in table.sample(heading) if ":" in text]
    if clocks and given.any() and np.median(times[given]) >= 3600 and not (times[given] % 60).any():
        warnings.append(
            f"{clocks[0]} under {shown(heading)} was read as hours and minutes. If a spreadsheet made that of "
            "minutes and seconds, format the column as h:mm or as text."
        )
    bare = unit is None and unit_of(heading) is None and not clocks
    if bare and given.any() and times[given].max() < 20:
        warnings.append(
            f"All of {shown(heading)} is under 20 s; if those are minutes, give {flag('handle_time_unit')}."
        )
    return np.where(given, times, np.where(busy, service or 0.0, 0.0))


def _blanked(table: Table, heading: str, rows: np.ndarray) -> Table:
    return _with(table, heading, table.cells[heading].mask(rows)) if rows.any() else table


def _with(table: Table, heading: str, column: Any) -> Table:
    cells = table.cells.copy(deep=False)
    cells[heading] = column
    return replace(table, cells=cells)

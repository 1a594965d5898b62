"""Moments and intervals, from one column or from a date and a time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mdp.errors import InputError
from sojourn.tables.cells import Column
from sojourn.tables.headings import spelling, unit_of
from sojourn.tables.values.clocks import DAY, halves, inclusive, iso_moments, read_clock, split_cells
from sojourn.tables.values.dates import read_dates
from sojourn.tables.values.numbers import Settle, number, read_numbers

_YEAR_1970, _YEAR_1980, _YEAR_2080 = 25569, 29221, 65746  # As a spreadsheet counts days.
_EPOCH = np.datetime64(0, "s")
_WANTED = "a date or a time, such as 2025-01-06 08:15"


@dataclass(frozen=True)
class Instants:
    """Times as the wall clock showed them. If they are not `dated`, they count from midnight on 1 January 1970."""

    start: np.ndarray
    end: np.ndarray | None
    dated: bool
    guessed_year: bool = False
    """Whether the dates had neither years nor weekdays, so that their weekdays are not known."""


class _Parts(NamedTuple):
    """For each row: days since 1970, and seconds. A part that the column lacks is None."""

    days: np.ndarray | None
    clock: np.ndarray | None
    length: np.ndarray | None = None
    offset: np.ndarray | None = None
    guessed_year: bool = False


def read_instants(
    columns: list[Column], settle: Settle, order: str | None, weekdays: Callable[[], np.ndarray | None], strict: bool
) -> Instants:
    if columns[-1].stamps is None and (ends := halves(columns[-1])):
        first, last = (read_instants([*columns[:-1], end], settle, order, weekdays, strict) for end in ends)
        seconds = (last.start - first.start) / np.timedelta64(1, "s")
        length = inclusive((first.start - _EPOCH) / np.timedelta64(1, "s"), seconds)
        return replace(first, end=first.start + (np.where(np.abs(length) < 1e9, length, np.nan) * 1e3).astype("m8[ms]"))
    parts = [_read(column, settle, order, weekdays, strict, len(columns) > 1) for column in columns]
    if len(parts) == 1:
        days, clock, length, offset, _ = parts[0]
    else:
        date, time = sorted(parts, key=lambda part: (part.days is None, part.clock is not None and _timed(part.clock)))
        if date.days is None or time.clock is None:
            raise InputError(
                f'"{columns[0].heading}" and "{columns[1].heading}" in {columns[0].source} are not a date and a time '
                "of day; name one column of each, or one that holds both"
            )
        _, clock, length, offset, _ = time
        days = _filled_down(date.days, time.clock, columns[parts[1] is date])
        if time.days is not None:
            days = np.where(np.isfinite(time.days), time.days, days)
    size = len(columns[0].codes)
    clock = np.zeros(size) if clock is None else clock
    whole = np.zeros(size) if days is None else days
    if offset is not None:
        clock = _in_one_zone(whole, clock, offset, columns[-1])
    end = None if length is None else _moments(whole, clock + length)
    return Instants(_moments(whole, clock), end, days is not None, any(part.guessed_year for part in parts))


def _timed(clock: np.ndarray) -> bool:
    return bool((clock > 0).any())


def _moments(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    known = np.abs(days * DAY + seconds) < 9e9
    nanos = np.where(known, days, 0).astype(np.int64) * DAY * 10**9
    nanos += np.rint(np.where(known, seconds, 0) * 1e9).astype(np.int64)
    return np.where(known, nanos.view("datetime64[ns]"), np.datetime64("NaT", "ns"))


def _filled_down(days: np.ndarray, clock: np.ndarray, column: Column) -> np.ndarray:
    """Merged cells and pivot tables give a date only on the first row of its day."""
    empty = ~column.filled[column.codes]
    if empty[0] or empty.mean() < 0.5 or not (np.diff(clock)[empty[1:]] >= 0).all():
        return days
    column.note(f'Empty cells under "{column.heading}" were given the date above them.')
    return days[np.maximum.accumulate(np.where(empty, 0, np.arange(len(days))))]


def _in_one_zone(days: np.ndarray, clock: np.ndarray, offset: np.ndarray, column: Column) -> np.ndarray:
    """Summer time moves the offset twice a year. More changes mean several zones, whose clocks cannot be mixed."""
    moment = days * DAY + clock - offset
    known = np.isfinite(moment)
    if not known.any():
        return clock
    steps = np.abs(np.diff(offset[known][np.argsort(moment[known], kind="stable")]))
    if steps.max(initial=0) <= 3600 and np.count_nonzero(steps) <= 1 + np.ptp(moment[known]) // (120 * DAY):
        return clock
    zones, counts = np.unique(offset[known], return_counts=True)
    zone = zones[counts.argmax()]
    column.note(f'"{column.heading}" mixes time zones; all were moved to the commonest, UTC{zone / 3600:+g}.')
    return np.where(known, clock - offset + zone, clock)


def _read(
    column: Column,
    settle: Settle,
    order: str | None,
    weekdays: Callable[[], np.ndarray | None],
    strict: bool,
    paired: bool,
) -> _Parts:
    if (stamps := iso_moments(column)) is not None:
        midnights = stamps.astype("datetime64[D]")
        days, clock = (midnights - _EPOCH) / np.timedelta64(1, "D"), (stamps - midnights) / np.timedelta64(1, "s")
        return _Parts(days[column.codes], clock[column.codes])
    sample = column.sample()
    numeric = 2 * sum(np.isfinite([number(text, "."), number(text, ",")]).any() for text in sample) > len(sample)
    # Decimal hours end in .25, .50 or .75, and the minutes of a clock do not stop at those.
    dotted = paired and all(re.fullmatch(r"\d\d?\.[0-5]\d(?:\.[0-5]\d)?", text) for text in sample)
    dotted = dotted and not re.search("dat|day", spelling(column.heading)) and np.isnan(column.typed).all()
    dotted = dotted and any(text[-2:] not in ("00", "25", "50") or len(text) > 5 for text in sample)
    if numeric and not dotted and not _are_digit_dates(column, sample, paired):
        parts = _from_numbers(column, read_numbers(column, settle, shares=False), paired)
    else:
        dates, clock, length, offset = split_cells(column)
        if dotted:
            dates, clock = [""] * len(dates), np.array([read_clock(text) for text in column.texts])
        days, guessed_year = read_dates(column, dates, order, weekdays)
        if np.isfinite(days).any():
            # A spreadsheet leaves out the time at midnight.
            timed = np.isfinite(clock).any()
            parts = _Parts(days, np.where(np.isnan(clock) & np.isfinite(days), 0, clock) if timed else None)
        else:
            # A spreadsheet's bare time can carry the date of its day zero.
            bare = np.array([not date or bool(re.search("1899|1900", date)) for date in dates])
            parts = _Parts(None, np.where(bare, clock, np.nan))
        stated = [part if np.isfinite(part).any() else None for part in (length, offset)]
        parts = _Parts(parts.days, parts.clock, stated[0], stated[1], guessed_year)
    column.check(np.isnan(sum(part for part in parts[:2] if part is not None)), strict, _WANTED)
    by_row = [None if part is None else part[column.codes] for part in parts[:4]]
    return _Parts(by_row[0], by_row[1], by_row[2], by_row[3], parts.guessed_year)


def _are_digit_dates(column: Column, sample: list[str], paired: bool) -> bool:
    """Whether numbers such as 990101 or 202501060815 spell dates, and are not counts of seconds."""
    heading = spelling(column.heading)
    if unit_of(column.heading) or (paired and re.search("time|zeit", heading) and "dat" not in heading):
        return False
    month, day = "(?:0[1-9]|1[012])", "(?:0[1-9]|[12][0-9]|3[01])"
    forms = rf"(?:19|20)\d\d{month}{day}(?:\d{{4}}|\d{{6}})?"
    if paired or re.search("dat|day", heading):
        forms += rf"|\d\d{month}{day}|(?:{day}{month}|{month}{day})(?:19|20)?\d\d"
    return sum(bool(re.fullmatch(forms, text)) for text in sample) >= 0.9 * len(sample)


def _from_numbers(column: Column, values: np.ndarray, paired: bool) -> _Parts:
    known = values[np.isfinite(values)]
    if not len(known):
        return _Parts(None, values)
    values = np.where(np.abs(values) < 1e20, values, np.nan)
    unit, middle, heading = unit_of(column.heading), np.sort(known)[len(known) // 2], spelling(column.heading)

    if re.search(r"\d", heading):  # "Interval (15 min)" gives a length, and no unit.
        unit = None

    def noted(what: str, days: np.ndarray | None, clock: np.ndarray) -> _Parts:
        column.note(f'The numbers in "{column.heading}" were read as {what}.')
        return _Parts(days, clock)

    for name, per_second in (("seconds", 1), ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if 5e8 < middle / per_second < 5e9 and known.min() > middle / 2:
            days, rest = np.divmod(values, DAY * per_second)
            return noted(f"{name} since 1970, in UTC", days, np.round(rest / per_second, 6))
    if unit is not None:
        return _Parts(None, np.where(np.abs(values * unit) < 9e9, values * unit, np.nan))
    whole, low, high = (known % 1 == 0).all(), known.min(), known.max()
    of_dates = bool(re.search("dat|day", heading)) or (paired and not re.search("time|zeit", heading))
    if low > _YEAR_1980 and high < _YEAR_2080 and (of_dates or (high - low < 1100 and not (paired and whole))):
        if whole and (not of_dates or np.isin(known // 100 % 100, range(1, 13)).all()):
            raise _bare(column, values)  # Seconds of the day, or a date of six digits that lost its leading zero.
        clock = np.round(values % 1 * DAY, 3)
        # Five or six decimals of a day cannot hold a whole second exactly.
        clock = np.rint(clock) if np.nanmax(np.abs(clock - np.rint(clock))) < 0.05 else clock
        return noted("a spreadsheet's days since 1900", np.floor(values) - _YEAR_1970, clock)
    if low >= 0 and high <= 1 and (paired or _are_minutes_of_a_day(known)):
        return noted("fractions of a day", None, np.round(values * DAY, 2))
    if whole and low >= 0 and 100 <= high <= 2400 and (known % 100 < 60).all():
        steps = np.diff(np.unique(known // 100 * 60 + known % 100))
        if paired or (len(steps) > 1 and np.median(steps) == steps.min() and steps.min() in (5, 10, 15, 20, 30, 60)):
            return noted("hours and minutes, hhmm", None, values // 100 * 3600 + values % 100 * 60)
    if not paired:
        return noted("seconds from the start", None, np.where(np.abs(values) < 9e9, values, np.nan))
    if whole and low >= 0 and not of_dates:
        fits = (known % 100 < 60).all() and (known // 100 % 100 < 60).all() and high < 240000
        if fits and (high > DAY or all(len(text) == 6 for text in column.texts if text)):
            return noted("hhmmss", None, values // 10000 * 3600 + values // 100 % 100 * 60 + values % 100)
        if not fits and 2400 < high <= DAY:
            return noted("seconds since midnight", None, values)
    raise _bare(column, values)


def _are_minutes_of_a_day(values: np.ndarray) -> bool:
    return np.allclose(values * 1440, np.rint(values * 1440), 0, 1e-3) and bool((values.round(4) != values).any())


def _bare(column: Column, values: np.ndarray) -> InputError:
    return column.refusal(
        np.isfinite(values),
        'is a bare number; write it like 2025-01-06 or 08:15, or end the heading with "(h)", "(min)" or "(s)"',
    )

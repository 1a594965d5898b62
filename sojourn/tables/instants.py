"""Moments and intervals, from one column or from a date and a time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mdp.errors import InputError
from sojourn.tables.cells import Column
from sojourn.tables.dates import read_dates
from sojourn.tables.headings import spelling, unit_of
from sojourn.tables.numbers import Settle, number, read_numbers

DAY = 86400
_YEAR_1970, _YEAR_1980, _YEAR_2080 = 25569, 29221, 65746  # As a spreadsheet counts days.
_WANTED = "a date or a time, such as 2025-01-06 08:15"
_HALF = r"[ap]\.? ?m\b\.?"
_TIME = rf"\d\d?(?::\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?{_HALF}| ?uhr| ?h\b)?|h\d\d|(?:\.\d\d){{0,2}} ?{_HALF})"
_DOTTED = r"\d\d?\.\d\d(?:\.\d\d)?"
_ZONE = r"(?: ?(?:z|utc|gmt)? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)| ?z)?(?: (?:[a-z]{1,3}t|utc)\b)?"
_TO = r" ?(?:[-\u2013\u2014~]|to|bis) ?"
_LABEL = re.compile(rf"(?P<date>.*?[ ,])??(?P<start>{_TIME}|{_DOTTED}){_TO}(?P<end>{_TIME}|{_DOTTED})")
_STAMP = re.compile(
    rf"(?P<date>.*?[ ,t_]|.*\d{{4}}:)??(?P<start>{_TIME}){_ZONE}(?P<year> \d{{4}}| \d+[-/.]\d+[-/.]\d+)?"
)
_STAMP_DOTTED = re.compile(rf"(?P<date>\S+\d,? )(?P<start>{_DOTTED})")
_COMPACT = re.compile(rf"(\d{{8}})[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?{_ZONE}")
_FIELDS = re.compile(r"(\d+)(?:[:h.](\d\d))?(?:[:.](\d\d(?:[.,]\d+)?))? ?([ap])?")


@dataclass(frozen=True)
class Instants:
    """Times as the wall clock showed them. If they are not `dated`, they count from midnight on 1 January 1970."""

    start: np.ndarray
    end: np.ndarray | None
    dated: bool


class _Parts(NamedTuple):
    """For each row: days since 1970, and seconds. A part that the column lacks is None."""

    days: np.ndarray | None
    clock: np.ndarray | None
    length: np.ndarray | None = None
    offset: np.ndarray | None = None


def read_instants(
    columns: list[Column], settle: Settle, order: str | None, weekdays: Callable[[], np.ndarray | None], strict: bool
) -> Instants:
    parts = [_read(column, settle, order, weekdays, strict, len(columns) > 1) for column in columns]
    if len(parts) == 1:
        days, clock, length, offset = parts[0]
    else:
        date, time = sorted(parts, key=lambda part: (part.days is None, part.clock is not None and _timed(part.clock)))
        if date.days is None or time.clock is None:
            raise InputError(
                f'"{columns[0].heading}" and "{columns[1].heading}" in {columns[0].source} are not a date and a time '
                "of day; name one column of each, or one that holds both"
            )
        _, clock, length, offset = time
        days = _filled_down(date.days, time.clock, columns[parts[1] is date])
        if time.days is not None:
            days = np.where(np.isfinite(time.days), time.days, days)
    size = len(columns[0].codes)
    clock = np.zeros(size) if clock is None else clock
    whole = np.zeros(size) if days is None else days
    if offset is not None:
        clock = _in_one_zone(whole, clock, offset, columns[-1])
    return Instants(
        _moments(whole, clock), None if length is None else _moments(whole, clock + length), days is not None
    )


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
    sample = [text for code in column.codes[:: max(1, len(column.codes) // 200)] if (text := column.texts[code])]
    numeric = 2 * sum(np.isfinite([number(text, "."), number(text, ",")]).any() for text in sample) > len(sample)
    # Decimal hours end in .25, .50 or .75, and the minutes of a clock do not stop at those.
    dotted = paired and all(re.fullmatch(r"\d\d?\.[0-5]\d(?:\.[0-5]\d)?", text) for text in sample)
    dotted = dotted and not re.search("dat|day", spelling(column.heading)) and np.isnan(column.typed).all()
    dotted = dotted and any(text[-2:] not in ("00", "25", "50") or len(text) > 5 for text in sample)
    if numeric and not dotted and not _are_digit_dates(column, sample, paired):
        parts = _from_numbers(column, read_numbers(column, settle, shares=False), paired)
    else:
        texts = [" ".join(text.lower().split()) for text in column.texts]
        labels = not _end_in_offsets(sample)
        dates, *times = zip(
            *(("", _clock(t), np.nan, np.nan) if dotted else _split(t, labels) for t in texts), strict=True
        )
        clock, length, offset = (np.array(part) for part in times)
        days = read_dates(column, list(dates), order, weekdays)
        if np.isfinite(days).any():
            # A spreadsheet leaves out the time at midnight.
            timed = np.isfinite(clock).any()
            parts = _Parts(days, np.where(np.isnan(clock) & np.isfinite(days), 0, clock) if timed else None)
        else:
            # A spreadsheet's bare time can carry the date of its day zero.
            bare = np.array([not date or bool(re.search("1899|1900", date)) for date in dates])
            parts = _Parts(None, np.where(bare, clock, np.nan))
        parts = _Parts(*parts[:2], *(part if np.isfinite(part).any() else None for part in (length, offset)))
    column.check(np.isnan(sum(part for part in parts[:2] if part is not None)), strict, _WANTED)
    return _Parts(*(None if part is None else part[column.codes] for part in parts))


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


def _end_in_offsets(sample: list[str]) -> bool:
    """Whether "-05:00" in "2025-01-06 08:00-05:00" is a zone: an interval's end would move with its start."""
    found = [match.groups() for text in sample if (match := re.search(r" (\d\d:\d\d) ?-((?:0\d|1[012]):[03]0)$", text))]
    starts, ends = ({pair[side] for pair in found} for side in (0, 1))
    return 2 * len(found) > len(sample) and (len(starts) > len(ends) or all(end < start for start, end in found))


def _split(text: str, labels: bool) -> tuple[str, float, float, float]:
    """A cell's date, as text; then in seconds its time of day, the length of its interval and its offset from UTC."""
    nan = np.nan
    # After seconds, or a T, "-05:00" is an offset and not the end of an interval.
    if (label := labels and _LABEL.fullmatch(text)) and not (
        label["date"] and label["start"].count(":") == 2 and label["end"].count(":") == 1
    ):
        start, end = _clock(label["start"]), _clock(label["end"])
        if label["end"].rstrip(".").endswith("m") and not label["start"].rstrip(".").endswith("m"):
            start = (end - (end - start) % (DAY / 2)) % DAY
        if np.isnan(start + end):
            return "?", nan, nan, nan
        # A label such as 08:00-08:14 or 08:00:00-08:14:59 includes its last minute or second.
        length = (end - start) % DAY or DAY
        length += 1 if length % 60 == 59 else 60 if length % 300 == 240 and start % 300 == 0 else 0
        return label["date"] or "", start, length, nan
    if stamp := _STAMP.fullmatch(text):
        date, clock, offset = (stamp["date"] or "") + (stamp["year"] or ""), _clock(stamp["start"]), stamp["offset"]
    elif stamp := _COMPACT.fullmatch(text):
        date, clock, offset = stamp[1], _clock(f"{stamp[2]}:{stamp[3]}:{stamp[4] or '00'}"), stamp["offset"]
    elif stamp := _STAMP_DOTTED.fullmatch(text):
        date, clock, offset = stamp["date"], _clock(stamp["start"]), None
    else:
        return text, nan, nan, nan
    return "?" if clock != clock else date, clock, nan, _offset(offset) if offset else 0 if text[-1] == "z" else nan


def _clock(text: str) -> float:
    if not (match := _FIELDS.match(text)):
        return np.nan
    hours, minutes, seconds = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if match[4]:
        if hours > 12:
            return np.nan
        hours = hours % 12 + 12 * (match[4] == "p")
    clock = 3600 * hours + 60 * minutes + seconds
    return clock if minutes < 60 and seconds < 61 and clock <= DAY else np.nan


@lru_cache(maxsize=100)
def _offset(text: str) -> float:
    digits = text[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
    return (3600 * int(hours) + 60 * int(minutes)) * (-1 if text[0] == "-" else 1)

"""The hours and weekdays to keep, as people write them."""

import re

from mdp.errors import InputError
from queues.fitting.log import DAY, WEEKDAYS
from queues.units import shown

_CLOCK = r"(\d{1,2})(?::([0-5]\d))?"
_TO = r"\s*(?:-|\u2013|\bto\b)\s*"
_SETS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}


def read_hours(hours: object) -> list[tuple[float, float]]:
    """Windows of the day that do not overlap, in seconds from midnight; each holds its start and not its end."""
    if hours is None:
        return [(0.0, DAY)]
    pair = isinstance(hours, list | tuple) and len(hours) == 2 and not re.search(_TO, f"{hours[0]}{hours[1]}")
    windows = []
    for text in ["-".join(_entries(hours))] if pair else _entries(hours):
        match = re.fullmatch(_CLOCK + _TO + _CLOCK, text)
        low, high = (3600.0 * int(match[k]) + 60 * int(match[k + 1] or 0) for k in (1, 3)) if match else (0.0, 0.0)
        if low == high or max(low, high) > DAY:
            raise InputError(f'hours = {shown(hours)} cannot be read; give a range such as "9-17" or "08:30-12:00"')
        windows += [(low, high)] if low < high else [(low, DAY), (0.0, high)]
    merged: list[tuple[float, float]] = []
    for low, high in sorted(windows):
        if merged and low <= merged[-1][1]:
            low, high = merged[-1][0], max(high, merged.pop()[1])
        merged.append((low, high))
    return merged


def read_weekdays(weekdays: object) -> list[int]:
    """Monday is 0."""
    days = []
    for text in _entries(weekdays):
        ends = [_day(word, weekdays) for word in re.split(_TO, _SETS.get(text, text), maxsplit=1)]
        days += [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def _day(word: str, weekdays: object) -> int:
    for day, name in enumerate(WEEKDAYS):
        if len(word) >= 2 and name.lower().startswith(word):
            return day
    raise InputError(f'weekdays = {shown(weekdays)} cannot be read; give names such as "Mon-Fri" or "Sat,Sun"')


def _entries(value: object) -> list[str]:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return [entry.strip().lower() for entry in text.split(",")]

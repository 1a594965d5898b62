"""Times, rates, shares and counts as people write them.

A value written with a unit becomes a `Measured`: a float in seconds, or per second, whose type records that it had
one. The record therefore survives copying, pickling and `dataclasses.replace`. An object that holds such values
lists them in `quantities()`, and `same_units` refuses a mix of measured and bare ones.
"""

import math
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from mdp.errors import InputError, suggest

_SPELLINGS = {
    1e-6: "us µs microsecond microseconds",
    1e-3: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min m mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
    604800.0: "wk week weeks",
}
_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
_SMALLEST = 1e-300
_NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
_TIME = re.compile(rf"({_NUMBER})\s*([^\W\d]+)")
_RATE = re.compile(rf"({_NUMBER})\s*(?:/|per\s)\s*+({_NUMBER})?\s*([^\W\d]+)")


class Measured(float):
    """A number in seconds, or per second, that was given with a unit. Arithmetic on it gives plain floats."""

    __slots__ = ()


class Daily(Measured):
    """A rate that was given per day or per week, so that answers can be too."""

    __slots__ = ()


def like(value: float, model: object) -> float:
    """`value`, computed from `model`, marked as measured if `model` is."""
    return Measured(value) if has_units(model) else float(value)


def shown(value: object) -> str:
    """A value as a message quotes it."""
    try:
        text = f'"{value}"' if isinstance(value, str) else str(value)
    except (ValueError, RecursionError):  # An integer of thousands of digits, or a list as deep.
        text = "..."
    return text if len(text) <= 80 else text[:77] + "..."


def written(value: float, unit: str = " s") -> float | str:
    """What parses back to `value`: text with `unit` if it is measured, else the bare number."""
    return f"{float(value)!r}".removesuffix(".0") + unit if isinstance(value, Measured) else float(value)


def seconds_in(unit: object, key: str) -> float:
    """The length of a named unit of time."""
    if (word := str(unit).strip().lower()) not in _SECONDS:
        raise InputError(
            f"{key} has the unknown unit {shown(str(unit))}; {suggest(word, ['ms', 's', 'min', 'h', 'day'])}"
        )
    return _SECONDS[word]


def parse_number(value: object, key: str, *, positive: bool = False, expected: str = "a number") -> float:
    """A finite number without a unit, at least 0 or, if `positive`, above it."""
    numeric = isinstance(value, Real) and not isinstance(value, bool)
    if not numeric and not (isinstance(value, str) and re.fullmatch(_NUMBER, value.strip())):
        raise InputError(f"{key} = {shown(value)} cannot be read; give {expected}")
    try:
        number = float(value)  # type: ignore[arg-type]
    except OverflowError:
        number = math.inf
    return _in_range(number, value, key, positive)


def parse_time(value: object, key: str, *, positive: bool = False) -> float:
    """A bare time, or the seconds in one such as "3 min"."""
    if isinstance(value, str) and (match := _TIME.fullmatch(value.strip())):
        seconds = float(match[1]) * seconds_in(match[2], f"{key} = {shown(value)}")
        return Measured(_in_range(seconds, value, key, positive))
    number = parse_number(value, key, positive=positive, expected='a time, such as 180, "3 min" or "20s"')
    return value if isinstance(value, Measured) else number


def parse_rate(value: object, key: str, *, positive: bool = False) -> float:
    """A bare rate, or the amount per second in one such as "200/h" or "425/30min"."""
    if isinstance(value, str) and (match := _RATE.fullmatch(value.strip())):
        period = float(match[2] or 1) * seconds_in(match[3], f"{key} = {shown(value)}")
        if not 0 < period < math.inf:
            raise InputError(f'{key} = {shown(value)} needs a period longer than 0, as in "425/30min"')
        kind = Daily if period >= _SECONDS["day"] else Measured
        return kind(_in_range(float(match[1]) / period, value, key, positive))
    number = parse_number(value, key, positive=positive, expected='a rate, such as 0.5, "200/h" or "425/30min"')
    return value if isinstance(value, Measured) else number


def parse_share(value: object, key: str) -> float:
    """A share from 0 to 1, written as 0.8 or "80%"."""
    if isinstance(value, str) and (match := re.fullmatch(rf"({_NUMBER})\s*%", value.strip())):
        share = _in_range(float(match[1]) / 100, value, key, False)
    else:
        share = parse_number(value, key, expected='a share, such as 0.8 or "80%"')
    if share > 1:
        raise InputError(f'{key} = {shown(value)} is more than the whole; give a share such as 0.8 or "80%"')
    return share


def parse_count(value: object, key: str, *, positive: bool = False) -> int:
    """A whole number, at least 0 or, if `positive`, at least 1."""
    number = parse_number(value, key, positive=positive, expected="a whole number")
    if not number.is_integer():
        raise InputError(f"{key} = {shown(value)} must be a whole number, such as {math.ceil(number)}")
    return int(number)


def parse_list(values: Any, key: str) -> list[Any]:
    """The entries of a list, tuple or one-dimensional array that has at least one."""
    entries = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(entries, list | tuple | range) or not entries:
        raise InputError(f"{key} = {shown(values)} must be a list with at least one entry")
    return list(entries)


def has_units(value: object) -> bool | None:
    """Whether a value, or an object that holds some, carried units; None if it has only bare zeros, or nothing."""
    return next((isinstance(number, Measured) for _, number in _leaves("", value)), None)


def same_units(values: Mapping[str, object]) -> bool | None:
    """Refuse a mix of measured and bare values, naming a key of each kind; else answer as `has_units` does.

    A value is a parsed time or rate, None, a sequence of values, or an object with `quantities()`.
    """
    first: dict[bool, str] = {}
    for key, value in values.items():
        for name, number in _leaves(key, value):
            first.setdefault(isinstance(number, Measured), name)
            if len(first) == 2:
                raise InputError(
                    f"{first[True]} has a unit but {first[False]} is a bare number; give every time and rate a unit "
                    '("3 min", "200/h", or unit = "s" in a distribution\'s table), or none of them'
                )
    return next(iter(first), None)


def _leaves(key: str, value: object) -> Iterator[tuple[str, object]]:
    if hasattr(value, "quantities"):
        for name, part in value.quantities().items():
            yield from _leaves(".".join(filter(None, (key, name))), part)
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _leaves(key, part)
    elif isinstance(value, Measured) or value:
        yield key, value


def _in_range(number: float, value: object, key: str, positive: bool) -> float:
    if not math.isfinite(number):
        raise InputError(f"{key} = {shown(value)} must be a finite number")
    if number < 0:
        raise InputError(f"{key} = {shown(value)} is negative; it must be {'above' if positive else 'at least'} 0")
    if positive and 0 < number < _SMALLEST:
        raise InputError(f"{key} = {shown(value)} is too small to compute with; give at least {_SMALLEST}")
    if positive and number == 0:
        raise InputError(f"{key} = {shown(value)} must be positive")
    return number + 0.0

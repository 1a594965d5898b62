"""Calendar dates, and the order of their day, month and year."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from functools import cache

import numpy as np

from sojourn.tables.cells import Column
from sojourn.tables.reading import flag

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    "monday montag lundi lunes lunedi maandag",
    "tuesday dienstag mardi martes martedi dinsdag",
    "wednesday mittwoch mercredi miercoles mercoledi woensdag",
    "thursday donnerstag jeudi jueves giovedi donderdag",
    "friday freitag vendredi viernes venerdi vrijdag",
    "saturday samstag samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)


def _by_prefix(names: tuple[str, ...]) -> dict[str, int]:
    found: dict[str, set[int]] = {}
    for place, words in enumerate(names):
        for word in words.split():
            for length in range(3, len(word) + 1):
                found.setdefault(word[:length], set()).add(place)
    return {prefix: min(places) for prefix, places in found.items() if len(places) == 1}


_MONTH = _by_prefix(_MONTHS)
_WEEKDAY = _by_prefix(_WEEKDAYS)
for _short in ("mo tu we th fr sa su", "mo di mi do fr sa so"):
    _WEEKDAY |= {word: place for place, word in enumerate(_short.split())}
_FILLERS = frozenset(("st", "nd", "rd", "th", "of", "at", "de", "t", "年", "月", "日"))
_EPOCH = dt.date(1970, 1, 1).toordinal()
_LEAP = 2000
_YEARLESS = re.compile(
    r"(?:[^\W\d]+\.?,? )?(?:\d\d?/\d\d?|\d\d?\.\d\d?\.|[^\W\d]{3,}\.?[ -]\d\d?(?:st|nd|rd|th)?"
    r"|\d\d?(?:st|nd|rd|th|\.)?[ -]?[^\W\d]{3,}\.?),? ?"
)
ORDERS = ("dmy", "mdy", "ymd")


def _tokens(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    return re.findall(r"[0-9]+|[^\W\d_]+", plain)


def weekday_of(text: str) -> float:
    """0 for a name of Monday, and so on; NaN for anything else."""
    return _WEEKDAY.get("".join(_tokens(text[:20])), np.nan)


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return np.nan
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
    try:
        return dt.date(full, int(month), int(day)).toordinal() - _EPOCH if 1900 < full < 2200 else np.nan
    except ValueError:
        return np.nan


def _readings(text: str) -> list[float]:
    """Days since 1970 in each of the orders, NaN where that gives no date, and then the weekday if one is written."""
    tokens = _tokens(text)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers and token not in _FILLERS]
    months = [word for word in words if word in _MONTH]
    month = months[-1] if months and len(numbers) == 2 else None
    if month:
        words.remove(month)
    days = [np.nan] * 3
    if len(words) > 1 or (words and words[0] not in _WEEKDAY):
        return [*days, np.nan]
    if month:
        one, other = numbers
        ahead = _day(other, str(_MONTH[month] + 1), one)
        behind = _day(one, str(_MONTH[month] + 1), other) if tokens.index(one) < tokens.index(month) else np.nan
        days = [behind] * 3 if len(one) == 4 else [ahead, ahead, ahead if np.isnan(behind) else behind]
    elif len(numbers) == 1 and len(digits := numbers[0]) in (6, 8):
        one, other, year = digits[:2], digits[2:4], digits[4:]
        days = [_day(year, other, one), _day(year, one, other), _day(digits[:-4], digits[-4:-2], digits[-2:])]
    elif len(numbers) == 3:
        a, b, c = numbers
        days = [_day(a, b, c)] * 3 if len(a) == 4 else [_day(c, b, a), _day(c, a, b), _day(a, b, c)]
    return [*days, _WEEKDAY[words[0]] if words else np.nan]


def read_dates(
    column: Column, texts: list[str], order: str | None, weekdays: Callable[[], np.ndarray | None]
) -> tuple[np.ndarray, bool]:
    """Days since 1970 for `texts`, the date in each distinct cell, and whether their year is a mere guess.

    `weekdays` gives each row's, if known.
    """
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts])
    table = np.array([_readings(text) for text in places])[codes]
    yearless = np.isnan(table[:, :3]).all() and any(map(_YEARLESS.fullmatch, places))
    if yearless:
        table = np.array([_readings(f"{text} {_LEAP}" if _YEARLESS.fullmatch(text) else "") for text in places])[codes]

    @cache
    def named() -> np.ndarray | None:
        return table[column.codes, 3] if np.isfinite(table[:, 3]).any() else weekdays()

    days = dict(zip(ORDERS, table.T, strict=False))
    if yearless:
        days = {name: _in_likeliest_year(days[name], column.codes, named()) for name in ORDERS[:2]}
        days["ymd"] = days["mdy"]
    compact = all(text.isdigit() for text in places if text)
    chosen = days[order or _order(column, days, named, compact)]
    if yearless and np.isfinite(chosen).any():
        why = "; their weekdays may be wrong" if named() is None else ", the nearest that fits their weekdays"
        first = _spelt(np.nanmin(chosen))
        column.note(f'The dates in "{column.heading}" have no year, and were taken to start on {first}{why}.')
    return chosen, bool(yearless and named() is None)


def _in_likeliest_year(days: np.ndarray, codes: np.ndarray, named: np.ndarray | None) -> np.ndarray:
    """Moves days of a leap year to the year nearest today that fits. They begin after their longest break."""
    if not (known := np.isfinite(days)).any():
        return days
    seen, place = np.unique(days[known], return_inverse=True)
    first = seen[np.diff(seen, prepend=seen[-1] - 366).argmax()]
    dates = [dt.date.fromordinal(int(day) + _EPOCH) for day in seen]
    today, options = dt.date.today(), []
    for year in range(today.year - 27, today.year + 2):
        moved = np.full(len(days), np.nan)
        years = (year + (seen < first)).tolist()
        moved[known] = np.array([_day(str(y), str(d.month), str(d.day)) for y, d in zip(years, dates, strict=True)])[
            place
        ]
        if np.isfinite(moved[known]).all():
            fitting = 0 if named is None else np.count_nonzero((moved[codes] + 3) % 7 == named)
            options.append((-fitting, abs(np.nanmin(moved) + _EPOCH - today.toordinal()), moved))
    return min(options, key=lambda option: option[:2])[2]


def _order(
    column: Column, days: dict[str, np.ndarray], weekdays: Callable[[], np.ndarray | None], compact: bool
) -> str:
    """The one order in which the dates make sense. `compact` dates have no separators."""
    counts = {name: int(np.isfinite(values[column.codes]).sum()) for name, values in days.items()}
    preferred = ("ymd", "dmy", "mdy") if compact else ORDERS
    left: list[str] = []
    for name in preferred:
        if counts[name] == max(counts.values()) and not any(np.array_equal(days[name], days[o], True) for o in left):
            left.append(name)
    remedy = f"give dmy, mdy or ymd with {flag('date_order')}"
    only = {name: np.isfinite(days[name]) & np.isnan(days[other]) for name, other in (ORDERS[:2], ORDERS[1::-1])}
    if left[0] != "ymd" and only["dmy"].any() and only["mdy"].any():
        rarer = min(only, key=counts.__getitem__)
        raise column.refusal(only[rarer], f"is in the order {rarer}, but other dates there are not; write all alike")
    if len(left) == 1:
        return left[0]
    differ = np.isfinite(days[left[0]]) & (days[left[0]] != days[left[1]])
    named = weekdays()
    why = "to fit the weekdays"
    if named is not None and (known := np.isfinite(named) & np.isfinite(days[left[0]][column.codes])).any():
        fits = {name: np.mean((days[name][column.codes][known] + 3) % 7 == named[known]) for name in left}
        if max(fits.values()) < 0.9:
            raise column.refusal(differ, f"is among dates that fit their weekdays in no order; {remedy}")
        left = [name for name in left if fits[name] == max(fits.values())]
    if len(left) > 1:
        runs = {name: _consecutive(days[name]) for name in left}
        if max(runs.values()) >= 0.5:
            left, why = [name for name in left if runs[name] == max(runs.values())], "to make the days consecutive"
    if len(left) > 1 and "ymd" in left:
        left, why = ["ymd"] if compact else [name for name in left if name != "ymd"], "as is usual for their form"
    if len(left) > 1:
        differ = np.isfinite(days[left[0]]) & (days[left[0]] != days[left[1]])
        code = column.codes[np.argmax(differ[column.codes])]
        options = " or ".join(_spelt(days[name][code]) for name in left)
        raise column.refusal(differ, f"could be {options}; {remedy}")
    column.note(f'The dates in "{column.heading}" were read in the order {left[0]}, {why}.')
    return left[0]


def _consecutive(days: np.ndarray) -> float:
    """The share of the gaps between days that are no longer than a long weekend."""
    gaps = np.diff(np.unique(days[np.isfinite(days)]))
    return float(np.mean(gaps <= 4)) if len(gaps) else 0.0


def _spelt(day: float) -> str:
    return f"{dt.date.fromordinal(int(day) + _EPOCH):%d %B %Y}".lstrip("0") if np.isfinite(day) else "no date"

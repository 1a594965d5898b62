"""Numbers and durations, in either decimal convention."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from mdp.errors import InputError
from queues.units import parse_time, seconds_in
from sojourn.tables.cells import Column
from sojourn.tables.headings import clock_of, unit_of
from sojourn.tables.reading import flag


def _form(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
# A whole column without thousands, joined by spaces; and a number in it whose mark cannot be one of thousands.
_UNGROUPED = {
    mark: (
        re.compile(rf"(?:[0-9]++(?:[{mark}][0-9]++)? )*+"),
        re.compile(rf"[0-9][{mark}](?:[0-9]{{4,}}|[0-9]{{1,2}} )"),
    )
    for mark in ".,"
}
_SMALL_HOURS = re.compile(r"(?:(?:1899|1900)-\d\d-\d\d (?=00:)(.*)|12(:\d\d:\d\d) ?am)", re.I)
_CLOCK = re.compile(r"(?:(\d+)(?: days?,? |[.:](?=\d+:\d+:)))?(?:(\d+):)?(\d*):([0-5]\d(?:[.,]\d+)?)")
_PART = re.compile(r"(\d[\d.,]*) ?([^\W\d]+)\.?,? ?")
Settle = Callable[[Column, list[str]], str]
"""Gives the decimal mark of some texts from a column."""


def number(text: str, mark: str) -> float:
    if not _FORMS[mark].fullmatch(text):
        return math.nan
    return value if math.isfinite(value := float(text.translate(_PLAIN[mark]))) else math.nan


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts cannot be read without."""
    marks: set[str] = set()
    for text in texts:
        if "." in text or "," in text:
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            marks.update(fits if len(fits) == 1 else ())
    return marks


def settle_mark(column: Column, texts: list[str], elsewhere: Callable[[str], str | None]) -> str:
    """The column's own decimal mark, else what `elsewhere` makes of a text such as 1,234."""
    shown = marks_shown(texts)
    either = [t for t in texts if ("." in t or "," in t) and all(form.fullmatch(t) for form in _FORMS.values())]
    if len(shown) == 1 or not (shown or either):
        return shown.pop() if shown else "."
    if not shown and (mark := elsewhere(either[0])):
        if mark not in either[0]:
            column.note(f'In "{column.heading}", {either[0]} was read as {number(either[0], mark):.10g}.')
        return mark
    odd = next(text for text in texts if marks_shown([text]) == {","}) if shown else either[0]
    cause = (
        "has a decimal comma, but other cells there have a decimal point"
        if shown
        else f"could be {number(odd, '.'):.10g} or {number(odd, ','):.10g}"
    )
    which = np.array([odd in text for text in column.texts])
    raise column.refusal(which, f'{cause}; give the decimal mark, "." or ",", with {flag("decimal")}')


def read_numbers(column: Column, settle: Settle, *, shares: bool = True) -> np.ndarray:
    """A value for each distinct cell; NaN for what is no number."""
    values, places = column.typed.copy(), np.flatnonzero(np.isnan(column.typed) & column.filled)
    texts = [column.texts[place] for place in places.tolist()]
    joined = " ".join(texts) + " "
    for mark, (plain, telling) in _UNGROUPED.items():
        if plain.fullmatch(joined) and joined.count(" ") == len(texts):
            witness = telling.search(joined)
            if mark not in joined or (witness and settle(column, [witness[0].strip()]) == mark):
                values[places] = np.array(joined.replace(",", ".").split(), dtype=float)
                return values
    scales = [100 if shares and text.endswith("%") else 1 for text in texts]
    texts = [text.removesuffix("%").rstrip() for text in texts] if shares else texts
    mark = settle(column, texts)
    values[places] = [number(text, mark) / scale for text, scale in zip(texts, scales, strict=True)]
    return values


def read_durations(column: Column, settle: Settle, unit: str | float | None) -> np.ndarray:
    """Seconds for each distinct cell. `unit`, else the heading's, is what a bare number counts."""
    scale = unit_of(column.heading) if unit is None else _unit(unit)
    values = read_numbers(column, settle, shares=False)
    if scale is None and (values > 0).any():
        _refuse_days(column, values)
        column.note(f'"{column.heading}" names no unit, and was read as seconds.')
    with np.errstate(over="ignore"):
        values *= scale or 1
    rest = {int(place): _elapsed(column.texts[place]) for place in np.flatnonzero(np.isnan(values) & column.filled)}
    clocks = {place: match for place, text in rest.items() if (match := _CLOCK.fullmatch(text.removeprefix("-")))}
    short = _short_clock(column, list(clocks.values()), scale)
    for place, match in clocks.items():
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
        if match[2] is None or minutes < 60:
            size = (3600 * hours + 60 * minutes + seconds) * (short if match[2] is None else 1) + 86400 * days
            values[place] = -size if rest[place].startswith("-") else size
    spelt = {place: parts for place, text in rest.items() if place not in clocks and (parts := _parts(text))}
    mark = settle(column, [amount for parts in spelt.values() for amount, _ in parts])
    for place, parts in spelt.items():
        values[place] = sum(number(amount, mark) * seconds for amount, seconds in parts)
    return np.where(np.isfinite(values), values, np.nan)


def _elapsed(text: str) -> str:
    """A spreadsheet may dress the duration 0:04:18 as a time of day: 12:04:18 AM, or 1899-12-30 00:04:18."""
    return (match[1] or f"0{match[2]}") if (match := _SMALL_HOURS.fullmatch(text)) else text


def _unit(unit: str | float) -> float:
    named = isinstance(unit, str) and unit.strip().isalpha()
    return seconds_in(unit, "the unit") if named else float(parse_time(unit, "the unit", positive=True))


def _parts(text: str) -> list[tuple[str, float]]:
    """The amounts and units in "3 min", "1h 5m" or "PT4M18S"."""
    text = text.removeprefix("PT")
    if not text[:1].isdigit() or _PART.sub("", text):
        return []
    try:
        return [(amount, seconds_in(unit.replace("μ", "u"), "")) for amount, unit in _PART.findall(text)]
    except InputError:
        return []


def _short_clock(column: Column, clocks: list[re.Match[str]], scale: float | None) -> int:
    """The seconds in the last field of a duration such as 12:30."""
    short = [match[0] for match in clocks if match[2] is None]
    if not short and len(clocks) > 2 and all(match[4][:2] == "00" for match in clocks):
        # A spreadsheet turns a typed 4:18 into 4:18:00.
        hours = np.array([bool(re.match(r"0*[1-9]\d*:", text)) for text in column.texts])
        if hours.any() and clock_of(column.heading) == "m":
            raise column.refusal(hours, "is in hours, unlike the heading; format the column as text, or rename it")
        if 2 * hours.sum() > len(clocks):
            column.note(f'In "{column.heading}", {clocks[0][0]} was read as hours, minutes and seconds.')
    if not short or len(short) < len(clocks):
        return 1
    if first := clock_of(column.heading):
        return 60 if first == "h" and "ss" not in column.heading.lower() else 1
    if scale is None:
        column.note(
            f'In "{column.heading}", {short[0]} was read as minutes and seconds; for hours and minutes, '
            'put "(h:mm)" in the heading.'
        )
    return 60 if scale == 3600 else 1


def _refuse_days(column: Column, values: np.ndarray) -> None:
    """A spreadsheet's time that lost its format is a fraction of a day, and a whole number of seconds."""
    days = values[values > 0]
    if days.max() < 1 and np.allclose(days * 86400, np.rint(days * 86400), 0, 0.01) and (days.round(5) != days).any():
        raise column.refusal(
            values > 0, 'looks like a fraction of a day; end the heading with its unit, "(days)" or "(s)"'
        )

"""Times of day as text: alone, after a date, or as the two ends of an interval."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from sojourn.tables.cells import Column

DAY = 86400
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
_LEADING_DATE = re.compile(r"([0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}[ Tt])(.+)")
_ISO = re.compile(r"(?:(?:19[7-9]|20\d)\d-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?Z?\|)++", re.ASCII)
_DATE = r"(?:\d+[-/.]\d+[-/.]\d+|\d\d?/\d\d?|\d\d?\.\d\d?\.|[^\W\d]{3,}\.? \d\d?|\d\d?\.?[ -][^\W\d]{3,})"
_BETWEEN = r"(?: (?:[-\u2013\u2014~]|to|bis) |[-/\u2013](?=\d+[-/.]\d+[-/.]\d))"
_RANGE = re.compile(rf"((?>.*?{_DATE}.*?\d:\d\d).*?){_BETWEEN}((?>.*?{_DATE}).*\d:\d\d.*)", re.I)


def iso_moments(column: Column) -> np.ndarray | None:
    """The distinct cells, if all are stored as moments or written in ISO 8601 in one zone; numpy reads those fast."""
    if column.stamps is not None:
        years = column.stamps[column.filled].astype("datetime64[Y]").astype(int) + 1970
        return column.stamps if len(years) and years.min() > 1900 and years.max() < 2200 else None
    texts = [text for text in column.texts if text]
    joined = "|".join(texts) + "|"
    if not _ISO.fullmatch(joined) or joined.count("|") != len(texts):
        return None
    try:
        return np.array([text.removesuffix("Z") for text in column.texts], dtype="datetime64[ns]")
    except ValueError:
        return None


def halves(column: Column) -> tuple[Column, Column] | None:
    """The starts and the ends, if the cells are like "2025-01-06 08:00 - 2025-01-06 08:15"."""
    sample = column.sample()[:20]
    if 2 * sum(bool(_RANGE.fullmatch(text)) for text in sample) <= len(sample):
        return None
    pairs = [match.groups() if (match := _RANGE.fullmatch(text)) else (text, text and "?") for text in column.texts]
    return column.part([pair[0] for pair in pairs]), column.part([pair[1] for pair in pairs])


def inclusive(start: Any, length: Any) -> Any:
    """An end such as 08:14 or 08:14:59 includes its last minute or second."""
    return length + (length % 60 == 59) + 60 * ((length % 300 == 240) & (start % 300 == 0))


def split_cells(column: Column) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    """`_split` of each distinct cell. What follows a date in digits recurs on every day, and is read once."""
    labels = not _end_in_offsets(column.sample())
    read: dict[tuple[str, str], tuple[str, float, float, float]] = {}
    dates, times = [], []
    for text in column.texts:
        head, tail = match.groups() if (match := _LEADING_DATE.fullmatch(text)) else ("", text)
        if (parts := read.get(key := (head[-1:], tail))) is None:
            whole = " ".join(text.lower().split())
            parts = _split(whole, labels)
            if head and parts[0] == head.lower():
                read[key] = parts
            else:
                head = parts[0]
        dates.append(head)
        times.append(parts[1:])
    clock, length, offset = np.array(times).T
    return dates, clock, length, offset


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
        start, end = read_clock(label["start"]), read_clock(label["end"])
        if label["end"].rstrip(".").endswith("m") and not label["start"].rstrip(".").endswith("m"):
            start = (end - (end - start) % (DAY / 2)) % DAY
        if np.isnan(start + end):
            return "?", nan, nan, nan
        return label["date"] or "", start, inclusive(start, (end - start) % DAY or DAY), nan
    if stamp := _STAMP.fullmatch(text):
        date, clock, offset = (stamp["date"] or "") + (stamp["year"] or ""), read_clock(stamp["start"]), stamp["offset"]
    elif stamp := _COMPACT.fullmatch(text):
        date, clock, offset = stamp[1], read_clock(f"{stamp[2]}:{stamp[3]}:{stamp[4] or '00'}"), stamp["offset"]
    elif stamp := _STAMP_DOTTED.fullmatch(text):
        date, clock, offset = stamp["date"], read_clock(stamp["start"]), None
    else:
        return text, nan, nan, nan
    return "?" if clock != clock else date, clock, nan, _offset(offset) if offset else 0 if text[-1] == "z" else nan


def read_clock(text: str) -> float:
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

"""The nights on which clocks change, in North America, Europe, Australia and New Zealand."""

import numpy as np

HOUR = 3600.0
_BACK = ((10, 25), (11, 1), (4, 1))
_FORWARD = ((3, 8), (3, 25), (9, 24), (10, 1))
"""Clocks change on the first Sunday from each month and day."""


def elapsed(start: np.ndarray, queue: np.ndarray) -> np.ndarray:
    """Seconds that never run back, for starts on the wall clock in the order of their rows.

    Where summer time ends and an hour is listed twice, its second pass and all that follows move an hour on.
    """
    rows = np.flatnonzero(_in_small_hours(start, _BACK))
    if len(rows) < 2:
        return start
    newest_first = np.median(np.sign(np.diff(start))) < 0
    rows = rows[::-1] if newest_first else rows
    again = np.delete(rows, np.unique(np.column_stack([start[rows], queue[rows]]), axis=0, return_index=True)[1])
    hours, moved = np.unique(start[again] // HOUR), start.copy()
    if not len(hours) or (np.diff(hours) < 24).any():
        return start
    moved[again] += HOUR
    return moved + HOUR * np.searchsorted(hours, start // HOUR)


def true_lengths(start: np.ndarray, length: np.ndarray) -> np.ndarray:
    """An interval in which the clocks change seems an hour shorter or longer than the others."""
    usual = np.median(length)
    back = np.isin(length, (usual - HOUR, usual - HOUR + 24 * HOUR)) & _in_small_hours(start, _BACK)
    forward = (length == usual + HOUR) & _in_small_hours(start + usual, _FORWARD)
    return np.where(back | forward, usual, length)


def _in_small_hours(start: np.ndarray, nights: tuple[tuple[int, int], ...]) -> np.ndarray:
    hours = start.astype(np.int64) // 3600 % (7 * 24) - 3 * 24  # Since Sunday began; 1970 began on a Thursday.
    found = (hours >= 1) & (hours <= 3)
    days = start[found].astype(np.int64).astype("datetime64[s]").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    month, day = months.astype(int) % 12 + 1, (days - months).astype(int) + 1
    found[found] = np.any([(month == m) & (day >= d) & (day < d + 7) for m, d in nights], axis=0)
    return found

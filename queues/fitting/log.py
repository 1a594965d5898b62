"""A record of customers, and the time during which it was kept."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from queues.frozen import FrozenMapping

HOUR, DAY = 3600.0, 86400.0
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
BUSY = 10
"""Where a day or an hour of the day usually has this many arrivals, one with none was closed and not just quiet."""


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Log:
    """An entry for each customer, in order of arrival. Times are seconds; one that is not known is NaN."""

    arrival: np.ndarray
    """Counted from the first midnight, as a count from 1970 would lose the fractions of a microsecond."""
    served: np.ndarray
    """False for those who abandoned."""
    service: np.ndarray | None = None
    wait: np.ndarray | None = None
    group: np.ndarray | None = None
    spans: np.ndarray
    """The start and the end of each stretch of time in which an arrival would have been kept."""
    first_day: np.datetime64 | None = None
    """None if the arrivals have no dates."""
    name: str = "the log"
    rows: int
    skipped: Mapping[str, int] = field(default_factory=lambda: FrozenMapping({}))
    columns: Mapping[str, Any] = field(default_factory=lambda: FrozenMapping({}))
    """The heading taken for each key."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __len__(self) -> int:
        return len(self.arrival)

    def __repr__(self) -> str:
        return f"<Log of {len(self):,} customers from {self.name!r}>"

    @property
    def duration(self) -> float:
        """How long the log was kept."""
        return float(np.diff(self.spans).sum())

    @property
    def service_times(self) -> np.ndarray:
        """The positive ones, of served customers."""
        return np.empty(0) if self.service is None else self.service[self.served & (self.service > 0)]

    def observed(self, starts: np.ndarray, length: float) -> np.ndarray:
        """How much of each interval lies in the spans."""
        if not len(self.spans):
            return np.zeros(len(starts))
        totals = np.concatenate([[0.0], np.cumsum(np.diff(self.spans))]).repeat(2)[1:-1]
        before, after = (np.interp(times, self.spans.ravel(), totals) for times in (starts, starts + length))
        return np.where(after - before > 1e-7, after - before, 0.0)

    def only(self, kept: np.ndarray) -> "Log":
        """Some of the customers, over the same spans."""
        arrays = {key: getattr(self, key) for key in ("arrival", "served", "service", "wait", "group")}
        changes: dict[str, Any] = {key: array[kept] for key, array in arrays.items() if array is not None}
        return replace(self, **changes, rows=len(changes["arrival"]), skipped=FrozenMapping({}), warnings=())


def weekday(first_day: np.datetime64, times: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (first_day.astype("datetime64[D]").astype(int) + 3 + (times // DAY).astype(int)) % 7


def open_spans(times: np.ndarray, windows: list[tuple[float, float]]) -> np.ndarray:
    """The clock hours from the first of `times` to the last, less closed ones, cut to `windows` of each day."""
    days, hours = np.unique(times // DAY), np.unique(times % DAY // HOUR)
    if len(times) < BUSY * len(days):
        days = np.arange(days[0], days[-1] + 1)
    if len(times) < BUSY * len(hours) or not (times % HOUR).any():
        hours = np.arange(24.0)
    pieces = [(max(hour * HOUR, low), min((hour + 1) * HOUR, high)) for hour in hours for low, high in windows]
    daily = np.array(sorted(piece for piece in pieces if piece[0] < piece[1])).reshape(-1, 2)
    spans = (DAY * days[:, None, None] + daily).reshape(-1, 2).clip(times.min(), times.max())
    return spans[spans[:, 0] < spans[:, 1]]

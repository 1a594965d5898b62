"""Reads a log, and accounts for every row of it."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mdp.errors import InputError
from queues.fitting.log import DAY, Log, open_spans, weekday
from queues.frozen import FrozenMapping
from queues.units import shown
from sojourn.logs.columns import find_columns, matching, outcomes
from sojourn.logs.filters import read_hours, read_weekdays
from sojourn.tables import Instants, Reading, Table, read_table
from sojourn.tables.cells import MISSING
from sojourn.tables.reading import flag

LONGEST = 1e9
"""A wait or a service of more seconds than this, some thirty years, is a placeholder."""
Reasons = Iterator[tuple[str, np.ndarray]]


def read_log(
    file: str | os.PathLike[str] | pd.DataFrame,
    *,
    arrival: str | Sequence[str] | None = None,
    wait: str | None = None,
    service: str | None = None,
    service_start: str | None = None,
    departure: str | None = None,
    outcome: str | None = None,
    served: object = None,
    abandoned: object = None,
    service_unit: str | float | None = None,
    wait_unit: str | float | None = None,
    hours: object = None,
    weekdays: object = None,
    where: Mapping[str, object] | None = None,
    group_by: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
) -> Log:
    """The customers in a CSV, TSV or xlsx file, or a DataFrame, with a row for each.

    `arrival` (one column, or a date and a time), `wait`, `service` and `outcome` name columns; those left out are
    found by their usual headings. The moments `service_start` and `departure` can stand in for the two durations.
    `served` and `abandoned` list outcomes. `hours` ("9-17"), `weekdays` ("Mon-Fri") and `where` ({column: values})
    choose the rows, and `fit` also fits each value of the column `group_by` apart.
    """
    windows, days = read_hours(hours), None if weekdays is None else read_weekdays(weekdays)
    if not isinstance(where, Mapping | None):
        raise InputError(f'where = {shown(where)} must map columns to values, like {{ queue = "sales" }}')
    table = read_table(file, Reading(encoding, delimiter, decimal, date_order, sheet, header_row))
    named = {"wait": wait, "service": service, "service_start": service_start, "departure": departure}
    by_value = served is not None or abandoned is not None
    columns = find_columns(table, arrival, by_value, **named, outcome=outcome, group_by=group_by)
    needs = {"outcome": (served, abandoned), "service": (service_unit,), "wait": (wait_unit,)}
    for key, stated in needs.items():
        if key not in columns and any(value is not None for value in stated):
            table.column(key, None)
    moments = table.instants(columns["arrival"], strict=False)
    times, first_day = _arrivals(table, columns["arrival"], moments)
    if days is not None and first_day is None:
        raise InputError(f"weekdays needs dates, and the arrivals have none; give {flag('arrival')} a date and a time")
    if days is not None and moments.guessed_year:
        raise InputError(f"weekdays needs to know the year, and the dates in {table.source} have none; add it to them")
    stayed, left = np.ones(len(table), bool), np.zeros(len(table), bool)
    if "outcome" in columns:
        stayed, left = outcomes(table, columns["outcome"], served, abandoned)
    units = {"service": service_unit, "wait": wait_unit}
    lengths = {key: table.durations(columns[key], unit, strict=False) for key, unit in units.items() if key in columns}
    if "service_start" in columns or "departure" in columns:
        between, answered = _between(table, columns, moments)
        lengths = between | lengths
        if "outcome" not in columns:
            stayed, left = answered, ~answered
            table.notes.append(f"Rows with nothing under {shown(columns['service_start'])} were taken as abandoned.")

    kept, known = np.ones(len(table), bool), np.isfinite(times)
    skipped: Counter[str] = Counter()
    spans, times = open_spans(times[known], windows), np.nan_to_num(times)

    def skip(reasons: Reasons) -> int:
        before = int(kept.sum())
        for reason, rows in reasons:
            skipped[reason] += int((kept & rows).sum())
            kept[rows] = False
        return before - int(kept.sum())

    def unwanted() -> Reasons:
        for name, values in (where or {}).items():
            heading = str(table.column("where", name))
            yield f"another {heading}", ~matching(table.text(heading), values, f"where.{name}", heading)
        if days is not None and first_day is not None:
            yield "another weekday", known & ~np.isin(weekday(first_day, times), days)
        yield "outside the hours", known & (np.searchsorted(np.ravel(windows), times % DAY, "right") % 2 == 0)

    skip(unwanted())
    faulty = skip(_faults(table, columns, known, stayed, left, lengths))
    counted = {reason: count for reason, count in skipped.items() if count}
    if not kept.any():
        why = ", ".join(f"{count:,} ({reason})" for reason, count in counted.items())
        raise InputError(f"no customers are left in {table.source} after skipping {why}; check the filters and columns")
    if days is not None and first_day is not None:
        spans = spans[np.isin(weekday(first_day, spans[:, 0]), days)]
    # Customers who arrive at one instant keep the order of the file.
    order = np.flatnonzero(kept)[np.argsort(times[kept], kind="stable")]
    arrays: dict[str, Any] = {key: values[order] for key, values in lengths.items()}
    if "group_by" in columns:
        names = table.text(columns["group_by"])[order]
        arrays["group"] = np.where(names == "", "(empty)", names)
    passed = [f"{count:,} ({reason})" for reason, count in table.skipped.items()]
    return Log(
        arrival=times[order],
        served=stayed[order],
        **arrays,
        spans=spans,
        first_day=first_day,
        name=os.path.basename(table.source),
        rows=len(table),
        skipped=FrozenMapping(counted),
        columns=FrozenMapping(columns),
        notes=(*table.notes, *([f"Lines that are not rows of data: {', '.join(passed)}."] if passed else [])),
        warnings=(*_warnings(faulty, len(order), arrays.get("wait")), *_includes_wait(columns, left[order], arrays)),
    )


def _arrivals(table: Table, headings: object, moments: Instants) -> tuple[np.ndarray, np.datetime64 | None]:
    """Seconds from the first midnight, and its date."""
    if not len(known := moments.start[~np.isnat(moments.start)]):
        raise InputError(
            f"{table.source} has no arrival times under {shown(headings)}; name them with {flag('arrival')}"
        )
    first_day = known.min().astype("datetime64[D]")
    if known.max().astype("datetime64[D]") - first_day > np.timedelta64(36500, "D"):
        raise InputError(f"the arrivals in {table.source} span over 100 years, from {first_day}; correct the odd dates")
    return (moments.start - first_day) / np.timedelta64(1, "s"), first_day if moments.dated else None


def _between(table: Table, columns: Mapping[str, Any], arrival: Instants) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The wait and the service that the moments of each row imply, and whether it has a start of service."""
    if "service_start" not in columns:
        raise InputError(f"departure gives durations only with the start of service; name {flag('service_start')} too")

    def since_arrival(key: str) -> np.ndarray:
        later = table.instants(columns[key], strict=False)
        seconds = (later.start - arrival.start) / np.timedelta64(1, "s")
        return seconds if later.dated and arrival.dated else seconds % DAY

    wait, answered = since_arrival("service_start"), ~table.equal_to(columns["service_start"], *MISSING)
    if "departure" not in columns:
        return {"wait": wait}, answered
    stay = since_arrival("departure")
    return {"wait": np.where(answered, wait, stay), "service": stay - wait}, answered


def _faults(
    table: Table,
    columns: Mapping[str, Any],
    timed: np.ndarray,
    stayed: np.ndarray,
    left: np.ndarray,
    lengths: Mapping[str, np.ndarray],
) -> Reasons:
    if (other := ~stayed & ~left).any():
        texts = table.text(columns["outcome"])
        for value in pd.Series(texts[other]).value_counts().index[:5]:
            yield f"outcome {shown(value)}" if value else "no outcome", texts == value
        yield "another outcome", other
    yield "no readable arrival time", ~timed
    if "service" in lengths:
        yield "no readable service time", stayed & ~(np.abs(lengths["service"]) < LONGEST)
        yield "negative service time", stayed & (lengths["service"] < 0)
    if "wait" in lengths:
        yield "negative wait", lengths["wait"] < 0
        yield "impossibly long wait", lengths["wait"] >= LONGEST


def _includes_wait(columns: Mapping[str, Any], left: np.ndarray, arrays: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Those who were never served have a service time only if the column holds the length of the whole call."""
    if "service" in columns and left.sum() >= 5 and np.mean(arrays["service"][left] > 0) > 0.8:
        yield (
            f"{shown(columns['service'])} is above 0 for those who abandoned too, so it may include the wait; if so, "
            f"give {flag('service')} a column of handle times."
        )


def _warnings(faulty: int, kept: int, waits: np.ndarray | None) -> Iterator[str]:
    if faulty > 0.02 * (faulty + kept):
        yield (
            f"{faulty / (faulty + kept):.1%} of the rows ({faulty:,}) were skipped for their outcome or a faulty time, "
            "and are not counted as arrivals; see the reasons."
        )
    if waits is not None and (unknown := int(np.isnan(waits).sum())):
        yield f"{unknown:,} of the customers have no readable wait, and play no part in the estimate of patience."

"""A policy as a plain table, in CSV, JSON or a DataFrame, for programs that only look decisions up."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mdp.errors import InputError
from mdp.solvers.horizon import Schedule
from policies.policy.saved import Outline
from policies.policy.table import Table
from queues.compiler.space import CHUNK
from queues.files import write_atomically
from queues.language.batch import Batch
from queues.language.checked import Checked
from queues.spreadsheets import starts_like_formula

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class _Rows(NamedTuple):
    """Sorted by state. A state has several rows where the policy is random or changes with time."""

    levels: np.ndarray
    labels: np.ndarray
    """`labels[row, decision]`, or -1 where the event does not occur."""
    key: str | None
    """What tells a state's rows apart: "probability" or "time_left"."""
    values: np.ndarray


def check_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".csv", ".json"):
        raise InputError(f'cannot tell the format of "{path}"; end its name in .csv or .json')


def write(path: str | os.PathLike[str], outline: Outline, table: Table, model: Checked | None) -> None:
    rows = _rows(table, len(outline.decisions), model)
    text = (_as_csv if Path(path).suffix.lower() == ".csv" else _as_json)(outline, rows)
    write_atomically(path, text.encode(errors="replace"))


def frame(outline: Outline, table: Table, model: Checked | None) -> "pd.DataFrame":
    import pandas as pd

    rows = _rows(table, len(outline.decisions), model)
    labels = map(pd.Categorical.from_codes, rows.labels.T, map(pd.Index, outline.decisions.values()))
    columns = [*rows.levels.astype(np.int64), *labels, rows.values]
    return pd.DataFrame(dict(zip(distinct(_headings(outline, rows)), columns, strict=False)))


def distinct(names: Iterable[str]) -> list[str]:
    """Of two columns with one name, the later gains a trailing underscore."""
    found: list[str] = []
    for name in names:
        while name in found:
            name += "_"
        found.append(name)
    return found


def _headings(outline: Outline, rows: _Rows) -> list[str]:
    return [*outline.tops, *outline.decisions, *([rows.key] if rows.key else [])]


def _rows(table: Table, decisions: int, model: Checked | None) -> _Rows:
    levels = _listed(table)
    place, key = table.locate(levels), None
    if table.schedule is not None:
        key, (state, values, labels) = "time_left", _stretches(table.schedule, place)
    elif table.mix is not None:
        state, part = np.nonzero(table.mix[:, place].T > 1e-12)
        key, values, labels = "probability", table.mix[part, place[state]], table.choices[part, place[state]]
    else:
        state, values, labels = np.arange(len(place)), np.ones(len(place)), table.choices[0, place]
    labels = labels[:, :decisions]
    if model is not None:
        _make_available(model, levels[:, state], labels)
    if key == "probability":
        merged, group = np.unique(np.column_stack([state, labels]), axis=0, return_inverse=True)
        state, labels, values = merged[:, 0], merged[:, 1:], np.bincount(group.ravel(), values)
        values = values / np.bincount(state, values)[state]
    elif key == "time_left":
        changed = np.concatenate([[True], (np.diff(state) != 0) | np.diff(labels, axis=0).any(axis=1)])
        state, labels, values = state[changed], labels[changed], values[changed]
    return _Rows(levels[:, state], labels, key, values)


def _listed(table: Table) -> np.ndarray:
    """The states to list, in order. Those near a truncation's edge go, if capping their levels finds a stand-in."""
    levels = table.space.levels
    if table.trusted is not None:
        capped = np.minimum(levels, table.trusted[:, None])
        if (table.space.find(capped) >= 0).all():
            levels = levels[:, (capped == levels).all(axis=0)]
    return levels[:, np.lexsort(levels[::-1])]


def _stretches(schedule: Schedule, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of these states, at no time left and at each change: its index, the time left, and the labels."""
    owner, decision = np.divmod(schedule.place, schedule.last.shape[1])
    order = np.argsort(owner, kind="stable")
    begin, end = (np.searchsorted(owner[order], place, side=side) for side in ("left", "right"))
    counts = end - begin + 1
    state = np.repeat(np.arange(len(place)), counts)
    rank = np.arange(len(state)) - (np.cumsum(counts) - counts)[state]
    (later,) = np.nonzero(rank)
    change = order[(begin[state] + rank - 1)[later]]

    time_left, labels = np.zeros(len(state)), schedule.last[place[state]]
    time_left[later], labels[later, decision[change]] = schedule.time_left[change], schedule.label[change]
    set_at = np.zeros(labels.shape, dtype=np.int64)
    set_at[rank == 0], set_at[later, decision[change]] = np.flatnonzero(rank == 0)[:, None], later
    labels = np.take_along_axis(labels, np.maximum.accumulate(set_at, axis=0), axis=0)
    final = np.concatenate([(np.diff(state) != 0) | (np.diff(time_left) != 0), [True]])
    return state[final], time_left[final], labels[final]


def _make_available(model: Checked, levels: np.ndarray, labels: np.ndarray) -> None:
    """As in `Table.shares`, a label that cannot be taken gives way to the first that can."""
    for begin in range(0, len(labels), CHUNK):
        batch = Batch(model, levels[:, begin : begin + CHUNK])
        for decision, own in enumerate(labels[begin : begin + CHUNK].T):
            available = batch.available(decision)
            first = np.where(available.any(axis=0), available.argmax(axis=0), -1)
            own[:] = np.where((own >= 0) & available[own, np.arange(len(own))], own, first)


def _records(rows: _Rows, names: list[list[Any]]) -> Iterator[tuple[Any, ...]]:
    """Each row's levels, labels and value. The last of a decision's `names` stands for no label."""
    for begin in range(0, len(rows.values), CHUNK):
        part = slice(begin, begin + CHUNK)
        labels = [np.array(each, dtype=object)[own] for each, own in zip(names, rows.labels[part].T, strict=True)]
        yield from zip(*rows.levels[:, part].tolist(), *labels, rows.values[part].tolist(), strict=True)


def _as_csv(outline: Outline, rows: _Rows) -> str:
    header = distinct(map(_inert, _headings(outline, rows)))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    records = _records(rows, [[*map(_inert, labels), ""] for labels in outline.decisions.values()])
    writer.writerows(record[: len(header)] for record in records)
    return text.getvalue()


def _inert(name: str) -> str:
    """Dropping one leading apostrophe always undoes this."""
    return f"'{name}" if starts_like_formula(name) or name.startswith("'") else name


def _as_json(outline: Outline, rows: _Rows) -> str:
    count, highest = len(outline.tops), rows.levels.max(axis=1).tolist()
    head = {
        "sojourn": "lookup",
        "format": FORMAT,
        "variables": list(outline.tops),
        "decisions": dict(outline.decisions),
        "caps": {name: cap for (name, top), cap in zip(outline.tops.items(), highest, strict=True) if top is None},
    }
    records = _records(rows, [[*labels, None] for labels in outline.decisions.values()])
    lines, entries = [], {}
    for levels, group in groupby(records, lambda record: record[:count]):
        if (own := tuple(record[count:] for record in group)) not in entries:
            entries[own] = json.dumps(_entry(list(outline.decisions), rows.key, own))
        lines.append(f'"{",".join(map(str, levels))}": {entries[own]}')
    return json.dumps(head)[:-1] + ', "table": {\n' + ",\n".join(lines) + "\n}}\n"


def _entry(decisions: list[str], key: str | None, rows: tuple[tuple[Any, ...], ...]) -> Any:
    """One state's rows, in the form in which a policy answers a call."""
    if key == "time_left":
        return [{key: row[-1], "decisions": dict(zip(decisions, row[:-1], strict=True))} for row in rows]
    entry = {}
    for index, name in enumerate(decisions):
        chances: dict[str | None, float] = {}
        for row in rows:
            chances[row[index]] = chances.get(row[index], 0.0) + row[-1]
        chances.pop(None, None)
        entry[name] = chances if len(chances) > 1 else next(iter(chances), None)
    return entry

"""The table of a sweep, and its CSV."""

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mdp.errors import InputError
from queues.files import check_place, same_file
from sojourn.sweeps.journal import journal_of
from sojourn.sweeps.point import Outcome

Row = dict[str, Any]
_LAST = ("warnings", "error", "seconds")
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".json", ".toml", ".parquet", ".html")


def tabulate(points: Sequence[Mapping[str, Any]], outcomes: Sequence[Outcome]) -> list[Row]:
    """A row a point, all with the same columns: the varied keys, `status`, then the answer."""
    rows = []
    for point, outcome in zip(points, outcomes, strict=True):
        row = {**{key: _cell(value) for key, value in point.items()}, "status": outcome.status, "error": outcome.error}
        rows.append(row | {f"answer.{name}" if name in row else name: v for name, v in outcome.fields.items()})
    columns = [*dict.fromkeys(name for row in rows for name in row if name not in _LAST), *_LAST]
    return [{name: row.get(name) for name in columns} for row in rows]


def as_csv(rows: Sequence[Row]) -> str:
    from sojourn.tables.writing import inert

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(inert, rows[0]))
    writer.writerows(map(inert, row.values()) for row in rows)
    return text.getvalue().encode(errors="replace").decode()


def check_output(out: str | os.PathLike[str], inputs: Iterable[str]) -> None:
    """Refuse now what would otherwise go wrong only after the work."""
    for source in inputs:
        for target in (out, journal_of(out)):
            if same_file(source, target):
                raise InputError(f"writing {target} would overwrite the input {source}; name another output")
    check_place(out, "name one, like results.csv")
    if Path(out).suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"a sweep writes CSV, which {out} would not be; name it {Path(out).with_suffix('.csv')}")


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    return json.dumps(value, default=str) if isinstance(value, dict | list | tuple) else str(value)

"""Finds the table in a file: its headings, and which rows are data."""

import os
import re
import stat
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from mdp.errors import InputError
from sojourn.tables.cells import as_text, is_value
from sojourn.tables.files import delimited
from sojourn.tables.files.rows import data_rows
from sojourn.tables.files.workbook import sheet_rows
from sojourn.tables.headings import is_unit
from sojourn.tables.reading import Reading, flag
from sojourn.tables.table import Table

MAX_BYTES = 512 << 20
MAX_CELLS = 100_000_000
MAX_COLUMNS = 2000
_TOP = 100
_BATCH = 400_000
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as xlsx without one, or as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; export the table as CSV or xlsx",
    b"PAR1": "a Parquet file; export the table as CSV, or pass a DataFrame in Python",
}
Row = tuple[int, list[Any]]


def read_table(file: str | os.PathLike[str] | pd.DataFrame, reading: Reading | None = None) -> Table:
    """The table in a CSV, TSV or xlsx file, or in a DataFrame, whose first row counts as line 2."""
    reading, delimiter, assumed = reading or Reading(), None, False
    notes: list[str] = []
    skipped: Counter[str] = Counter()
    short: list[int] = []
    if isinstance(file, pd.DataFrame):
        source = "the DataFrame"
        indexed = isinstance(file.index, pd.DatetimeIndex) or any(file.index.names)
        cells = file.reset_index(drop=not indexed, allow_duplicates=True)
        names, lines = [as_text(name) for name in cells.columns], np.arange(len(cells)) + 2
    else:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"file must be a path or a DataFrame, not {type(file).__name__}")
        source = os.fspath(file)
        content = _content(source)
        if content.startswith(b"PK\3\4"):
            rows = sheet_rows(content, source, reading.sheet, notes.append)
        else:
            text, assumed = delimited.decode(content, source, reading.encoding)
            if re.match(r'\s*(?:<[?!a-z][^>]*>\s*<|\{\s*"|\[\s*\{)', text[:1000], re.I):
                raise InputError(f"{source} is HTML, XML or JSON, not a table; export it as CSV or xlsx")
            found = reading.delimiter or delimited.find_delimiter(text)
            rows, delimiter = delimited.text_rows(text, found, source), delimited.written_delimiter(found)
        del content
        names, rows = _header(rows, source, reading.header_row, notes)
        cells, lines = _gather(rows, names, source, delimiter is not None, skipped, short)
    if assumed:
        notes.append(f"The file is not UTF-8 and was read as Windows-1252; {flag('encoding')} names another.")
    try:
        keep, used = data_rows(cells, names, skipped)
    except TypeError:
        raise InputError(f"{source} has cells that hold lists or tables; keep one value in a cell") from None
    if not keep.any():
        raise InputError(f"{source} has headings but no rows of data; export it again, or check {flag('header_row')}")
    if short and (cut := np.intersect1d(short, lines[keep])).size:
        notes.append(f"Rows short of cells were taken to lack the last ones: {len(cut):,}, from line {cut[0]:.0f}.")
    cells = cells.iloc[keep, used].reset_index(drop=True)
    cells.columns = _unique([names[place] or f"column {place + 1}" for place in used])
    return Table(source, cells, lines[keep], dict(+skipped), notes, reading, delimiter, assumed)


def _content(path: str) -> bytes:
    try:
        status = os.stat(path)
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"cannot read {path}: it is not a file; name a CSV, TSV or xlsx file")
        with open(path, "rb") as file:
            content = file.read((status.st_size or MAX_BYTES) + 1) if status.st_size <= MAX_BYTES else b""
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from None
    if max(status.st_size, len(content)) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES >> 20} MB; export fewer days or columns")
    for start, what in _FOREIGN.items():
        if content.startswith(start):
            raise InputError(f"{path} is {what}")
    return content


def _header(rows: Iterator[Row], source: str, line: int | None, notes: list[str]) -> tuple[list[str], Iterator[Row]]:
    """The headings, and the rows below them."""
    top = list(islice((row for row in rows if row[0] >= (line or 0)), _TOP))
    if any(len(row) > MAX_COLUMNS and any(row[MAX_COLUMNS:]) for _, row in top):
        raise InputError(f"{source} has over the limit of {MAX_COLUMNS:,} columns; export only those needed")
    texts = [[as_text(cell) for cell in row[:MAX_COLUMNS]] for _, row in top]
    if line is not None and not (top and top[0][0] == line and any(texts[0])):
        raise InputError(f"{source} has no headings on line {line}; correct {flag('header_row')}")
    if not any(map(any, texts)):
        raise InputError(f"{source} is empty; it needs a row of headings and rows of data")
    place = 0 if line else _likeliest_header(texts, source)
    names = texts[place]
    if any(map(any, texts[:place])):
        notes.append(f"The headings were taken from line {top[place][0]}; what is above them was passed over.")
    below = texts[place + 1] if place + 1 < len(top) else []
    if not any(map(is_value, below)) and (any(map(is_unit, below)) or any(text in ("-", "%") for text in below)):
        units = [text if is_unit(text) else "" for text in below] + [""] * len(names)
        names = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in zip(names, units, strict=False)]
        place += 1
    return names, chain(top[place + 1 :], rows)


def _likeliest_header(rows: list[list[str]], source: str) -> int:
    """The row with the most words over values. Of equals above the data, the lowest: the others are titles."""
    values = [sum(map(is_value, row)) for row in rows]
    words = [len({cell for cell in row if cell and not is_value(cell)}) for row in rows]
    scores = [word - value for word, value in zip(words, values, strict=True)]
    last = max((place for place, count in enumerate(values) if count), default=len(rows))
    first = scores.index(max(scores[: last + 1]))
    if scores[first] <= 0:
        raise InputError(
            f"{source} has no row of headings near its top; add one, or give {flag('header_row')} "
            f"or {flag('delimiter')}"
        )
    data = next((place for place in range(first + 1, len(rows)) if values[place]), first + 1)
    # A title can have more cells than the table, if it stands apart.
    apart = data < len(rows) and not all(map(any, rows[first:data]))
    if apart and words[data - 1] >= sum(map(bool, rows[data])) > 1 and not any(map(is_unit, rows[data - 1])):
        return data - 1
    return max(place for place in range(first, data) if scores[place] == scores[first])


def _gather(
    rows: Iterator[Row], names: list[str], source: str, is_text: bool, skipped: Counter[str], short: list[int]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Equal cells of a batch share one object, which keeps a long log small. `short` gets lines that lack cells."""
    width, count = len(names), 0
    blocks, lines = [np.empty((0, width), dtype=object)], [np.empty(0, dtype=int)]
    for first in rows:
        flat, kept = [], []
        for line, row in chain([first], islice(rows, _BATCH // width)):
            if len(row) != width:
                if not any(row):
                    skipped["blank"] += 1
                    continue
                if is_text and any(map(as_text, row[width:])) and not row[0].startswith("#"):
                    raise InputError(
                        f"{source}, line {line}, has {len(row)} cells under {width} headings; put quotes around a "
                        f"cell that holds the delimiter, or give {flag('delimiter')} or {flag('header_row')}"
                    )
                if is_text and len(row) < width and names[-1]:
                    short.append(line)
                row = row[:width] + [""] * (width - len(row))
            flat += row
            kept.append(line)
        if (count := count + len(flat)) > MAX_CELLS:
            raise InputError(f"{source} has over the limit of {MAX_CELLS:,} cells; export fewer days or columns")
        block = np.array(flat, dtype=object)
        if count > _BATCH // 4:
            codes, values = pd.factorize(block, use_na_sentinel=False)
            block = values[codes]
        blocks.append(block.reshape(-1, width))
        lines.append(np.array(kept, dtype=int))
    return pd.DataFrame(np.concatenate(blocks), dtype=object, copy=False), np.concatenate(lines)


def _unique(names: list[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        heading, copy = name, 1
        while heading in taken:
            heading = f"{name} ({(copy := copy + 1)})"
        taken[heading] = None
    return list(taken)

"""Writes a table for a spreadsheet."""

import csv
import datetime as dt
import io
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mdp.errors import InputError
from queues.files import same_file, write_atomically
from queues.spreadsheets import starts_like_formula
from sojourn.tables.cells import as_text
from sojourn.tables.files.workbook import MAX_ROWS
from sojourn.tables.table import Table
from sojourn.tables.values.numbers import number

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SIGNED = re.compile(r"[-+]\d[\d.,]*%?|-")
_GROUPED = re.compile(r"(?:0|[1-9][0-9]{0,2})(?:[.,][0-9]{3}){1,3}(?:[.,][0-9]+)?")
_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    runs = isinstance(value, str) and starts_like_formula(value)
    return f"'{value}" if runs and not _SIGNED.fullmatch(value) else value


def write_table(path: str | os.PathLike[str], frame: pd.DataFrame, like: Table | None = None) -> None:
    """CSV, TSV or xlsx by the suffix, whole or not at all, with the delimiter and decimal mark of `like`."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: its kind is unknown; end the name in .csv, .tsv or .xlsx")
    if like is not None and os.path.exists(path) and same_file(path, like.source):
        raise InputError(f"writing {path} would overwrite the input; name another output")
    columns = [_plain_column(frame.iloc[:, place]) for place in range(frame.shape[1])]
    rows = [list(map(str, frame.columns)), *map(list, zip(*columns, strict=True))]
    decimal = like.decimal if like is not None else "."
    if suffix == ".xlsx":
        if len(rows) > MAX_ROWS:
            raise InputError(f"cannot write {path}: a sheet holds at most {MAX_ROWS:,} rows; write CSV")
        write_atomically(
            path, _workbook(rows, decimal, like is not None and bool(like.reading.decimal or like.shown_decimal))
        )
    else:
        delimiter = "\t" if suffix == ".tsv" else (like.delimiter if like is not None else None) or ","
        write_atomically(path, _delimited(rows, delimiter, decimal))


def _plain_column(cells: pd.Series) -> list[Any]:
    if cells.dtype.kind in "iuf":
        numbers = cells.astype(object).where(cells.notna(), None)
        return [cell if cell is None or math.isfinite(cell) else str(cell) for cell in numbers]
    return list(map(_plain, cells.to_numpy(dtype=object)))


def _plain(cell: Any) -> Any:
    if pd.isna(cell) is True:
        return None
    cell = (
        pd.Timestamp(cell) if isinstance(cell, np.datetime64) else cell.item() if isinstance(cell, np.generic) else cell
    )
    if isinstance(cell, dt.datetime | dt.time):
        return cell.replace(tzinfo=None)
    if isinstance(cell, int | dt.date | dt.timedelta) or (isinstance(cell, float) and math.isfinite(cell)):
        return cell
    return _CONTROLS.sub(" ", str(cell))


def _delimited(rows: list[list[Any]], delimiter: str, decimal: str) -> bytes:
    def spelt(cell: Any) -> Any:
        if isinstance(cell, float):
            return str(cell).removesuffix(".0").replace(".", decimal)
        return as_text(cell).removesuffix(".000000") if isinstance(cell, dt.timedelta) else inert(cell)

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(map(spelt, row) for row in rows)
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to recognise UTF-8.


def _workbook(rows: list[list[Any]], decimal: str, sure: bool) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"
    for place, cells in enumerate(zip(*rows[:100], strict=True), 1):
        sheet.column_dimensions[get_column_letter(place)].width = min(40, 2 + max(len(str(cell)) for cell in cells))
    # Leading zeros and long digits mark an identifier, and three decimals may be thousands.
    plain_number = re.compile(rf"-?(?:0|[1-9][0-9]{{0,10}})(?:[{decimal}](?:[0-9]{{1,2}}|[0-9]{{4,}}))?")

    def stored(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if plain_number.fullmatch(value) or (sure and _GROUPED.fullmatch(value) and number(value, decimal) > 0):
            return number(value, decimal)
        cell = WriteOnlyCell(sheet, value or None)
        cell.data_type = "s"
        if inert(value) != value:
            cell.quotePrefix = True
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()

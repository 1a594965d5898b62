"""From the bytes of an xlsx workbook to the rows of one sheet."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from mdp.errors import InputError
from queues.units import shown
from sojourn.tables.cells import as_text, is_value
from sojourn.tables.reading import flag

MAX_UNPACKED = 256 << 20
MAX_ROWS = 1 << 20
Rows = Iterator[tuple[int, list[Any]]]


def sheet_rows(content: bytes, source: str, sheet: str | int | None, note: Callable[[str], None]) -> Rows:
    from openpyxl import load_workbook

    try:
        uncalculated = _check_archive(content, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, which are not read.
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            chosen = _named(book.worksheets, source, sheet) if sheet is not None else _only(book.worksheets, source)
            if sheet is None and len(book.worksheets) > 1:
                note(f"The sheet {shown(chosen.title)} was read, as the only one that holds a table.")
            formulas = load_workbook(io.BytesIO(content), read_only=True)[chosen.title] if uncalculated else None
            yield from _rows(chosen, formulas)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or cell layer, each in many ways.
        raise InputError(
            f"{source} is a damaged workbook ({type(error).__name__}); open it and save it again as xlsx or CSV"
        ) from None


def _check_archive(content: bytes, source: str) -> bool:
    """Refuse what is too large, and answer whether some formula was saved without its value."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(f"{source} is an archive, but not an xlsx workbook; unpack it, or save it as xlsx or CSV")
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
            raise InputError(f"{source} unpacks to over the limit of {MAX_UNPACKED >> 20} MB; save the sheet as CSV")
        sheets = (entry for entry in archive.infolist() if "worksheets/" in entry.filename)
        return any(re.search(rb"</f>(?:<v ?/>|<v></v>)?</c>", archive.open(e).read(e.file_size)) for e in sheets)


def _named(sheets: list[Any], source: str, name: str | int) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(name).strip().casefold():
            return sheet
    if str(name) in map(str, range(1, len(sheets) + 1)):
        return sheets[int(name) - 1]
    raise InputError(f"{source} has no sheet {shown(name)}; give {flag('sheet')} one of: {_titles(sheets)}")


def _only(sheets: list[Any], source: str) -> Any:
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(sheets) == 1:
        return sheets[0]
    sizes = [sum(any(is_value(as_text(cell)) for cell in row) for _, row in islice(_rows(s), 100)) for s in sheets]
    tables = [sheet for sheet, size in zip(sheets, sizes, strict=True) if size >= min(2, max(sizes))]
    if len(tables) > 1:
        raise InputError(f"{source} has tables on several sheets: {_titles(tables)}; choose one with {flag('sheet')}")
    return tables[0]


def _titles(sheets: list[Any]) -> str:
    return ", ".join(shown(sheet.title) for sheet in sheets[:20])


def _rows(sheet: Any, formulas: Any = None) -> Rows:
    for version in (sheet, formulas or sheet):
        version.reset_dimensions()  # Some programs record a wrong size.
    written = formulas and formulas.iter_rows()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        if line > MAX_ROWS:
            raise ValueError("more rows than a sheet can have")
        if written:
            pairs = zip(cells, next(written), strict=True)
            cells = [formula if cell.value is None and cell.data_type == "n" else cell for cell, formula in pairs]
        yield line, [_value(cell) for cell in cells]


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, dt.time | dt.timedelta) and "s" not in cell.number_format.lower():
        # Someone who types 4:30 for minutes and seconds gets hours and minutes, so keep what they saw.
        hours, minutes, seconds = as_text(value).split(":")
        return value if float(seconds) else f"{hours}:{minutes}"
    return "" if value is None else str(value).upper() if isinstance(value, bool) else value

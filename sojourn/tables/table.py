"""A table, and its columns as text, numbers, durations or moments."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mdp.errors import InputError, suggest
from queues.units import shown
from sojourn.tables.cells import Column, as_text, as_texts, distinct, is_typed
from sojourn.tables.files.delimited import is_garbled
from sojourn.tables.headings import spelling, stem, unit_of
from sojourn.tables.reading import Reading, flag
from sojourn.tables.values.dates import weekday_of
from sojourn.tables.values.instants import Instants, read_instants
from sojourn.tables.values.numbers import marks_shown, read_durations, read_numbers, settle_mark

_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has the rows of data as given, `lines` their lines in the file, `skipped` the other rows by reason.

    `notes` says what was assumed, and grows as columns are read. Empty cells are read as NaN or NaT. So are a few
    unreadable ones unless `strict`, which refuses the first.
    """

    source: str
    cells: pd.DataFrame = field(repr=False)
    lines: np.ndarray = field(repr=False)
    skipped: dict[str, int]
    notes: list[str]
    reading: Reading
    delimiter: str | None
    assumed_encoding: bool

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def headings(self) -> list[str]:
        return list(self.cells.columns)

    @property
    def decimal(self) -> str:
        """The decimal mark for a file that goes back to the same spreadsheet."""
        return self.reading.decimal or self.shown_decimal or ("," if self.delimiter == ";" else ".")

    def column(self, key: str, name: str | None, usual: Iterable[str] = (), required: bool = True) -> str | None:
        """The heading that `name` means, or without a name the first of the `usual` ones that the table has."""
        if name in self.headings and f"{name} (2)" not in self.headings:
            return name
        for wanted in usual if name is None else [str(name)]:
            for form in (spelling, stem):
                found = [heading for heading in self.headings if form(heading) == form(wanted)]
                if form is stem and name is not None and (unit := unit_of(wanted)):
                    found = [heading for heading in found if unit_of(heading) in (None, unit)]
                copies = [copy for heading in found if (copy := f"{heading} (2)") in self.headings]
                if copies and not self.cells[found[0]].equals(self.cells[copies[0]]):
                    raise InputError(
                        f"{self.source} has two columns headed {shown(found[0])}; rename one, or choose the second "
                        f"as {shown(copies[0])} with {flag(key)}"
                    )
                found = [heading for heading in found if heading not in copies]
                if len(found) > 1:
                    options = " or ".join(map(shown, found[:10]))
                    raise InputError(f"{key} could be the column {options} of {self.source}; choose with {flag(key)}")
                if found:
                    return found[0]
        if name is None and not required:
            return None
        garbled = self.assumed_encoding and not all(heading.isascii() for heading in self.headings)
        hint = f". If these look garbled, give {flag('encoding')}" if garbled else ""
        if len(self.headings) == 1:
            hint += f". If that is several columns, give {flag('delimiter')}"
        known = [re.sub(r"[\0-\x1f\x7f-\x9f]", " ", heading[:80]) for heading in self.headings]
        if name is None:
            options = ", ".join(map(shown, known[:40]))
            raise InputError(f"{self.source} has no usual heading for {key}; give {flag(key)} one of: {options}{hint}")
        raise InputError(f"{key} = {shown(name)} is not a column of {self.source}; {suggest(name, known)}{hint}")

    def text(self, heading: str) -> np.ndarray:
        """Trimmed text, with "" for an empty cell."""
        codes, values = distinct(self.cells[heading])
        texts = as_texts(values)
        if self.assumed_encoding and (garbled := np.array([is_garbled(text) for text in texts])).any():
            raise self._column(heading).refusal(
                garbled, f"is in an unknown code page; name it, such as cp1250 or cp1251, with {flag('encoding')}"
            )
        return np.array(texts, dtype=object)[codes]

    def equal_to(self, heading: str, *words: str) -> np.ndarray:
        """Which rows hold one of these words, in any case."""
        if is_typed(self.cells[heading]):
            return self.cells[heading].isna().to_numpy() & ("" in words)
        codes, values = distinct(self.cells[heading])
        return np.array([text.casefold() in words for text in as_texts(values)])[codes]

    def sample(self, heading: str) -> list[str]:
        """The first filled cells."""
        return [text for cell in self.cells[heading].iloc[:100] if (text := as_text(cell))]

    def numbers(self, heading: str, strict: bool = True) -> np.ndarray:
        column = self._column(heading)
        values = read_numbers(column, partial(self._settle, counts=True))
        column.check(np.isnan(values), strict, "a number")
        return values[column.codes]

    def durations(self, heading: str, unit: str | float | None = None, strict: bool = True) -> np.ndarray:
        """Seconds. A bare number counts `unit` ("min", "20 ms", or so many seconds), else the heading's unit."""
        column = self._column(heading)
        values = read_durations(column, self._settle, unit)
        column.check(np.isnan(values), strict, 'a duration, such as 258, 4:18, 0:04:18 or "4.3 min"')
        return values[column.codes]

    def instants(self, headings: str | Sequence[str], weekday: str | None = None, strict: bool = True) -> Instants:
        """From one column, or a date and a time. Any column of weekdays' names serves if `weekday` names none."""
        names = [headings] if isinstance(headings, str) else list(headings)
        if len(names) not in (1, 2):
            raise InputError(f"a moment cannot be read from {len(names)} columns; name one, or a date and a time")
        columns = [self._column(name) for name in names]
        return read_instants(columns, self._settle, self.reading.date_order, partial(self._weekdays, weekday), strict)

    def _column(self, heading: str) -> Column:
        return Column(self.source, heading, self.cells[heading], self.lines, self._note)

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def _weekdays(self, heading: str | None) -> np.ndarray | None:
        for name in ([heading] if heading else []) + self.headings:
            sample = self.sample(name)
            sure = name == heading or re.search("day|dow|tag|jour|dia", spelling(name))
            if sample and all(weekday_of(text) >= 0 and (sure or len(text) > 2) for text in sample):
                column = self._column(name)
                return np.array([weekday_of(text) for text in column.texts], dtype=float)[column.codes]
        return None

    @cached_property
    def shown_decimal(self) -> str | None:
        """The decimal mark, if all the columns that show one agree."""
        cells = pd.unique(self.cells.iloc[:: max(1, len(self) // _SAMPLE)].to_numpy(dtype=object).ravel())
        marks = marks_shown(as_text(cell).rstrip("% ") for cell in cells if isinstance(cell, str) and len(cell) < 40)
        return marks.pop() if len(marks) == 1 else None

    def _settle(self, column: Column, texts: list[str], counts: bool = False) -> str:
        def elsewhere(text: str) -> str | None:
            # Spreadsheets put commas between cells only where the decimal mark is a point.
            return self.shown_decimal or ("." if self.delimiter == "," and (counts or "." in text) else None)

        return self.reading.decimal or settle_mark(column, texts, elsewhere)

"""What a cell holds, and a column as its distinct cells, so that each is parsed once."""

import copy
import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mdp.errors import InputError
from queues.units import shown

MISSING = frozenset(("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"))
LONGEST_VALUE = 100
_UNSEEN = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u2060\xad"))
_VALUE = re.compile(r"[\W_]*\d[\d\W]*(?:[^\W\d]{1,4}(?:[\d\W]+|$)){0,3}|.*\d:\d\d(?!.*[a-z]{4}).*", re.I)


def as_text(cell: Any) -> str:
    """A cell without padding or invisible marks. A typed cell is spelt in the one way that cannot be misread."""
    if isinstance(cell, str):
        text = (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_UNSEEN))).strip()
        return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, dt.timedelta):
        minutes, micros = divmod(abs(cell) // dt.timedelta(microseconds=1), 60_000_000)
        return f"{'-' * (cell < dt.timedelta())}{minutes // 60}:{minutes % 60:02}:{micros / 1e6:09.6f}"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def is_value(text: str) -> bool:
    """Whether text is a number, a date or a time, and so no heading."""
    return len(text) <= LONGEST_VALUE and bool(_VALUE.fullmatch(text))


def as_texts(cells: list[Any]) -> list[str]:
    """`as_text` of each; plain text needs only trimming."""
    if set(map(type, cells)) == {str} and (joined := "".join(cells)).isascii() and '="' not in joined:
        return list(map(str.strip, cells))
    return list(map(as_text, cells))


def is_typed(cells: pd.Series) -> bool:
    """Whether a DataFrame holds this column as numbers, durations or moments, so that no cell of it is a word."""
    return cells.dtype.kind in "iufmM"


def distinct(cells: Any) -> tuple[np.ndarray, list[Any]]:
    """Each row's place among the different cells, and those cells."""
    codes, values = pd.factorize(cells)
    missing = codes < 0
    return np.where(missing, len(values), codes), values.tolist() + [""] * bool(missing.any())


class Column:
    """`texts` are the distinct cells, with "" for a missing one, and `codes` each row's place among them.

    `typed` has the cells that were stored as numbers, and `stamps` all of them if they were stored as moments.
    """

    def __init__(self, source: str, heading: str, cells: Any, lines: np.ndarray, note: Callable[[str], None]) -> None:
        self.source, self.heading, self.lines, self.note = source, heading, lines, note
        self.stamps: np.ndarray | None = None
        if cells.dtype.kind in "iufM":
            self.codes, self._values = pd.factorize(cells, use_na_sentinel=False)
            self.filled = np.asarray(self._values.notna())
            if cells.dtype.kind == "M":
                self.stamps = self._values.tz_localize(None).to_numpy()
                self.typed = np.full(len(self.filled), np.nan)
            else:
                numbers = self._values.to_numpy(dtype=float, na_value=np.nan)
                self.typed = np.where(np.isfinite(numbers), numbers, np.nan)
        else:
            self.codes, self._values = distinct(cells)
            self.filled = np.fromiter(map(bool, self.texts), bool)
            only_text = set(map(type, self._values)) == {str}
            self.typed = (
                np.full(len(self.filled), np.nan) if only_text else np.fromiter(map(_typed, self._values), float)
            )

    @cached_property
    def texts(self) -> list[str]:
        texts = as_texts(list(self._values))
        if max(map(len, texts)) <= LONGEST_VALUE and "".join(texts).isascii():
            return [text if "0" <= text < ":" else _plain(text) for text in texts]  # What starts with a digit is plain.
        return list(map(_plain, texts))

    def sample(self) -> list[str]:
        """Some hundred filled cells, from all over the column."""
        return [text for code in self.codes[:: max(1, len(self.codes) // 200)] if (text := self.texts[code])]

    def part(self, texts: list[str]) -> "Column":
        """The same rows, with a part of each cell."""
        other = copy.copy(self)
        other.texts = texts
        return other

    def refusal(self, which: np.ndarray, cause: str) -> InputError:
        """About the first row that holds one of the marked texts."""
        row = int(np.argmax(which[self.codes]))
        value = shown("".join(c if c.isprintable() else " " for c in self.texts[self.codes[row]][:200]))
        return InputError(f"{self.source}, line {self.lines[row]}: {value} under {shown(self.heading)} {cause}")

    def check(self, unread: np.ndarray, strict: bool, wanted: str) -> None:
        """Refuse unreadable cells: any if `strict`, else more than a few, which means that the form is unknown."""
        unread = unread & self.filled
        count, filled = int(unread[self.codes].sum()), int(self.filled[self.codes].sum())
        if count and (strict or count == filled or count > max(3, filled / 10)):
            if (formulas := unread & np.array([text.startswith("=") for text in self.texts])).any():
                raise self.refusal(
                    formulas, "is a formula without its value; open the file in a spreadsheet and save it"
                )
            more = f" (nor are {count - 1:,} more of its cells)" if count > 1 else ""
            raise self.refusal(unread, f"is not {wanted}{more}; correct it, or name another column")


def _typed(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        return math.nan
    return float(value) if -1e100 < value < 1e100 else math.nan


def _plain(text: str) -> str:
    if len(text) > LONGEST_VALUE:
        return text[:20] + " ... (too long)"
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    return "" if text.lower() in MISSING else text.removeprefix("'")

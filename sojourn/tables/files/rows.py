"""Tells the rows of data from blank rows, repeated headings, totals and remarks."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from sojourn.tables.cells import as_text, as_texts, distinct, is_typed, is_value

_TOTALS = r"(?:grand\s*|sub-?)?total[es]?|totaal|totaux|gesamt(?:summe|ergebnis)?|(?:zwischen)?summe|итого|合計|合计"
_TOTAL = re.compile(rf"\W*(?:{_TOTALS})\W*", re.I)
_SUMMARY = re.compile(rf"\b(?:{_TOTALS}|sum|summary|average|avg|mean|overall|somme|suma|razem)\b", re.I)
_REMARK = re.compile(r"#(?: |$)|[-=_:]{3,}$|[^\W\d]{3}\D*:$")
_DIGITS = re.compile(r"[0-9][-+0-9 :.,/TZAPM]*")
_NEAR_END = 100


def data_rows(cells: pd.DataFrame, names: list[str], skipped: Counter[str]) -> tuple[np.ndarray, list[int]]:
    """Which rows are data, and which columns are in use. The other rows are counted in `skipped`."""
    size = len(cells)
    filled, echoes = np.zeros(size, dtype=int), np.zeros(size, dtype=int)
    total, labelled, worded, comment = (np.zeros(size, dtype=bool) for _ in range(4))
    used, required = [], []
    for place, name in enumerate(names):
        column = cells.iloc[:, place]
        if is_typed(column):
            present = column.notna().to_numpy()
            if name or present.any():
                used.append(place)
                required.append(present)
                filled += present
            continue
        codes, values = distinct(column)
        texts = np.array(as_texts(values), dtype=object)
        present = (texts != "")[codes]
        if not name and not present.any():
            continue
        used.append(place)
        sample = texts[codes[present][:: max(1, size // 50)]]
        of_values = 2 * sum(map(is_value, sample)) > len(sample)
        leads = present & (filled == 0)
        if name:
            echoes += (texts == name)[codes]
        if leads.any() or place < 4:
            wordy = np.array([not digits for digits in map(_DIGITS.fullmatch, texts)], dtype=bool)
            summary = _marked(_SUMMARY.search, texts, wordy)
            exact = _marked(_TOTAL.fullmatch, texts, summary)
            # A queue may be called "Total Care", so among names a mere mention needs a gap in its row as well.
            total |= (summary if of_values else exact)[codes]
            labelled |= summary[codes] & leads
            words = _marked(lambda text: not text[-1:].isdigit(), texts, wordy)
            words[codes[-_NEAR_END:]] = True
            worded |= _marked(_is_prose, texts, words & wordy)[codes] & leads
            if of_values:
                comment |= _marked(_REMARK.match, texts, wordy)[codes] & leads
        if of_values:
            required.append(present)
        filled += present
    ordinary = ~(labelled | total) & (filled > 1)
    for present in required:
        if ordinary.any() and present[ordinary].all():
            total |= labelled & ~present
    if (last := np.flatnonzero(~total & (filled > 0) & ~(worded & (filled == 1)))).size > 2:
        total[last[-1]] = _is_sum(cells, used, last[:-1], last[-1])
    lone = worded & (filled == 1) & (len(used) > 1)
    footer = np.logical_and.accumulate((lone | total | (filled == 0))[::-1])[::-1]
    keep = np.ones(size, dtype=bool)
    for reason, rows in (
        ("blank", filled == 0),
        ("repeated header", 2 * echoes > filled),
        ("total", total),
        ("remark", comment | (lone & footer)),
    ):
        skipped[reason] += int((rows & keep).sum())
        keep &= ~rows
    return keep, used


def _marked(test: Callable[[str], object], texts: np.ndarray, among: np.ndarray) -> np.ndarray:
    marks = among.copy()
    marks[among] = [bool(test(text)) for text in texts[among]]
    return marks


def _is_prose(text: str) -> bool:
    return not is_value(text) and bool(re.search(r"[^\W\d]{3}|^[-=_*`]+$", text))


def _is_sum(cells: pd.DataFrame, used: list[int], above: np.ndarray, row: int) -> bool:
    """Whether a row is a total without a label: it starts with a gap, and adds up some column."""
    if as_text(cells.iat[row, used[0]]) or not all(map(as_text, cells.iloc[above[-_NEAR_END:], used[0]])):
        return False
    for place in used:
        texts = [as_text(cell).replace(",", ".") for cell in cells.iloc[[*above, row], place]]
        *parts, whole = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(dtype=float).clip(-1e18, 1e18)
        if np.count_nonzero(np.nan_to_num(parts)) > 1 and np.isclose(np.nansum(parts), whole):
            return True
    return False

"""From the bytes of a text file to its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mdp.errors import InputError
from sojourn.tables.cells import as_text, is_value
from sojourn.tables.reading import flag

ASSUMED = "cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 1 << 18
_NO_DELIMITER = "\x1f"
# Text in another code page, read as Western European: long runs of accents, symbols or capitals inside words.
_GARBLED = re.compile(
    r"[^\0-\x7f]{3}|[\ufffd\u201a\u0192\u2020\u2021\u02c6\u2030\u02dc\xa4\xa6\xa8\xac\xaf\xb8\x80-\x9f]"
    r"|[a-z][\xc0-\xde\u0160\u0152\u017d\u0178]|[\xa2-\xb3\xb6\xb9\xbc-\xbe\xd7\xf7\u201e\u201d][A-Za-z\xc0-\xff]"
    r"|[a-z][\xa1-\xa5\xb1\xb3\xb9\xbf]"
)


def is_garbled(text: str) -> bool:
    return not text.isascii() and bool(_GARBLED.search(text))


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known, assumed = marked or encoding or _unmarked_utf16(content[:4096]), False
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{source}, line {line}, is not {known}; save it as UTF-8, or name its encoding with {flag('encoding')}"
            ) from None
        # A few stray bytes do not turn a file of UTF-8 into another code page.
        text = content.decode(errors="replace")
        if len(text) - len(text.encode("ascii", "ignore")) <= 2 * text.count("\ufffd"):
            text = content.decode(ASSUMED, "replace")
        assumed = True
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    start = text[:4096]
    if 2 * start.count("\0") > len(start) or 50 * len(re.findall(r"[\x01-\x08\x0e-\x1a]", start)) > len(start):
        raise InputError(f"{source} is not a text file or an xlsx workbook; export the table as CSV or xlsx")
    return text.replace("\0", ""), assumed  # Fixed-width exports pad their cells with NUL.


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def find_delimiter(text: str) -> str:
    """The one that gives the most rows as many cells as a row of headings has. A comma loses ties."""
    if declared := re.match(r'"?sep=([^\r\n"\0])"?[,;\t]*[\r\n]', text, re.I):
        return declared[1]
    return max((_NO_DELIMITER, "\t", ";", "|", ","), key=lambda delimiter: _fit(text[:_SAMPLE], delimiter))


def _fit(sample: str, delimiter: str) -> int:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(islice(filter(None, reader), 300))
    except csv.Error:
        return 0
    widths, best = Counter(map(len, rows)), 0
    for row in rows[:100]:
        filled = [text for cell in row[:100] if (text := as_text(cell))]
        if len(filled) > 1 and 2 * sum(map(is_value, filled)) < len(filled):
            best = max(best, widths[len(row)] + widths[len(row) + 1] // 2 + widths[len(row) - 1] * (len(row) > 2) // 2)
    return best if best > 1 or len(rows) < 4 else 0


def written_delimiter(delimiter: str) -> str:
    return "," if delimiter == _NO_DELIMITER else delimiter


def text_rows(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, after the line on which it starts."""
    taken: list[str] = []
    quoted = '"' in text or "\r\r" in text

    def lines() -> Iterator[str]:
        for match in re.finditer(r"[^\r\n]+(?:\r*\n|\r)?|\r?\n|\r", text):
            taken.append(match[0])
            yield match[0]

    source_lines = lines() if quoted else io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")
    reader, line = csv.reader(source_lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        if not quoted:  # Each line is a row.
            yield from enumerate(reader, 1)
        for row in reader:
            if len(taken) > 1:
                # A stray quote would swallow the rows below it.
                list(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
                if len(row) > 2 and len(taken) > 2 and all(part.count(delimiter) >= len(row) - 1 for part in taken):
                    raise csv.Error
            yield line, row
            line += len(taken)
            taken.clear()
    except csv.Error:
        raise InputError(
            f"{source}, line {line if quoted else reader.line_num}: a quotation mark is not closed, or a cell is over "
            f"{csv.field_size_limit():,} characters; correct that line"
        ) from None

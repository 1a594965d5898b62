"""An answer as a person reads it: the decision, short tables, then how far to trust it."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

from queues.units import Daily

WIDTH = 110


@dataclass(frozen=True)
class Grid:
    """A table of text whose first row is its heading."""

    rows: Sequence[Sequence[str]]
    caption: str = ""
    is_rule: bool = False
    """Whether it states a policy, and so belongs with the line before it."""


@dataclass(frozen=True)
class Page:
    headline: str
    body: Sequence[str | Grid] = ()
    """Sentences and tables. A sentence that starts with spaces is a line of a policy."""
    method: Sequence[str] = field(default_factory=tuple)
    """How the answer was found, and what it assumes."""


class Tip(str):
    """A sentence for whoever is at the keyboard, which a report leaves out."""


def number(value: float | None, digits: int = 4) -> str:
    """About `digits` significant digits, and never fewer than the whole part has."""
    if value is None:
        return "-"
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}" if value else "0"


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    if 0 < abs(share) < 1e-6:
        return f"{share:.2e}"
    return f"{number(100 * share, 5 if 0.999 < share < 1 else 3)}%"


def rate_unit(value: float, units: bool, given: object = None) -> tuple[float, str]:
    """The seconds in the time per which a rate is shown, and its name. `given` is a rate that the user wrote."""
    if not units:
        return 1.0, "unit of time"
    if isinstance(given, Daily):
        return 86400.0, "day"
    return (1.0, "second") if abs(value) >= 10 else (3600.0, "hour")


def rate(value: float | None, units: bool, given: object = None) -> str:
    """A rate; with `units` it is held per second, and shown per day if `given` was, else per hour or second."""
    if value is None or not units:
        return number(value)
    seconds, name = rate_unit(value, units, given)
    return f"{number(seconds * value)}/{name if name == 'day' else name[0]}"


def time_unit(value: float, units: bool) -> tuple[float, str]:
    """The seconds in the unit that suits a time, and its name."""
    if not units:
        return 1.0, "time"
    if 0 < value < 0.1:
        return (1e-3, "ms") if value >= 1e-4 else (1e-6, "us")
    return (3600.0, "h") if value >= 3 * 3600 else (60.0, "min") if value >= 3 * 60 else (1.0, "s")


def duration(value: float | None, units: bool) -> str:
    if value is None or not units:
        return number(value)
    seconds, name = time_unit(value, units)
    return f"{number(value / seconds, 3).removesuffix('.0')} {name}"


def plain(text: str) -> str:
    """Text that cannot steer a terminal: names come from users' files."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]", "?", text)


def as_text(page: Page, warnings: Sequence[str] = ()) -> str:
    lines, last = [_wrapped(page.headline)], "sentence"
    for part in page.body:
        kind = "grid" if isinstance(part, Grid) else "line" if part.startswith(" ") else "sentence"
        if kind != last or kind == "grid":
            lines.append("")
        lines += _grid_lines(part) if isinstance(part, Grid) else [_wrapped(part)]
        last = kind
    lines += ["", _wrapped(" ".join(page.method))] if page.method else []
    return plain("\n".join([*lines, *(_wrapped(f"Warning: {warning}") for warning in warnings)]))


def as_html(page: Page, warnings: Sequence[str] = ()) -> str:
    parts = [f"<p><strong>{escape(page.headline)}</strong></p>", *map(part_html, page.body)]
    parts += [f"<p><em>Warning: {escape(warning)}</em></p>" for warning in warnings]
    return plain("\n".join([*parts, f"<p><small>{escape(' '.join(page.method))}</small></p>"]))


def part_html(part: str | Grid) -> str:
    if isinstance(part, str):
        return f"<p><code>{escape(part.strip())}</code></p>" if part.startswith(" ") else f"<p>{escape(part)}</p>"
    sides = ["right" if numeric else "left" for numeric in _numeric_columns(part)]
    rows = [
        "".join(
            f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>' for cell, side in zip(row, sides, strict=True)
        )
        for row, tag in zip(part.rows, ["th"] + ["td"] * (len(part.rows) - 1), strict=True)
    ]
    caption = f"<caption>{escape(part.caption)}</caption>" if part.caption else ""
    return f'<div style="overflow-x:auto"><table>{caption}<tr>{"</tr><tr>".join(rows)}</tr></table></div>'


def _wrapped(text: str) -> str:
    indent = "      " if text.startswith(" ") else ""
    return textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def _numeric_columns(grid: Grid) -> list[bool]:
    columns = zip(*grid.rows, strict=True)
    return [all(re.match(r"[-+]?\d|-?$", cell) for cell in column[1:]) for column in columns]


def _grid_lines(grid: Grid) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*grid.rows, strict=True)]
    pads = [str.rjust if numeric else str.ljust for numeric in _numeric_columns(grid)]
    rows = [
        [pad(cell.replace("\n", " "), width) for pad, cell, width in zip(pads, row, widths, strict=True)]
        for row in grid.rows
    ]
    return [f"  {grid.caption}"] * bool(grid.caption) + ["  " + "   ".join(row).rstrip() for row in rows]

"""Lays a report out as one HTML page, which holds no script and fetches nothing."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files

from queues.files import write_atomically
from queues.result import Result
from sojourn import __version__
from sojourn.present import present
from sojourn.present.page import Grid, Tip, part_html, plain
from sojourn.report.destination import OPENING, check_destination
from sojourn.report.pictures import pictures
from sojourn.report.pictures.canvas import Picture
from sojourn.report.words import brief

MOST_ROWS = 120


def write(result: Result, path: str | os.PathLike[str]) -> None:
    check_destination(path)
    write_atomically(path, document(result))


def document(result: Result) -> str:
    page, said = present("page", result), brief(result)
    decision, tables = _split(page.body)
    tiles = (f"<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd></div>" for label, value in said.figures)
    warnings = (f"<p><b>Take care.</b> {escape(each)}</p>" for each in getattr(result, "warnings", ()))
    parts = [
        f"{OPENING}\n<html lang='en'><head><meta charset='utf-8'>",
        "<meta name='viewport' content='width=device-width, initial-scale=1'>",
        "<meta http-equiv='Content-Security-Policy' "
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
        f"<title>{escape(said.question)}</title>",
        f"<style>{files(__package__).joinpath('style.css').read_text(encoding='utf-8')}</style></head><body><main>",
        f"<header><p class='question'>{escape(said.question)}</p><h1>{escape(page.headline)}</h1>",
        f"<p class='saving'>{escape(said.saving)}</p>" * bool(said.saving) + "</header>",
        _within("dl class='figures'", tiles),
        _within("aside", warnings),
        _section("What to do" if any(map(_is_rule, decision)) else "In short", map(_part, decision)),
        _section("In pictures", map(_figure, pictures(result))),
        _section("The numbers", [_notes(said.terms), *map(_part, [*said.tables, *tables])]),
        _section("How this was found", map(_part, filter(None, [said.method, " ".join(page.method)]))),
        _section("What is assumed", [_within("ul", (f"<li>{escape(each)}</li>" for each in said.assumptions))]),
        _section("What went in", map(_part, said.inputs)),
        f"<footer>Made with sojourn {__version__}</footer></main></body></html>\n",
    ]
    return plain("\n".join(filter(None, parts)))


def _is_rule(part: str | Grid) -> bool:
    return isinstance(part, str) and part.startswith(" ")


def _split(body: Sequence[str | Grid]) -> tuple[list[str | Grid], list[Grid]]:
    """The sentences and rules, which come before the pictures, and the tables of figures, which come after."""
    decision: list[str | Grid] = []
    tables = []
    for part in body:
        if isinstance(part, Grid) and not part.is_rule:
            tables.append(part)
        elif not isinstance(part, Tip):
            decision.append(part)
    return decision, tables


def _part(part: str | Grid) -> str:
    if isinstance(part, Grid):
        if (left_out := len(part.rows) - 1 - MOST_ROWS) <= 0:
            return part_html(part)
        shown = part_html(Grid(part.rows[: MOST_ROWS + 1], part.caption))
        return shown + _notes([f"The first {MOST_ROWS} rows are shown, and {left_out:,} are left out."])
    if _is_rule(part) and (rule := re.fullmatch(r"(.+?): (.*)", part.strip(), re.DOTALL)):
        return f"<p class='rule'><b>{escape(rule[1])}</b> <span>{escape(rule[2])}</span></p>"
    return part_html(part)


def _figure(picture: Picture) -> str:
    drawing = picture.svg().replace("<svg", f'<svg role="img" aria-label="{escape(picture.title)}"', 1)
    return (
        f"<figure><h3>{escape(picture.title)}</h3>{drawing}<figcaption>{escape(picture.caption)}</figcaption></figure>"
    )


def _notes(notes: Sequence[str]) -> str:
    return f"<p class='note'>{escape(' '.join(notes))}</p>" * bool(notes)


def _section(title: str, parts: Iterator[str] | Sequence[str]) -> str:
    content = "\n".join(filter(None, parts))
    return content and f"<section><h2>{title}</h2>\n{content}</section>"


def _within(tag: str, parts: Iterable[str]) -> str:
    content = "".join(parts)
    return content and f"<{tag}>{content}</{tag.split()[0]}>"

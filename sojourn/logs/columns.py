"""Finds a log's columns, and what its outcomes mean."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mdp.errors import InputError
from queues.units import shown
from sojourn.tables import Table
from sojourn.tables.cells import as_text
from sojourn.tables.headings import spelling, stem
from sojourn.tables.reading import flag

_USUAL = {
    "arrival": "arrival, arrival time, arrived, arrived at, arrival timestamp, enqueue timestamp, timestamp, "
    "date time, call start, call start time, start time, start, started at, initiation timestamp, segstart, "
    "conversation start, created at, created, received at, received, request time, call time, time of day, time, "
    "anrufbeginn, beginn, uhrzeit, zeit, heure, hora, tijd",
    "date": "arrival date, call date, start date, date, datum, fecha",
    "wait": "wait, wait time, waiting time, waiting, waited, queue time, q time, time in queue, queue duration, "
    "queue wait time, queue wait, total queue, in queue, in queue seconds, wait duration, call wait time, delay, "
    "wartezeit, attente, temps d'attente, espera, tiempo de espera, wachttijd",
    "service": "service time, service duration, ser time, handle time, handling time, total handle, talk time, talk, "
    "talk duration, total talk, call talk time, agent interaction duration, agent time, agent seconds, "
    "processing time, bearbeitungszeit, gesprächsdauer, gesprächszeit, durée de conversation, gespreksduur, "
    "call duration, duration, length of stay, service, dauer, durée, duración",
    "service_start": "service start, answer time, answered at, answer timestamp, connected at, connect time, "
    "connected to agent timestamp",
    "departure": "departure, departure time, end time, end, ended at, call end, call end time, disconnect timestamp, "
    "disconnect time, hangup time, service end",
    "outcome": "outcome, call outcome, disposition, result, call result, status, call status, completion status, "
    "abandoned, abandon, answered, served, ergebnis, statut, résultat, estado, resultado",
    "served": "served, agent, answered, ans, handled, completed, complete, connected, done, ok, success, resolved, "
    "angenommen, beantwortet, répondu, traité, atendida, contestada, beantwoord",
    "abandoned": "abandoned, abandon, aband, aban, abandoned in queue, hang, hangup, hung up, reneged, left, missed, "
    "lost, unanswered, no answer, aufgelegt, abgebrochen, verpasst, abandonné, perdu, abandonada, perdida, gemist",
    "yes": "1, true, yes, y",
    "no": "0, false, no, n",
}
USUAL = {key: words.split(", ") for key, words in _USUAL.items()}
MOMENTS = ("service_start", "departure")


def find_columns(table: Table, arrival: object, by_value: bool, **named: str | None) -> dict[str, Any]:
    """The heading for each key that has one; for `arrival`, perhaps a date's and a time's.

    `by_value` says that the user has listed outcomes, which then belong to the usual column of outcomes.
    """
    found: dict[str, Any] = {"arrival": _arrival(table, arrival)}
    stated = {key: table.column(key, name) for key, name in named.items() if name is not None}
    used = {*listed(found["arrival"]), *(str(name) for key, name in stated.items() if key != "group_by")}
    for key in named:
        usual = [word for word in USUAL.get(key, ()) if stem(word) not in map(stem, used)]
        if key == "outcome" and key not in stated and not by_value:
            usual = _flags(table) + usual
        if key in MOMENTS and key not in stated:
            # They only stand in for durations, and "Answer time" may itself be one.
            lacking = not {"wait", "service"} <= found.keys() if key == "service_start" else "service_start" in found
            usual = [word for word in usual if lacking and _holds_moments(table, word)]
        if heading := stated.get(key) or table.column(key, None, usual, required=False):
            found[key] = heading
    return found


def _flags(table: Table) -> list[str]:
    """A column that says yes or no to "Abandoned" is surer than the agents' own codes under "Disposition"."""
    flags = [heading for heading in table.headings if spelling(heading) in ("abandoned", "abandon", "isabandoned")]
    answers = {*USUAL["yes"], *USUAL["no"]}
    return [h for h in flags if among(table.text(h), answers).all() and among(table.text(h), USUAL["yes"]).any()]


def _holds_moments(table: Table, name: str) -> bool:
    cells = [text for heading in table.headings if stem(heading) == stem(name) for text in table.sample(heading)]
    return bool(cells) and all(re.search(r"\d[-/.]\w+[-/.]\d+.*\d:\d\d", text) for text in cells)


def _arrival(table: Table, names: object) -> str | tuple[str, ...]:
    if names is not None:
        headings = tuple(str(table.column("arrival", name)) for name in listed(names))
        return headings[0] if len(headings) == 1 else headings
    date = table.column("arrival", None, USUAL["date"], required=False)
    time = table.column("arrival", None, USUAL["arrival"], required=False)
    if date and time:
        return date, time
    if date and not time and not any(":" in text for text in table.sample(date)):
        date = None
    return time or date or str(table.column("arrival", None))


def listed(values: object) -> list[str]:
    return [as_text(value) for value in (values if isinstance(values, list | tuple | set) else [values])]


def among(texts: np.ndarray, wanted: Iterable[str]) -> np.ndarray:
    """Which texts are wanted, whatever their case."""
    codes, values = pd.factorize(texts)
    words = {_folded(word) for word in wanted}
    return np.array([_folded(value) in words for value in values], bool)[codes]


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def matching(texts: np.ndarray, wanted: object, key: str, heading: str) -> np.ndarray:
    """The same, but some text must be wanted."""
    if not (found := among(texts, listed(wanted))).any():
        raise InputError(
            f"{key} = {shown(wanted)} is in no row under {shown(heading)}; use some of: {_commonest(texts)}"
        )
    return found


def _commonest(texts: np.ndarray) -> str:
    return ", ".join(map(shown, pd.Series(texts).value_counts().index[:20]))


def outcomes(table: Table, heading: str, served: object, abandoned: object) -> tuple[np.ndarray, np.ndarray]:
    """Which rows were served, and which abandoned. Values that are not stated are found among the usual ones."""
    texts = table.text(heading)
    usual = {key: USUAL[key] for key in ("served", "abandoned")}
    for key, other in (("served", "abandoned"), ("abandoned", "served")):
        if spelling(heading).removeprefix("is").removeprefix("was") in USUAL[key]:
            usual = {key: USUAL[key] + USUAL["yes"], other: USUAL[other] + USUAL["no"]}
    stayed = among(texts, usual["served"]) if served is None else matching(texts, served, "served", heading)
    left = among(texts, usual["abandoned"] if abandoned is None else listed(abandoned))
    if abandoned is not None and listed(abandoned) and not left.any() and not stayed.all():
        table.notes.append(f"No row has the outcome {shown(', '.join(listed(abandoned)))} that was given as abandoned.")
    if served is not None and abandoned is not None and (both := stayed & left).any():
        raise InputError(f"the outcome {shown(texts[both][0])} is both served and abandoned; keep it in one")
    stayed, left = (stayed & ~left, left) if served is None else (stayed, left & ~stayed)
    if served is None and abandoned is not None and left.any() and not stayed.any():
        stayed = ~left
    if not stayed.any():
        raise InputError(
            f"no outcome under {shown(heading)} is known to mean served; give {flag('served')} and "
            f"{flag('abandoned')} some of: {_commonest(texts)}"
        )
    for key, stated, rows in (("served", served, stayed), ("abandoned", abandoned, left)):
        if stated is None and rows.any():
            table.notes.append(f"Taken as {key}: {', '.join(map(shown, sorted(pd.unique(texts[rows]))[:20]))}.")
    return stayed, left

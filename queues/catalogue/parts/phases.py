"""Phase-type times in Coxian form.

Every job starts in the first phase, so starting one needs no random draw, and only the later phases need
variables: the jobs in the first are those in progress less the others.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mdp.errors import InputError
from queues.catalogue.parts.draft import Draft
from queues.catalogue.parts.keys import Keys
from queues.distributions import PhaseType, as_distribution
from queues.language.model import Choice, Event
from queues.units import has_units, shown

MOST_PHASES = 20


class Phases:
    """The time `keys[key]`, of which up to `servers` run at once. `rate` names the parameter for 1 / mean."""

    def __init__(self, draft: Draft, keys: Keys, servers: int | str, key: str = "service") -> None:
        time = as_distribution(keys[key], keys.key(key), positive=True)
        if has_units(time):
            raise InputError(f"{keys.key(key)} = {shown(keys[key])} has units; a control model takes bare numbers")
        if not 1e-100 < time.mean < 1e100:
            raise InputError(f"{keys.key(key)} has the mean {time.mean:g}; use a unit of time that brings it nearer 1")
        form = time.phase_type()
        if form is None or len(form.start) > MOST_PHASES:
            raise InputError(
                f"{keys.key(key)} = {time!r} cannot be held in the state; "
                f"give a mean, an erlang with k up to {MOST_PHASES}, or a hyperexponential"
            )
        self.mean = float(time.mean)
        self.rate = draft.parameter(keys.word(f"{key}_rate"), 1 / self.mean)
        self._stem = keys.word(key)
        self._rates = _coxian(form)
        self.later = [draft.variable(f"{self._stem}_phase{k + 1}", servers) for k in range(1, len(self._rates))]

    def events(
        self, busy: str, move: Mapping[str, int], *, choices: Mapping[str, Choice] | None = None, speed: str = ""
    ) -> dict[str, Event]:
        """The progress of `busy` jobs. One that ends makes `move`, and then one of `choices`."""
        counts = [f"({' - '.join([busy, *self.later])})" if self.later else busy, *self.later]
        last = len(counts) - 1
        events = {}
        for k, (count, (ending, onward)) in enumerate(zip(counts, self._rates, strict=True)):
            leave = {count: -1} if k else {}
            if ending:
                name = f"{self._stem}_ends" if k == last else f"{self._stem}_ends_in_phase{k + 1}"
                events[name] = Event(self._rate(ending, count, speed), move={**leave, **move}, choices=choices or {})
            if onward:
                step = {**leave, self.later[k]: 1}
                events[f"{self._stem}_reaches_phase{k + 2}"] = Event(self._rate(onward, count, speed), move=step)
        # Elsewhere the first phase would hold a negative count. Such states are never reached.
        return {name: replace(e, when=f"{counts[0]} >= 0") for name, e in events.items()} if self.later else events

    def _rate(self, rate: float, count: str, speed: str) -> str:
        return " * ".join(filter(None, [repr(rate * self.mean) if self.later else "", speed, self.rate, count]))


def deciding(events: Mapping[str, Event], clauses: list[str]) -> dict[str, list[str]]:
    """The same clauses for each of these events that has choices."""
    return {name: clauses for name, event in events.items() if event.choices}


def _coxian(form: PhaseType) -> list[tuple[float, float]]:
    """For each phase of an Erlang or a hyperexponential time, the rates of ending and of going on to the next.

    A mixture is peeled from its fastest rate m: a time of rate r <= m is one of rate m, followed with probability
    1 - r / m by another of rate r.
    """
    rates, onward = -np.diag(form.generator), np.append(np.diag(form.generator, 1), 0.0)
    if onward.any():
        return list(zip((rates - onward).tolist(), onward.tolist(), strict=True))
    phases, weights = [], form.start
    while weights.any():
        weights = weights / weights.sum()
        remaining = weights * (rates[weights > 0].max() - rates)
        phases.append((float(weights @ rates), float(remaining.sum())))
        weights = remaining
    return phases

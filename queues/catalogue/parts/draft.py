"""A model while a builder puts it together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mdp.errors import InputError
from queues.catalogue.parts.keys import Keys, read_switching
from queues.language.model import UNBOUNDED, Event, Model, Option
from queues.units import parse_count, parse_list, parse_number

ArrivalRate = float | Sequence[float]
"""The rate of Poisson arrivals, or one rate for each demand regime."""
Switching = Sequence[Sequence[float]] | None
"""The rate at which demand changes from the row's regime to the column's."""


class Draft:
    """Methods that add a variable or a parameter return its name, for use in expressions."""

    def __init__(self, switching: Switching) -> None:
        self.state: dict[str, int | str] = {}
        self.parameters: dict[str, float | str] = {"demand": 1.0}
        self.events: dict[str, Event] = {}
        self.controls: dict[str, dict[str, Option]] = {}
        self.costs: list[str] = []
        self.measures: dict[str, str] = {}
        self._switching = switching
        self._modulated = False

    def variable(self, name: str, top: int | str) -> str:
        self.state[self._unused(name)] = top
        return name

    def parameter(self, name: str, value: float | str) -> str:
        self.parameters[self._unused(name)] = value
        return name

    def number(self, keys: Keys, key: str, *, positive: bool = False) -> str:
        return self.parameter(keys.word(key), parse_number(keys[key], keys.key(key), positive=positive))

    def count(self, keys: Keys, key: str, *, positive: bool = True) -> str:
        return self.parameter(keys.word(key), parse_count(keys[key], keys.key(key), positive=positive))

    def places(self, keys: Keys, servers: str) -> str:
        """The most customers that the servers and the waiting room hold."""
        if keys["waiting_room"] is None:
            return UNBOUNDED
        return f"{servers} + {self.count(keys, 'waiting_room', positive=False)}"

    def queue(self, keys: Keys, places: str = UNBOUNDED) -> str:
        """The number of customers present, who each pay the holding cost."""
        present = self.variable(keys.name or "n", places)
        self.costs.append(f"{self.number(keys, 'holding_cost')} * {present}")
        self.measures[keys.word("present")] = present
        return present

    def arrival_rate(self, keys: Keys) -> str:
        """An expression for the rate of a Poisson stream, or of one modulated by the demand regime."""
        if np.ndim(np.asarray(keys["arrival_rate"], dtype=object)) == 0:
            return f"demand * {self.number(keys, 'arrival_rate')}"
        key, word = keys.key("arrival_rate"), keys.word("arrival_rate")
        rates = [parse_number(rate, key) for rate in parse_list(keys["arrival_rate"], key)]
        self._regimes(len(rates), key)
        names = [self.parameter(f"{word}_{regime}", rate) for regime, rate in enumerate(rates)]
        earlier = "".join(f"{name} if regime == {regime} else " for regime, name in enumerate(names[:-1]))
        return f"demand * {self.parameter(word, earlier + names[-1])}"

    def arrivals(self, keys: Keys, queue: str, rate: str, when: str = "1") -> None:
        """Arrivals that join `queue` if it has room, and otherwise cost `rejection_cost`."""
        if keys["rejection_cost"] is None:
            self.events[keys.word("arrival")] = Event(rate, move={queue: 1}, when=when)
            return
        if self.state[queue] == UNBOUNDED:
            raise InputError(
                f"{keys.key('rejection_cost')} is paid when the waiting room is full; add {keys.key('waiting_room')}"
            )
        room, full = (f"{when} and {queue} {test} {self.state[queue]}" for test in ("<", "=="))
        self.events[keys.word("arrival")] = Event(rate, move={queue: 1}, when=room)
        self.events[keys.word("overflow")] = Event(rate, cost=self.number(keys, "rejection_cost"), when=full)

    def abandonment_rate(self, keys: Keys) -> str:
        """The rate at which one waiting customer leaves."""
        key, patience = keys.key("patience"), keys["patience"]
        mean = parse_number(patience, key, positive=True, expected="its mean as a bare number; it is exponential here")
        return self.parameter(keys.word("abandonment_rate"), 1 / mean)

    def model(self, policies: Mapping[str, Any], start: Mapping[str, str] | None = None) -> Model:
        if self._switching is not None and not self._modulated:
            raise InputError("switching is given, but no arrival_rate is a list; give a rate for each regime")
        return Model(
            state=self.state,
            start=start or {},
            parameters=self.parameters,
            events=self.events,
            controls=self.controls,
            cost_rate=" + ".join(self.costs) or 0,
            measures=self.measures,
            policies=policies,
        )

    def _regimes(self, count: int, key: str) -> None:
        if self._switching is None and count > 1:
            raise InputError(f"{key} has {count} regimes; add switching, {count} rows of the rates between them")
        matrix = read_switching([[0]] if self._switching is None else self._switching, count, key)
        if count > 1 and not self._modulated:
            self.variable("regime", count - 1)
        self._modulated = True
        for source, target in np.argwhere(matrix).tolist():
            change = Event(float(matrix[source, target]), move={"regime": target - source}, when=f"regime == {source}")
            self.events[f"regime_{source}_to_{target}"] = change

    def _unused(self, name: str) -> str:
        if name in self.state or name in self.parameters:
            raise InputError(f'the model would use the name "{name}" twice; rename the entry that it comes from')
        return name

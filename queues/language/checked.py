"""A model checked, parsed and brought to the one form that the compiler and the simulator read."""

import keyword
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from mdp.errors import InputError, suggest
from queues.language.expressions import State, parse
from queues.units import has_units

if TYPE_CHECKING:
    from queues.language.model import Event, Model, Option

MAX_LEVEL = 2**31 - 2


class Term(NamedTuple):
    """A checked value, with the key under which the user wrote it."""

    key: str
    value: float | Callable[[State], Any]


class Flow(NamedTuple):
    """A checked event, or one choice of it. It occurs where all `conditions` hold, and pays all `costs`."""

    name: str
    rate: Term
    step: tuple[int, ...]
    costs: tuple[Term, ...]
    conditions: tuple[Term, ...]


class Branch(NamedTuple):
    """A checked choice or option."""

    flows: tuple[Flow, ...]
    when: Term = Term("when", 1.0)
    cost_rate: Term = Term("cost_rate", 0.0)


class Decision(NamedTuple):
    name: str
    labels: tuple[str, ...]
    branches: tuple[Branch, ...]
    at_event: bool
    """True for an event's choices, false for a control."""


class Checked:
    """Building one refuses everything that can be seen to be wrong without listing the states."""

    def __init__(self, model: "Model") -> None:
        if not _table(model.state, "state"):
            raise InputError('state is empty; give it a variable, like n = 10 or n = "unbounded"')
        self.variables = tuple(_name(name, "state") for name in model.state)
        self.stations = _table(model.stations, "stations")
        for name, station in self.stations.items():
            _expect(station, "Station", f"stations.{name}")
            station.require("loss", "service")
            if has_units(station):
                raise InputError(f"stations.{name} has units, and a control model has none; use bare numbers")
        self.parameters: dict[str, Any] = {}
        for name, value in _table(model.parameters, "parameters").items():
            if _name(name, "parameters") in self.variables:
                raise InputError(f'"{name}" is both a state variable and a parameter; rename one')
            self.parameters[name] = self.term(value, f"parameters.{name}").value
        self.tops = tuple(self._top(name, top) for name, top in model.state.items())
        self.start = self._start(_table(model.start, "start"))
        self.cost_rate = self.term(model.cost_rate, "cost_rate")
        self.measures = {k: self.term(v, f"measures.{k}") for k, v in _table(model.measures, "measures").items()}
        self.limits = {k: self._limits(k, v) for k, v in _table(model.constraints, "constraints").items()}
        self.discount_rate = self._positive(model.discount_rate or None, "discount_rate") or 0.0
        self.horizon = self._positive(model.horizon, "horizon")
        if self.horizon and self.limits:
            raise InputError("constraints cannot be combined with a horizon; remove one, or use discount_rate")

        events = _table(model.events, "events")
        for name, event in events.items():
            _expect(event, "Event", f"events.{name}")
        self.fixed = Branch(tuple(self._flow(k, v, f"events.{k}") for k, v in events.items() if not v.choices))
        """The events that involve no decision."""
        self.decisions = (
            *(self._event_decision(name, event) for name, event in events.items() if event.choices),
            *(self._control(name, options) for name, options in _table(model.controls, "controls").items()),
        )
        for name in model.controls:
            if name in events:
                raise InputError(f'"{name}" is both an event and a control; rename one')

    @property
    def flows(self) -> list[Flow]:
        branches = [*(branch for decision in self.decisions for branch in decision.branches), self.fixed]
        return [flow for branch in branches for flow in branch.flows]

    def states(self, levels: np.ndarray) -> State:
        """The states whose variables are the rows of `levels`."""
        return State(dict(zip(self.variables, levels, strict=True)), self.parameters)

    def term(self, value: Any, key: str) -> Term:
        """Check a value, and work it out at once if it does not depend on the state."""
        if isinstance(value, str):
            value = parse(value, key, [*self.variables, *self.parameters], self.stations)
            if all(isinstance(self.parameters.get(name), float) for name in value.names):
                return Term(key, float(value(self.parameters)))
        if callable(value):
            return Term(key, value)
        if not isinstance(value, int | float | np.number | np.bool_) or not -1e300 < cast(float, value) < 1e300:
            raise InputError(f"{key} = {value!r} must be a finite number or an expression in the state")
        return Term(key, float(value))

    def _constant(self, value: Any, key: str) -> float:
        number = self.term(value, key).value
        if callable(number) or not math.isfinite(number) or isinstance(value, bool):
            raise InputError(f"{key} = {value!r} must be a number, or a parameter that does not depend on the state")
        return number

    def _whole(self, value: Any, key: str, low: int, high: int) -> int:
        number = self._constant(value, key)
        if number != round(number) or not low <= number <= high:
            hint = "; a larger top gives too many states" if number > MAX_LEVEL else ""
            raise InputError(f"{key} = {value!r} must be a whole number from {low:,} to {high:,}{hint}")
        return round(number)

    def _positive(self, value: Any, key: str) -> float | None:
        if value is not None and not 1e-100 < (value := self._constant(value, key)) < 1e100:
            raise InputError(f"{key} = {value:g} must be positive, from 1e-100 to 1e100; or leave it out")
        return value

    def _top(self, name: str, top: Any) -> int | None:
        if top == "unbounded":
            return None
        if top is None or top == math.inf:
            raise InputError(f'state.{name} = {top} is not a top; write "unbounded" (sojourn.UNBOUNDED in Python)')
        if isinstance(top, str) and top.isidentifier() and top not in self.parameters:
            raise InputError(f'state.{name} = "{top}" is unknown; {suggest(top, ["unbounded", *self.parameters])}')
        return self._whole(top, f"state.{name}", 0, MAX_LEVEL)

    def _by_variable(self, given: Any, key: str) -> list[Any]:
        for name in _table(given, key):
            if name not in self.variables:
                raise InputError(f'{key} names "{name}", not a state variable; {suggest(name, self.variables)}')
        return [given.get(name, 0) for name in self.variables]

    def _start(self, start: Mapping[str, Any]) -> tuple[int, ...]:
        levels = zip(self.variables, self._by_variable(start, "start"), self.tops, strict=True)
        return tuple(self._whole(v, f"start.{k}", 0, MAX_LEVEL if top is None else top) for k, v, top in levels)

    def _step(self, move: Any, key: str) -> tuple[int, ...]:
        if callable(move):
            raise InputError(f"{key}.move cannot depend on the state; write an event for each move, with a when")
        steps = zip(self.variables, self._by_variable(move, f"{key}.move"), strict=True)
        return tuple(self._whole(step, f"{key}.move.{name}", -MAX_LEVEL, MAX_LEVEL) for name, step in steps)

    def _limits(self, name: str, limits: Any) -> tuple[float, float]:
        key = f"constraints.{name}"
        if name not in self.measures:
            raise InputError(f"{key} is not a measure; add it to measures, or {suggest(name, self.measures)}")
        for side in _table(limits, key) or [""]:
            if side not in ("min", "max"):
                raise InputError(f'{key} needs min or max, not "{side}"; write it like {name} = {{ max = 2 }}')
        low = self._constant(limits["min"], f"{key}.min") if "min" in limits else -math.inf
        high = self._constant(limits["max"], f"{key}.max") if "max" in limits else math.inf
        if low > high:
            raise InputError(f"{key} has min = {low:g} above max = {high:g}; swap them")
        return low, high

    def _flow(self, name: str, event: "Event | Option", key: str) -> Flow:
        rate, cost, when = (self.term(getattr(event, part), f"{key}.{part}") for part in ("rate", "cost", "when"))
        return Flow(name, rate, self._step(event.move, key), (cost,), (when,))

    def _event_decision(self, name: str, event: "Event") -> Decision:
        own, branches = self._flow(name, event, f"events.{name}"), []
        for label, choice in _table(event.choices, f"events.{name}.choices").items():
            key = f"events.{name}.choices.{label}"
            _expect(choice, "Choice", key)
            step = tuple(a + b for a, b in zip(own.step, self._step(choice.move, key), strict=True))
            costs = (*own.costs, self.term(choice.cost, f"{key}.cost"))
            conditions = (*own.conditions, self.term(choice.when, f"{key}.when"))
            branches.append(Branch((Flow(name, own.rate, step, costs, conditions),)))
        return Decision(name, tuple(event.choices), tuple(branches), at_event=True)

    def _control(self, name: str, options: Mapping[str, "Option"]) -> Decision:
        if not _table(options, f"controls.{name}"):
            raise InputError(f"controls.{name} has no options; give it one, or remove it")
        branches = tuple(self._option(f"{name}.{label}", option) for label, option in options.items())
        return Decision(name, tuple(options), branches, at_event=False)

    def _option(self, name: str, option: "Option") -> Branch:
        key = f"controls.{name}"
        _expect(option, "Option", key)
        if option.rate is None and (option.move or option.cost != 0):
            raise InputError(f"{key} has a move or a lump cost but no rate; add rate, or use cost_rate")
        if option.rate is not None and option.events:
            raise InputError(f"{key} has both rate and events; move the rate into the list of events")
        when = self.term(option.when, f"{key}.when")
        flows = [] if option.rate is None else [self._flow(name, option, key)._replace(conditions=())]
        for index, event in enumerate(option.events):
            _expect(event, "Event", f"{key}.events[{index}]")
            if event.choices:
                raise InputError(f"{key}.events[{index}] cannot have choices; make each of them an option")
            flows.append(self._flow(name, event, f"{key}.events[{index}]"))
        return Branch(tuple(flows), when, self.term(option.cost_rate, f"{key}.cost_rate"))


def _table(value: Any, key: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{key} = {value!r} must be a table of names and their values")
    return value


def _name(name: str, key: str) -> str:
    if not name.isidentifier() or keyword.iskeyword(name):
        raise InputError(f'{key} has the name "{name}", which expressions cannot use; try "{_usable(name)}"')
    return name


def _usable(name: str) -> str:
    plain = "".join(letter if letter.isalnum() else "_" for letter in name)
    return plain if plain.isidentifier() and not keyword.iskeyword(plain) else f"x_{plain}"


def _expect(part: Any, kind: str, key: str) -> None:
    if type(part).__name__ != kind:
        raise InputError(f"{key} is {part!r}; write it as sojourn.{kind}(...)")

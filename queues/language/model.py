"""The model language: states, events, choices, controls, measures and constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Final

from mdp.errors import InputError, suggest
from queues.frozen import FrozenMapping
from queues.language.checked import Checked
from queues.language.expressions import State
from queues.stations import Station

UNBOUNDED: Final = "unbounded"

Value = float | str | Callable[[State], Any]
"""A number, an expression, or a function of the state that works on whole arrays."""


class _Part:
    """Copies the mappings and lists that it is given, and prints only what differs from the defaults."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, _frozen(value))

    def __repr__(self) -> str:
        given = ((each.name, getattr(self, each.name), each.default) for each in fields(self))  # type: ignore[arg-type]
        shown = (f"{name}={_show(value)}" for name, value, default in given if value not in (default, {}))
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False)
class Choice(_Part):
    """One way to answer an event as it occurs: a move and a lump cost, available where `when` holds."""

    move: Mapping[str, int] = field(default_factory=dict)
    _: KW_ONLY
    cost: Value = 0
    when: Value = True


@dataclass(frozen=True, repr=False)
class Event(_Part):
    """Something that happens at `rate` where `when` holds. A choice's move and cost add to the event's own."""

    rate: Value
    _: KW_ONLY
    move: Mapping[str, int] = field(default_factory=dict)
    cost: Value = 0
    when: Value = True
    choices: Mapping[str, Choice] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Option(_Part):
    """One setting of a control: a cost rate, and either one event (`rate`, `move`, `cost`) or several `events`."""

    rate: Value | None = None
    _: KW_ONLY
    move: Mapping[str, int] = field(default_factory=dict)
    cost: Value = 0
    when: Value = True
    cost_rate: Value = 0
    events: Sequence[Event] = ()


@dataclass(frozen=True, repr=False, kw_only=True)
class Model(_Part):
    """A queue and its decisions. Costs are minimised: in the long run, discounted, or over a horizon.

    `state` maps each variable to its top level, or to `UNBOUNDED`. The other arguments are the scenario keys of
    the same names. Wherever a scenario has an expression, a function of the state also serves.
    """

    state: Mapping[str, int | str]
    events: Mapping[str, Event] = field(default_factory=dict)
    controls: Mapping[str, Mapping[str, Option]] = field(default_factory=dict)
    cost_rate: Value = 0
    parameters: Mapping[str, Value] = field(default_factory=dict)
    start: Mapping[str, int | str] = field(default_factory=dict)
    measures: Mapping[str, Value] = field(default_factory=dict)
    constraints: Mapping[str, Mapping[str, float | str]] = field(default_factory=dict)
    policies: Mapping[str, Any] = field(default_factory=dict)
    """Written rules that `compare` uses by default."""
    stations: Mapping[str, Station] = field(default_factory=dict)
    """For `loss(station, servers, arrival_rate)` in expressions."""
    discount_rate: float | None = None
    horizon: float | None = None
    time_unit: str | None = None
    """What a unit of time is called in answers, such as "hour"."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.checked  # noqa: B018 - a faulty model is refused where it is written

    @cached_property
    def checked(self) -> Checked:
        return Checked(self)

    def with_parameters(self, changes: Mapping[str, Value]) -> "Model":
        """The same model with other values for some of its parameters."""
        for name in changes:
            if name not in self.parameters:
                raise InputError(f'the model has no parameter "{name}"; {suggest(name, self.parameters)}')
        return replace(self, parameters={**self.parameters, **changes})

    def __repr__(self) -> str:
        lines = ["Model("]
        for each in fields(self):
            value = getattr(self, each.name)
            if each.name in ("events", "controls") and value:
                lines += [f"    {each.name}={{", *(f"        {k!r}: {v!r}," for k, v in value.items()), "    },"]
            elif value not in (each.default, {}):
                lines.append(f"    {each.name}={_show(value)},")
        return "\n".join([*lines, ")"])


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return FrozenMapping({name: _frozen(each) for name, each in value.items()})
    return tuple(value) if isinstance(value, list) else value


def _show(value: Any) -> str:
    return "<function>" if callable(value) else repr(value)

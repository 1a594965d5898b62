"""The keys of a scenario.

The schema checks the shape. The values are checked by the objects built from them, so that a scenario and Python
get the same messages.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, WithJsonSchema, model_validator

from mdp.errors import InputError, suggest
from queues.units import shown


def _loose(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types)})


DISTRIBUTION_TYPES = ["number", "string", "object", "array"]
Expression = Annotated[Any, _loose("number", "string", "boolean")]
Quantity = Annotated[Any, _loose("number", "string")]
Distribution = Annotated[Any, _loose(*DISTRIBUTION_TYPES)]
Count = Annotated[Any, _loose("integer")]
Quantities = Annotated[Any, _loose("array")]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(shown(key), suggest(key, cls.model_fields))
        return given

    @classmethod
    def read(cls, given: Any) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(_describe(error.errors()[0])) from None

    def given(self, *apart: str) -> dict[str, Any]:
        """The keys that were written, apart from some."""
        return {key: value for key, value in self if key in self.model_fields_set and key not in apart}


def _describe(error: Any) -> str:
    path = ".".join(map(str, error["loc"]))
    if error["type"] == "value_error":
        key, remedy = error["ctx"]["error"].args
        return f"unknown key {key}{f' in {path}' if path else ''}; {remedy}"
    if error["type"] == "missing":
        return f"{path} is missing; add it"
    wanted = "should be a table of keys" if error["type"] in ("model_type", "dict_type") else error["msg"]
    return f"{path} = {shown(error['input'])} {wanted.removeprefix('Input ')}"


class ReadingKeys(Keys):
    """A table's file, and the keys that settle how it is read."""

    file: Annotated[Any, _loose("string")]
    encoding: Quantity = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: Quantity = None
    header_row: Count = None


class LogKeys(ReadingKeys):
    arrival: Annotated[Any, _loose("string", "array")] = None
    wait: str | None = None
    service: str | None = None
    service_start: str | None = None
    departure: str | None = None
    outcome: str | None = None
    served: Annotated[Any, _loose("string", "number", "boolean", "array")] = None
    abandoned: Annotated[Any, _loose("string", "number", "boolean", "array")] = None
    service_unit: Quantity = None
    wait_unit: Quantity = None
    hours: Annotated[Any, _loose("string", "array")] = None
    weekdays: Annotated[Any, _loose("string", "array")] = None
    where: dict[str, Any] | None = None
    group_by: str | None = None


class ChoiceKeys(Keys):
    move: dict[str, Quantity] = {}
    cost: Expression = 0
    when: Expression = True


class EventKeys(ChoiceKeys):
    rate: Expression
    choices: dict[str, ChoiceKeys] = {}


class OptionKeys(ChoiceKeys):
    rate: Expression = None
    cost_rate: Expression = 0
    events: list[EventKeys] = []


class LimitKeys(Keys):
    min: Quantity = None
    max: Quantity = None


class StationKeys(Keys):
    name: str | None = None
    arrival_rate: Annotated[Any, _loose("number", "string", "array")] = None
    period: Quantity = None
    interarrival: Distribution = None
    service: Distribution = None
    patience: Distribution = None
    servers: Count = None
    server_rates: Quantities = None
    assignment: str | None = None
    waiting_room: Quantity = None
    within: Quantity = None
    method: str = "auto"


class AdmissionKeys(Keys):
    deadline: Distribution
    success: str = "exact"
    discount_rate: Quantity = None
    service_rates: Quantities = None


class TargetKeys(Keys):
    service_level: Quantity = None
    within: Quantity = None
    max_loss: Quantity = None
    max_mean_wait: Quantity = None
    max_occupancy: Quantity = None
    shrinkage: Quantity = None


class CostKeys(Keys):
    server: Quantity
    lost_customer: Quantity


class SimulationKeys(Keys):
    seed: Count = 0
    customers: Count = None
    precision: Quantity = None


class TuneKeys(Keys):
    policy: str
    ranges: dict[str, Quantities]


class SensitivityKeys(Keys):
    parameters: list[str]
    policy: str = "optimal"
    change: Quantity = 0.2


class Scenario(Keys):
    format: Literal[1] = 1

    @classmethod
    def read(cls, given: Any) -> Self:
        """`$schema` is for editors."""
        return super().read({key: value for key, value in given.items() if key != "$schema"})


class ControlScenario(Scenario):
    """Decide in each state of a queue."""

    task: Literal["solve", "compare", "tune", "sensitivity"]
    method: str = "auto"
    tolerance: float = Field(1e-6, strict=True)
    cost_rate: Expression = 0
    discount_rate: Quantity = None
    horizon: Quantity = None
    time_unit: str | None = None
    parameters: dict[str, Expression] = {}
    catalogue: dict[str, Any] | None = None
    state: dict[str, Quantity] = {}
    start: dict[str, Quantity] = {}
    events: dict[str, EventKeys] = {}
    controls: dict[str, dict[str, OptionKeys]] = {}
    measures: dict[str, Expression] = {}
    constraints: dict[str, LimitKeys] = {}
    policies: dict[str, dict[str, Annotated[Any, _loose("array", "string")]]] = {}
    stations: list[StationKeys] = []
    simulation: SimulationKeys | None = None
    tune: TuneKeys | None = None
    sensitivity: SensitivityKeys | None = None


class OneStationScenario(Scenario):
    """The tasks on one station share their tables, so that one file serves them all."""

    station: StationKeys | None = None
    simulation: SimulationKeys | None = None
    admission: AdmissionKeys | None = None
    target: TargetKeys | None = None
    cost: CostKeys | None = None


class FitScenario(OneStationScenario):
    """Estimate a station from its log."""

    task: Literal["fit"]
    log: LogKeys


class StationScenario(OneStationScenario):
    """Ask about one station."""

    task: Literal["admit", "evaluate", "staff"]
    log: LogKeys | None = None

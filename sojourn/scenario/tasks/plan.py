"""The task `plan`."""

from typing import Annotated, Any, Literal

from pydantic import Field, WithJsonSchema

from mdp import monitor
from policies.staffing import Cost, Target
from queues.result import Result
from queues.simulation import Simulation
from queues.stations import Station
from sojourn.plans.plan import plan
from sojourn.scenario.schema import CostKeys, Quantity, ReadingKeys, Scenario, SimulationKeys, StationKeys, TargetKeys

Columns = Annotated[Any, WithJsonSchema({"type": ["string", "array"]})]


class TableKeys(ReadingKeys):
    start: Columns = None
    end: str | None = None
    volume: Columns = None
    handle_time: Columns = None
    handle_time_unit: str | None = None
    group_by: str | None = None
    interval: Quantity = None


class PlanScenario(Scenario):
    """Staff each interval of a table."""

    task: Literal["plan"]
    table: TableKeys
    station: StationKeys | None = None
    target: TargetKeys | None = None
    cost: CostKeys | None = None
    simulate: bool = Field(False, strict=True)
    simulation: SimulationKeys | None = None


SCHEMA = PlanScenario


def answer(scenario: PlanScenario) -> Result:
    with monitor.phase("build"):
        settings = Simulation(**scenario.simulation.given()) if scenario.simulation else None
        station = Station(**(scenario.station.given() if scenario.station else {}), simulation=settings)
        target = Target(**scenario.target.given()) if scenario.target else None
        cost = Cost(**scenario.cost.given()) if scenario.cost else None
    return plan(scenario.table.file, station, target, cost, simulate=scenario.simulate, **scenario.table.given("file"))

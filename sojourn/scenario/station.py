"""The tasks on one station."""

from mdp import monitor
from mdp.errors import InputError
from policies.overload import admit
from policies.staffing import Cost, Target, staff
from queues.result import Result
from queues.simulation import Simulation
from queues.stations import Station
from queues.stations.evaluate import evaluate
from sojourn.scenario.schema import StationScenario

SCHEMA = StationScenario


def answer(scenario: StationScenario) -> Result:
    with monitor.phase("build"):
        settings = Simulation(**scenario.simulation.given()) if scenario.simulation else None
        station = Station(**scenario.station.given(), simulation=settings)
    if scenario.task == "evaluate":
        return evaluate(station)
    if scenario.task == "staff":
        target = Target(**scenario.target.given()) if scenario.target else None
        return staff(station, target, Cost(**scenario.cost.given()) if scenario.cost else None)
    if scenario.admission is None:
        raise InputError('task = "admit" needs an [admission] table with a deadline')
    return admit(station, **scenario.admission.given())

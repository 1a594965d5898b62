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
    if scenario.station is None and scenario.log is None:
        raise InputError("station is missing; add it, or a [log] to take it from")
    keys = scenario.station.given() if scenario.station else {}
    if scenario.log:
        with monitor.phase("start"):
            from sojourn.logs.reading import read_log
        with monitor.phase("build"):
            keys["log"] = read_log(**scenario.log.given())
    with monitor.phase("build"):
        settings = Simulation(**scenario.simulation.given()) if scenario.simulation else None
        station = Station(**keys, simulation=settings)
    if scenario.task == "evaluate":
        return evaluate(station)
    if scenario.task == "staff":
        target = Target(**scenario.target.given()) if scenario.target else None
        return staff(station, target, Cost(**scenario.cost.given()) if scenario.cost else None)
    if scenario.admission is None:
        raise InputError('task = "admit" needs an [admission] table with a deadline')
    return admit(station, **scenario.admission.given())

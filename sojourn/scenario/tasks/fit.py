"""The task `fit`."""

from mdp import monitor
from queues.fitting.fit import fit
from queues.result import Result
from sojourn.logs.reading import read_log
from sojourn.scenario.schema import FitScenario

SCHEMA = FitScenario


def answer(scenario: FitScenario) -> Result:
    with monitor.phase("build"):
        log = read_log(**scenario.log.given())
    return fit(log)

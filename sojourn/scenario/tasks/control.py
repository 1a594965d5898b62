"""The tasks on a control model."""

from collections.abc import Mapping
from dataclasses import replace

from mdp import monitor
from mdp.errors import InputError, suggest
from policies.control.comparing.compare import compare
from policies.control.comparing.sensitivity import sensitivity
from policies.control.comparing.tune import tune
from policies.control.solve import solve
from queues.language.model import Choice, Event, Model, Option
from queues.result import Result
from queues.simulation import Simulation
from queues.stations import Station
from sojourn.scenario.reading import is_mentioned
from sojourn.scenario.schema import ControlScenario, EventKeys, OptionKeys

SCHEMA = ControlScenario


def answer(scenario: ControlScenario) -> Result:
    with monitor.phase("build"):
        model = build_model(scenario)
    if scenario.task == "solve":
        return solve(model, method=scenario.method, tolerance=scenario.tolerance)
    if scenario.task == "compare":
        settings = Simulation(**scenario.simulation.given()) if scenario.simulation else None
        return compare(model, method=scenario.method, tolerance=scenario.tolerance, simulation=settings)
    if scenario.task == "tune" and scenario.tune:
        return tune(model, scenario.tune.policy, scenario.tune.ranges, tolerance=scenario.tolerance)
    if scenario.task == "sensitivity" and scenario.sensitivity:
        return sensitivity(model, **scenario.sensitivity.given(), tolerance=scenario.tolerance)
    raise InputError(f'task = "{scenario.task}" needs a [{scenario.task}] table; add one')


def build_model(scenario: ControlScenario) -> Model:
    keys = scenario.given("format", "task", "method", "tolerance", "catalogue", "simulation", "tune", "sensitivity")
    keys["events"] = {name: _event(event) for name, event in scenario.events.items()}
    keys["controls"] = {
        name: {label: _option(option) for label, option in options.items()}
        for name, options in scenario.controls.items()
    }
    keys["constraints"] = {name: limits.given() for name, limits in scenario.constraints.items()}
    keys["stations"] = {each.name: Station(**each.given()) for each in scenario.stations}
    if None in keys["stations"] or len(keys["stations"]) < len(scenario.stations):
        raise InputError("each of stations needs a name of its own; add or change one")
    if scenario.catalogue is None:
        return Model(**{"state": {}, **keys})
    from sojourn.scenario.tasks.catalogue import build

    base = build(scenario.catalogue)
    for name in scenario.parameters:
        if name not in base.parameters and not is_mentioned(
            name, {**scenario.model_dump(), "parameters": list(scenario.parameters.values())}
        ):
            raise InputError(f"parameters.{name} is not a parameter of this model; {suggest(name, base.parameters)}")
    for key, given in keys.items():
        if isinstance(given, dict) and isinstance(known := getattr(base, key), Mapping):
            keys[key] = {**known, **given}
    return replace(base, **keys)


def _event(keys: EventKeys) -> Event:
    choices = {label: Choice(**choice.given()) for label, choice in keys.choices.items()}
    return Event(**keys.given("choices"), choices=choices)


def _option(keys: OptionKeys) -> Option:
    return Option(**keys.given("events"), events=[_event(event) for event in keys.events])

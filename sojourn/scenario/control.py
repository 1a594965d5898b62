"""The tasks on a control model."""

from mdp import monitor
from policies.control.compare import compare
from policies.control.solve import solve
from queues.language.model import Choice, Event, Model, Option
from queues.result import Result
from sojourn.scenario.schema import ControlScenario, EventKeys, OptionKeys

SCHEMA = ControlScenario


def answer(scenario: ControlScenario) -> Result:
    with monitor.phase("build"):
        model = build_model(scenario)
    if scenario.task == "solve":
        return solve(model, method=scenario.method, tolerance=scenario.tolerance)
    return compare(model, scenario.policies, method=scenario.method, tolerance=scenario.tolerance)


def build_model(scenario: ControlScenario) -> Model:
    return Model(
        state=scenario.state,
        events={name: _event(event) for name, event in scenario.events.items()},
        controls={
            name: {label: _option(option) for label, option in options.items()}
            for name, options in scenario.controls.items()
        },
        cost_rate=scenario.cost_rate,
        parameters=scenario.parameters,
        start=scenario.start,
        measures=scenario.measures,
        constraints={name: limits.given() for name, limits in scenario.constraints.items()},
        discount_rate=scenario.discount_rate,
        horizon=scenario.horizon,
        time_unit=scenario.time_unit,
    )


def _event(keys: EventKeys) -> Event:
    choices = {label: Choice(**choice.given()) for label, choice in keys.choices.items()}
    return Event(**keys.given("choices"), choices=choices)


def _option(keys: OptionKeys) -> Option:
    return Option(**keys.given("events"), events=[_event(event) for event in keys.events])

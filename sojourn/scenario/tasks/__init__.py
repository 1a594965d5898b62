"""Runs a scenario's task."""

import os
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from mdp import monitor
from mdp.errors import InputError, suggest
from queues.units import shown
from sojourn.scenario.reading import FORMAT, changed, folder_of, located, read_scenario, with_files

TASKS = {
    **dict.fromkeys(("solve", "compare", "tune", "sensitivity"), "control"),
    **dict.fromkeys(("admit", "evaluate", "staff"), "station"),
    **dict.fromkeys(("allocate", "arrange"), "allocation"),
    "plan": "plan",
    "fit": "fit",
}
"""The module of this package that answers each task. It has a `SCHEMA`, and `answer` for a checked scenario."""


def run(scenario: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Any:
    """Answer a scenario: a TOML or JSON file, or its keys. `changes` maps dotted keys to new values.

    The result is that of the function with the task's name, such as `solve` or `staff`.
    """
    with monitor.phase("build"):
        keys = changed(scenario if isinstance(scenario, Mapping) else read_scenario(scenario), changes or {})
        keys = with_files(keys, partial(located, folder_of(scenario)))
    question = checked(keys)
    return module_of(question.task).answer(question)


def checked(keys: Mapping[str, Any]) -> Any:
    """The keys as an instance of their task's `SCHEMA`."""
    if keys.get("sojourn") == "policy":
        raise InputError("this is a saved policy, not a scenario; open it in Python with sojourn.Policy.load")
    if not isinstance(version := keys.get("format", FORMAT), int) or version != FORMAT:
        raise InputError(
            f"format = {shown(version)} is not one that this version reads; use format = {FORMAT}, or upgrade"
        )
    if "task" not in keys:
        raise InputError(f"task is missing; {suggest('', TASKS)}")
    if not isinstance(task := keys["task"], str) or task not in TASKS:
        raise InputError(f"task = {shown(task)} is unknown; {suggest(task, TASKS)}")
    with monitor.phase("start"):
        schema = module_of(task).SCHEMA
        schema.model_rebuild()
    with monitor.phase("build"):
        return schema.read(keys)


def module_of(task: str) -> ModuleType:
    return import_module(f"sojourn.scenario.tasks.{TASKS[task]}")

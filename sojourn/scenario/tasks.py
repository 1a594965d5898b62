"""Runs a scenario's task."""

import os
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from typing import Any

from mdp import monitor
from mdp.errors import InputError, suggest
from queues.result import Result
from sojourn.scenario.reading import FORMAT, changed, folder_of, located, read_scenario, with_files

TASKS = {
    **dict.fromkeys(("solve", "compare", "tune", "sensitivity"), "control"),
    **dict.fromkeys(("admit", "evaluate", "staff"), "station"),
    **dict.fromkeys(("allocate", "arrange"), "allocation"),
    "plan": "plan",
    "fit": "fit",
}
"""The module of this package that answers each task. It has a `SCHEMA`, and `answer` for a checked scenario."""


def run(scenario: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Result:
    """Answer a scenario: a TOML or JSON file, or its keys. `changes` maps dotted keys to new values."""
    with monitor.phase("build"):
        keys = changed(scenario if isinstance(scenario, Mapping) else read_scenario(scenario), changes or {})
        keys = with_files(keys, partial(located, folder_of(scenario)))
    if (version := keys.get("format", FORMAT)) != FORMAT:
        raise InputError(f"format = {version!r} is not one that this version reads; use format = {FORMAT}, or upgrade")
    if "task" not in keys:
        raise InputError(f"task is missing; {suggest('', TASKS)}")
    if not isinstance(task := keys["task"], str) or task not in TASKS:
        raise InputError(f'task = "{task}" is unknown; {suggest(task, TASKS)}')
    with monitor.phase("start"):
        module = import_module(f"sojourn.scenario.{TASKS[task]}")
        module.SCHEMA.model_rebuild()
    with monitor.phase("build"):
        checked = module.SCHEMA.read(keys)
    return module.answer(checked)

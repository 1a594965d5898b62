"""A scenario's `[catalogue]` table: the name of a builder and its arguments."""

import inspect
from collections.abc import Mapping
from typing import Any

from mdp.errors import InputError, suggest
from queues import catalogue
from queues.language.model import Model
from queues.units import shown


def build(table: Mapping[str, Any]) -> Model:
    """The model that `table["model"]` builds from the table's other keys."""
    arguments = dict(table)
    if (name := arguments.pop("model", None)) is None:
        raise InputError(f"catalogue.model is missing; give one of {', '.join(catalogue.__all__)}")
    if name not in catalogue.__all__:
        raise InputError(f"catalogue.model = {shown(name)} is unknown; {suggest(str(name), catalogue.__all__)}")
    builder = getattr(catalogue, name)
    keys = inspect.signature(builder).parameters
    for key in arguments:
        if key in Model.__dataclass_fields__ and key not in keys:
            raise InputError(f"catalogue.{key} is a key of the scenario itself; move it above [catalogue]")
        if key not in keys:
            raise InputError(f'unknown key "{key}" in catalogue (model = "{name}"); {suggest(key, keys)}')
    if missing := [key for key, each in keys.items() if each.default is each.empty and key not in arguments]:
        raise InputError(f'catalogue.{missing[0]} is missing; model = "{name}" needs {", ".join(missing)}')
    model: Model = builder(**arguments)
    return model

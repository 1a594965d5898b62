"""The tables that builders are given, with the full key of each value for messages."""

import keyword
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp.errors import InputError, suggest
from queues.units import parse_list, parse_number, shown

REQUIRED: Any = object()


@dataclass(frozen=True)
class Keys:
    """The values of one class, queue or stage; without a name, those of the whole model."""

    values: Mapping[str, Any]
    name: str = ""
    path: str = ""

    def __getitem__(self, key: str) -> Any:
        return self.values.get(key)

    def key(self, key: str) -> str:
        """As the user wrote it."""
        return f"{self.path}.{key}" if self.path else key

    def word(self, key: str) -> str:
        """As the model's expressions know it."""
        return f"{self.name}_{key}" if self.name else key


def read(table: Any, name: str, path: str, defaults: Mapping[str, Any]) -> Keys:
    """One table, which may have the keys of `defaults` and must have those that are `REQUIRED`."""
    if not isinstance(table, Mapping):
        raise InputError(f"{path} = {shown(table)} must be a table with keys from: {', '.join(defaults)}")
    for key in table:
        if key not in defaults:
            raise InputError(f'unknown key "{key}" in {path}; {suggest(key, defaults)}')
    values = {**defaults, **{key: value for key, value in table.items() if value is not None}}
    for key, value in values.items():
        if value is REQUIRED:
            raise InputError(f"{path}.{key} is missing; add it")
    return Keys(values, name, path)


def read_named(
    tables: Any, path: str, defaults: Mapping[str, Any], *, least: int = 1, reserved: Collection[str] = ()
) -> list[Keys]:
    """A table for each of the user's names, which are respelt where an expression could not use them."""
    if not isinstance(tables, Mapping) or len(tables) < least:
        raise InputError(f"{path} = {shown(tables)} must map {least} or more names to their keys")
    entries: dict[str, Keys] = {}
    for given, table in tables.items():
        name = re.sub(r"\W", "_", str(given))
        name = name if name.isidentifier() and not keyword.iskeyword(name) else f"x_{name}"
        if name in entries or name in reserved:
            raise InputError(f'{path}.{given} takes the name "{name}", which the model already uses; rename it')
        entries[name] = read(table, name, f"{path}.{given}", defaults)
    return list(entries.values())


def read_switching(given: Any, regimes: int, key: str) -> np.ndarray:
    """The rates between regimes of demand, with a zero diagonal."""
    rows = [parse_list(row, "switching") for row in parse_list(given, f"switching (for {key})")]
    if {len(rows), *map(len, rows)} != {regimes}:
        raise InputError(f"{key} has {regimes} arrival_rates, so switching must be {regimes} rows of {regimes} rates")
    return np.array(
        [[0.0 if i == j else parse_number(x, "switching") for j, x in enumerate(row)] for i, row in enumerate(rows)]
    )

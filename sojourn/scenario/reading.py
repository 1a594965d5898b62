"""Reads a scenario file, and applies changes to it."""

import copy
import json
import os
import re
import sys
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mdp.errors import InputError, suggest
from queues.units import shown

FORMAT = 1
MAX_BYTES = 20 << 20
MAX_NESTING = 32
_TABLES = (".csv", ".tsv", ".xlsx", ".xls")
# The TOML parser's time and memory grow as the square of the parts in one dotted key.
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")
# Here the keys are the user's own names, and "file" may be one of them.
_EXPRESSIONS = ("parameters", "state", "start", "measures", "move", "policies", "events", "controls")


def read_scenario(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys of a TOML or JSON file."""
    text = _text(path)
    kind = "JSON" if Path(path).suffix.lower() == ".json" or text.lstrip().startswith("{") else "TOML"
    try:
        scenario = json.loads(text, object_pairs_hook=_without_repeats) if kind == "JSON" else _toml(text)
        # Another code page does no harm in comments.
        garbled = "\ufffd" in text and "\ufffd" in repr(scenario)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a scenario") from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1][:200] if found else ""
        if not (garbled := "\ufffd" in line):
            remedy = "text and units need plain quotes"
            if kind == "JSON" and re.search(r",\s*[]}]|^ *(?://|#)", text, re.M):
                remedy = "JSON allows no comments, and no comma after the last entry"
            quoted = f"\n    {line}" if line else ""
            raise InputError(f"{path} is not valid {kind}: {error}; {remedy}{quoted}") from None
    if garbled:
        lines = [number for number, line in enumerate(text.split("\n"), 1) if "\ufffd" in line.partition("#")[0]]
        raise InputError(
            f"{path} is not UTF-8 or UTF-16{f' at line {lines[0]}' if lines else ''}; save it with the encoding UTF-8"
        )
    if not isinstance(scenario, dict):
        raise InputError(f'{path} must hold one object with keys, such as "task"')
    return scenario


def _text(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a scenario is the name of a file or a mapping of keys, not {shown(path)}")
    if Path(path).suffix.lower() in _TABLES:
        raise InputError(
            f"{path} is a table, not a scenario; use `sojourn fit` if it has a row for each customer, "
            "or `sojourn plan` if it has a row for each interval"
        )
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path}: {cause}; `sojourn examples` lists scenarios to start from") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_BYTES >> 20} MB for a scenario; keep data in a log or table"
        )
    encoding = json.detect_encoding(content)
    text = content.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{path} is empty; `sojourn examples` lists scenarios to start from")
    # Text pasted from a page may keep its code fence, and have no-break spaces around its keys.
    if text.lstrip().startswith("```"):
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    return re.sub(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*\'?|(\xa0)', lambda match: " " if match[1] else match[0], text)


def _toml(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise RecursionError
    return tomllib.loads(text)


def read_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, else text."""
    try:
        (value,) = _toml(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    return value


def changed(scenario: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set. In a list, a part of the key is an entry's name or its position from 0."""
    result = dict(scenario)
    for keys in (scenario, changes):
        _demand_bounded(keys)
    for key, value in changes.items():
        parts, table = str(key).split("."), result
        if len(parts) > MAX_NESTING:
            raise InputError(f"cannot set {shown(key)}: it has more than {MAX_NESTING} parts; no key is so deep")
        if len(parts) == 2 and parts[0] == "parameters" and isinstance(known := result.get(parts[0], {}), dict):
            _demand_used(parts[1], known, result)
        for depth, part in enumerate(parts):
            place = _place(table, part.strip(), key, ".".join(parts[:depth]))
            if depth == len(parts) - 1:
                table[place] = value
            else:
                table[place] = copy.copy(table[place] if isinstance(table, list) else table.get(place, {}))
                table = table[place]
    return result


def folder_of(scenario: str | os.PathLike[str] | Mapping[str, Any]) -> Path:
    """What a scenario's paths are relative to."""
    return Path.cwd() if isinstance(scenario, Mapping) else Path(scenario).absolute().parent


def located(folder: Path, file: str | os.PathLike[str]) -> str:
    """The path of a scenario's file. One written on Windows is found elsewhere too."""
    path = folder / os.path.expanduser(file)
    portable = folder / os.fspath(file).replace("\\", "/")
    return str(portable if not os.path.exists(path) and os.path.exists(portable) else path)


def with_files(value: Any, replace: Callable[[Any], str], key: object = "") -> Any:
    """A copy with the value of every `file` key replaced."""
    if isinstance(value, Mapping):
        if key in _EXPRESSIONS:
            return value
        return {name: with_files(part, replace, name) for name, part in value.items()}
    if isinstance(value, list):
        return [with_files(part, replace, key) for part in value]
    parent, _, last = str(key).rpartition(".")
    is_file = last == "file" and parent not in _EXPRESSIONS and isinstance(value, str | os.PathLike)
    return replace(value) if is_file else value


def is_mentioned(name: str, keys: Mapping[str, Any]) -> bool:
    return bool(re.search(rf"\b{re.escape(name)}\b", repr(keys)))


def _demand_bounded(value: Any, path: tuple[Any, ...] = ()) -> None:
    """Refuse what Python could not even quote in a message: very deep tables, and integers beyond any float."""
    if isinstance(value, Mapping | list | tuple):
        if len(path) >= MAX_NESTING:
            raise InputError(f"{shown('.'.join(map(str, path)))} is nested over {MAX_NESTING} deep; flatten it")
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):
            _demand_bounded(part, (*path, key))
    elif isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{'.'.join(map(str, path))} is too large; give a number below 1e308")


def _demand_used(name: str, known: Mapping[str, Any], scenario: Mapping[str, Any]) -> None:
    """A misspelt parameter would otherwise be set in silence, and change nothing."""
    if name not in known and "catalogue" not in scenario and not is_mentioned(name, scenario):
        raise InputError(f"parameters.{name} is not a parameter of this scenario; {suggest(name, known)}")


def _place(table: Any, part: str, key: str, parent: str) -> Any:
    if isinstance(table, dict) and part:
        return part
    if not isinstance(table, list):
        raise InputError(
            f'cannot set "{key}": {parent or "it"} is not a table of keys; set {parent or "a key"} as a whole'
        )
    names = [str(entry.get("name")) if isinstance(entry, dict) else "" for entry in table]
    if part in names:
        return names.index(part)
    if part.isascii() and part.isdigit() and len(part) < 9 and int(part) < len(table):
        return int(part)
    raise InputError(f'cannot set "{key}": {parent} has no entry "{part}"; use a name or a position from 0')


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f'the key "{key}" appears twice')
        table[key] = value
    return table

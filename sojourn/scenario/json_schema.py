"""The scenario format as a JSON Schema, for editors. It holds keys and types; only a run checks the values."""

import inspect
import json
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from mdp.solve import METHODS
from queues import catalogue
from queues.distributions.reading import KINDS
from queues.stations import station
from sojourn.scenario.reading import FORMAT
from sojourn.scenario.schema import DISTRIBUTION_TYPES, Keys
from sojourn.scenario.tasks import TASKS, module_of

_DESCRIPTIONS = tomllib.loads(Path(__file__).with_name("descriptions.toml").read_text(encoding="utf-8"))
_WORDS = {
    ("ControlScenario", "method"): (*METHODS, "simulation"),
    ("StationKeys", "method"): station.METHODS,
    ("StationKeys", "assignment"): station.ASSIGNMENTS,
    ("AdmissionKeys", "success"): ("exact", "geometric"),
    ("ReadingKeys", "date_order"): ("dmy", "mdy", "ymd"),
}
_EDITORS_KEY = {"description": "Where an editor finds this schema. It has no effect on the answer.", "type": "string"}
_QUANTITY = {"type": ["number", "string"]}
_DISTRIBUTION = {"$ref": "#/definitions/Distribution"}
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("mean", "k", "scv", "low", "high", "unit"), _QUANTITY),
    **{key: {"type": "array", "items": _QUANTITY} for key in ("means", "values", "probabilities")},
    "service": _DISTRIBUTION,
}
"""Of the keys of distributions and ready-made models."""


def json_schema() -> str:
    """The text that `sojourn schema` prints."""
    scenarios = list(dict.fromkeys(module_of(task).SCHEMA for task in TASKS))
    references, whole = models_json_schema(
        [(each, "validation") for each in scenarios], ref_template="#/definitions/{model}", schema_generator=_Generator
    )
    definitions = whole["$defs"] | {"Distribution": _distribution(), "Catalogue": _catalogue()}
    definitions["ControlScenario"]["properties"]["catalogue"] = {
        "description": _DESCRIPTIONS["ControlScenario"]["catalogue"],
        "$ref": "#/definitions/Catalogue",
    }
    for each in scenarios:
        definitions[each.__name__]["properties"]["$schema"] = _EDITORS_KEY
    for table in definitions.values():
        for about in table.get("properties", {}).values():
            if about.get("type") == DISTRIBUTION_TYPES:
                about |= _DISTRIBUTION
    schema = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": f"A sojourn scenario, format {FORMAT}",
        "type": "object",
        "properties": {"task": {"description": "The question to answer.", "enum": list(TASKS)}},
        "required": ["task"],
        "anyOf": list(references.values()),
        "definitions": definitions,
    }
    return json.dumps(schema, indent=2)


class _Generator(GenerateJsonSchema):
    """Describes each key, and leaves out what TOML cannot write (null) and what only repeats a name (titles)."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        table, keys = super().model_schema(schema), schema["cls"]
        del table["title"]
        for key, about in table["properties"].items():
            owner = _declaring(keys, key)
            about["description"] = _DESCRIPTIONS[owner][key]
            if about.get("default", 0) in (None, {}, []):
                del about["default"]
            if (owner, key) in _WORDS:
                about["enum"] = list(_WORDS[owner, key])
        return table


def _declaring(keys: type[Keys], key: str) -> str:
    """The name of the nearest class that describes a key."""
    for each in keys.__mro__:
        if key in _DESCRIPTIONS.get(each.__name__, ()):
            return each.__name__
    raise LookupError(f"describe {keys.__name__}.{key} in descriptions.toml")


def _distribution() -> dict[str, Any]:
    families = {name: {**{field.name: True for field in fields(kind)}, "unit": False} for name, kind in KINDS.items()}
    return {"anyOf": [_QUANTITY, _TYPES["values"], *_variants("Distribution", "dist", families)]}


def _catalogue() -> dict[str, Any]:
    models = {
        name: {
            key: each.default is each.empty
            for key, each in inspect.signature(getattr(catalogue, name)).parameters.items()
        }
        for name in catalogue.__all__
    }
    return {"anyOf": list(_variants("Catalogue", "model", models))}


def _variants(table: str, tag: str, variants: Mapping[str, Mapping[str, bool]]) -> Iterator[dict[str, Any]]:
    """A table for each value of the key `tag`. A variant maps its other keys to whether they are required."""
    words = _DESCRIPTIONS[table]
    for name, keys in variants.items():
        properties = {key: {"description": words[key], **_TYPES.get(key, {})} for key in keys}
        yield {
            "type": "object",
            "properties": {tag: {"description": words[tag], "enum": [name]}, **properties},
            "required": [tag, *(key for key, required in keys.items() if required)],
            "additionalProperties": False,
        }

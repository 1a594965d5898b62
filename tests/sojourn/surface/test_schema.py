"""The published JSON Schema is current, and agrees with what `run` accepts."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import sojourn as sj
from sojourn.scenario.examples import FOLDER
from sojourn.scenario.reading import changed, read_scenario

DOCS = Path(__file__).parents[3] / "docs"
PUBLISHED = (DOCS / "reference" / "scenario.schema.json").read_text(encoding="utf-8")
VALIDATOR = Draft7Validator(json.loads(PUBLISHED))
KEPT = Path(__file__).parent / "format-1" / "scenarios"


def test_the_published_copy_is_current(cli):
    assert cli("schema")[1] == PUBLISHED, "run: sojourn schema > docs/reference/scenario.schema.json"
    Draft7Validator.check_schema(VALIDATOR.schema)


def test_every_key_is_described():
    def check(table):
        assert all(about["description"] for about in table.get("properties", {}).values())
        return table

    json.loads(PUBLISHED, object_hook=check)


def test_scenarios_validate():
    scenarios = [read_scenario(path) for path in [*FOLDER.glob("*.toml"), *KEPT.glob("*.toml"), *KEPT.glob("*.json")]]
    for page in DOCS.rglob("*.md"):
        blocks = re.findall(r"(?ms)^```toml\n(.*?)^```", page.read_text(encoding="utf-8"))
        scenarios += [keys for keys in map(tomllib.loads, blocks) if "task" in keys]
    for scenario in scenarios:
        VALIDATOR.validate(scenario)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("solve", "task", "slove"),
        ("solve", "method", "guess"),
        ("solve", "events.arrival.rtae", 1),
        ("staff", "horizon", 1),
        ("staff", "station.method", "guess"),
        ("staff", "station.service", {"dist": "erlang", "mean": "3min"}),
        ("admit", "admission.deadline.dist", "normal"),
        ("compare", "catalogue.model", "rooting"),
        ("compare", "catalogue.stages", {}),
        ("compare", "horizon", {"a": 1}),
    ],
)
def test_both_refuse_a_mistake(name, key, value):
    scenario = changed(read_scenario(KEPT / f"{name}.toml"), {key: value})
    assert not VALIDATOR.is_valid(scenario)
    with pytest.raises(sj.InputError):
        sj.run(scenario)


def test_a_scenario_may_name_its_schema(tmp_path):
    keys = {"$schema": "./scenario.schema.json", **read_scenario(KEPT / "staff.toml")}
    VALIDATOR.validate(keys)
    (tmp_path / "a.json").write_text(json.dumps(keys))
    (tmp_path / "a.toml").write_text("#:schema ./scenario.schema.json\n" + (KEPT / "staff.toml").read_text())
    assert sj.run(tmp_path / "a.json").servers == sj.run(tmp_path / "a.toml").servers

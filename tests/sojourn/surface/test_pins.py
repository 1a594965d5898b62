"""What users rely on stays as it is.

`pins/` lists the public surface, a line for each group of names. Running this file adds what is new, and removes
nothing: python tests/sojourn/surface/test_pins.py
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import typing
from collections import defaultdict
from pathlib import Path

import click
import pytest

import sojourn as sj
from policies.explain import Explanation
from sojourn import cli
from sojourn.cli.commands import sojourn as commands
from sojourn.scenario.json_schema import json_schema

HERE = Path(__file__).parent
SCENARIOS = HERE / "format-1" / "scenarios"
REFERENCE = HERE.parents[2] / "docs" / "reference"
OURS = ("mdp.", "queues.", "policies.", "sojourn.")
# Fields whose keys are the user's own names, or the names of methods.
NAMED = {"allocation", "alternatives", "blocked_rates", "by_weekday", "event_rates", "groups", "measures", "policies"}
NAMED |= {"policy", "shadow_prices", "skipped", "stations", "tops", "values"}


def documented():
    """The members that the reference promises for each name."""
    rows = re.findall(r"(?m)^\| `?(\w+)`? \|.*\|(.*)\|$", (REFERENCE / "python.md").read_text(encoding="utf-8"))
    return {name: re.findall(r"`(\w+)(?:\(\))?`", members) for name, members in rows if name != "Name"}


def classes():
    """Every class that a public name is, returns or holds, by its name."""
    found, waiting = {}, [getattr(sj, name) for name in sj.__all__]
    while waiting:
        each = waiting.pop()
        waiting += typing.get_args(each)
        if inspect.isfunction(each):
            waiting.append(each.__annotations__.get("return"))
        elif inspect.isclass(each) and each.__module__.startswith(OURS) and each.__name__ not in found:
            found[each.__name__] = each
            waiting += [*each.__bases__, *inspect.get_annotations(each).values()]
    return {"Explanation": Explanation, **found}


def arguments(function):
    """Each argument with its position, unless it is given only by name, and its default."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return [
        f"{place}:" * (each.kind is each.POSITIONAL_OR_KEYWORD)
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}".replace(" ", ""))
        for place, each in enumerate(parameters)
    ]


def python():
    yield "__all__", sj.__all__
    yield "catalogue.__all__", sj.catalogue.__all__
    for name in sj.__all__:
        if callable(each := getattr(sj, name)) and each is not sj.InputError:
            yield f"{name}()", arguments(each)
    for name in sj.catalogue.__all__:
        yield f"catalogue.{name}()", arguments(getattr(sj.catalogue, name))
    known = classes()
    for name, members in documented().items():
        for member in members:
            if hasattr(known[name], member) or any(member in inspect.get_annotations(b) for b in known[name].__mro__):
                yield name, [member]
            if callable(method := getattr(known[name], member, None)):
                yield f"{name}.{member}()", arguments(method)


def flags():
    yield "exit codes", [f"{code}={getattr(cli, code)}" for code in dir(cli) if code.isupper() and code[0] != "_"]
    yield "commands", commands.commands
    for name, command in commands.commands.items():
        yield name, [flag for each in command.params if isinstance(each, click.Option) for flag in each.opts]


def keys():
    for name, definition in json.loads(json_schema())["definitions"].items():
        for table in definition.get("anyOf", [definition]):
            properties = table.get("properties", {})
            group = (
                name if table is definition else " ".join([name, *next(iter(properties.values()), {}).get("enum", [])])
            )
            yield group, properties
            for key, about in properties.items():
                if table is definition:
                    yield f"{group}.{key}", about.get("enum", [about["const"]] if "const" in about else [])
                    yield f"{group}.{key}", [f"default={about['default']}"] if "default" in about else []


def fields():
    def within(value, path):
        if isinstance(value, list):
            for part in value:
                yield from within(part, f"{path}[]")
        elif isinstance(value, dict):
            named = path.rpartition(".")[2] in NAMED or path == "compare.intervals"
            yield path, [] if named else value
            for key, part in value.items():
                yield from within(part, f"{path}.{'NAME' if named else key}")

    def printed(*words):
        with contextlib.redirect_stdout(io.StringIO()) as out:
            commands.main([*map(str, words), "--json"], standalone_mode=False)
        return json.loads(out.getvalue())

    for path in sorted([*SCENARIOS.glob("*.toml"), *SCENARIOS.glob("*.json")]):
        answer = printed("run", path)
        yield from within(answer, answer["task"])
    yield from within(printed("run", SCENARIOS / "plan.toml", "--set", "simulate=true"), "plan")
    swept = printed("sweep", SCENARIOS / "admit.toml", "--vary", "station.servers=1,2", "--workers", 1)
    yield from within(swept, "sweep")
    with tempfile.TemporaryDirectory() as folder:
        yield from within(printed("export", SCENARIOS / "solve.toml", "--save", f"{folder}/policy.json"), "export")


SURFACES = [python, flags, keys, fields]


def pinned(surface):
    lines = (HERE / "pins" / f"{surface.__name__}.txt").read_text(encoding="utf-8").splitlines()
    return {(group, name) for group, names in (line.split(": ", 1) for line in lines) for name in names.split()}


def present(surface):
    return {(group, str(name)) for group, names in surface() for name in names}


@pytest.mark.parametrize("surface", SURFACES)
def test_the_surface_is_as_pinned(surface):
    then, now = pinned(surface), present(surface)
    assert not (gone := sorted(then - now)), (
        f"Removed or changed: {gone}. Users' programs and files rely on these; keep them, and add the new beside them."
    )
    assert not (new := sorted(now - then)), f"New: {new}. If they are for good, extend the pin: python {__file__}"


def test_every_public_name_is_documented():
    promised, known, offered = documented(), classes(), present(python)
    assert set(sj.__all__) <= set(promised) <= {*sj.__all__, *known}
    assert [(name, each) for name in promised for each in promised[name] if (name, each) not in offered] == []
    public = [*(getattr(sj, name) for name in sj.__all__), *(getattr(sj.catalogue, n) for n in sj.catalogue.__all__)]
    public += [getattr(known[name], member, None) for name in promised for member in promised[name]]
    for each in filter(callable, public):
        # A dataclass without a docstring is given its signature as one.
        assert not (inspect.getdoc(each) or f"{each.__name__}(").startswith(f"{each.__name__}("), each


def test_the_stub_that_editors_read_is_the_package():
    assert dir(sj) == sj.__all__ and Path(sj.__file__).with_name("py.typed").exists()


if __name__ == "__main__":
    for surface in SURFACES:
        groups = defaultdict(list)
        for group, name in sorted(pinned(surface) | present(surface)):
            groups[group].append(name)
        text = "".join(f"{group}: {' '.join(names)}\n" for group, names in groups.items())
        (HERE / "pins" / f"{surface.__name__}.txt").write_text(text, encoding="utf-8")

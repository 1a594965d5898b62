"""The `export` command."""

import json
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import click

from mdp import monitor
from mdp.errors import InputError
from queues.files import check_place, same_file
from sojourn.cli.console import ProgressBar
from sojourn.cli.flags import json_flag, read_settings, set_flag
from sojourn.present.page import plain
from sojourn.scenario.reading import changed, read_scenario
from sojourn.scenario.tasks import TASKS, checked


@click.command(short_help="Write a scenario's optimal policy, or its model, for other programs.")
@click.argument("file")
@click.option("--policy", multiple=True, metavar="FILE", help="The policy as a table to look up: .csv or .json.")
@click.option("--model", multiple=True, metavar="FILE", help="The model as arrays (.npz) or for Storm (.drn).")
@click.option("--save", multiple=True, metavar="FILE", help="The policy as JSON that Policy.load reads.")
@json_flag
@set_flag
def export(
    file: str, policy: Sequence[str], model: Sequence[str], save: Sequence[str], as_json: bool, settings: Sequence[str]
) -> None:
    """Write the optimal policy of the control model in FILE, or the model itself. Each flag may be repeated.

    \b
    sojourn export bank.toml --policy policy.csv
    sojourn export criss-cross.toml --model model.drn --model model.npz
    """
    outputs = [*model, *policy, *save]
    _check_outputs(file, outputs)
    with ProgressBar() as bar, monitor.watch(bar):
        facts = _export(changed(read_scenario(file), read_settings(settings)), policy, model, save)
    if as_json:
        click.echo(json.dumps({"written": outputs, **facts}, allow_nan=False))
    else:
        click.echo(plain(f"Wrote {', '.join(outputs)}, from a model of {facts['states']:,} states."))
        if facts["query"]:
            less = f", less {-facts['offset']!r}" if facts["offset"] else ""
            click.echo(f"The least cost is Storm's answer to {facts['query']}{less}.")
    for warning in facts["warnings"]:
        click.echo(plain(f"Warning: {warning}"), err=True)


def _export(keys: dict[str, Any], policies: Sequence[str], models: Sequence[str], saves: Sequence[str]) -> dict:
    if TASKS.get(str(keys.get("task"))) != "control":
        tasks = ", ".join(task for task, kind in TASKS.items() if kind == "control")
        raise InputError(f"only a control model can be exported, and task = {keys.get('task')!r}; use one of {tasks}")
    from policies.control.solve import solve
    from policies.policy.lookup import check_name
    from sojourn import exchange
    from sojourn.scenario.tasks.control import build_model

    scenario = checked(keys)
    model = build_model(scenario)
    for path in policies:
        check_name(path)
    for path in models:
        exchange.check_export(model, path)
    facts: dict[str, Any] = {"states": None, "cost": None, "query": None, "offset": None, "warnings": []}
    # A finite model is exported before it is solved, so that one with too many actions is refused at once.
    arrays = exchange.export(model) if models and None not in model.checked.tops else None
    if arrays is None or policies or saves:
        best = solve(model, method=scenario.method, tolerance=scenario.tolerance)
        facts |= {"states": best.states, "cost": best.cost, "warnings": list(best.warnings)}
        if models and arrays is None:
            arrays = exchange.export(best)
        for path in policies:
            best.policy.export(path)
        for path in saves:
            best.policy.save(path)
    if arrays is not None:
        facts["states"] = len(arrays.levels)
        for path in models:
            exchange.write(arrays, path)
            if Path(path).suffix.lower() == ".drn":
                facts |= {"query": arrays.query, "offset": arrays.offset}
    return facts


def _check_outputs(file: str, outputs: Sequence[str]) -> None:
    """Refuse now what would otherwise go wrong only after the work."""
    if not outputs:
        raise InputError("there is nothing to write; add --policy policy.csv, --model model.drn or --save policy.json")
    for one, other in combinations([file, *outputs], 2):
        if same_file(one, other):
            raise InputError(f"writing {other} would overwrite {one}; name another output")
    for path in outputs:
        check_place(path)

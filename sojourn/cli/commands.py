"""The commands and their flags."""

from collections.abc import Sequence
from typing import Any

import click

from mdp.errors import InputError
from sojourn import __version__
from sojourn.cli.console import answer
from sojourn.cli.flags import json_flag, set_flag
from sojourn.cli.staff import staff
from sojourn.present.page import Grid, Page, as_text
from sojourn.scenario import examples as shipped
from sojourn.scenario import tasks
from sojourn.scenario.reading import read_value


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="sojourn %(version)s")
def sojourn() -> None:
    """Optimal control of queues: whom to admit, how many servers to pay for, and where to put them.

    \b
    Start from an example:
      sojourn examples bank > bank.toml
      sojourn run bank.toml

    Exit codes: 0 answered, 2 input refused, 3 not converged, 130 interrupted.
    """


@sojourn.command(short_help="Answer the question in a scenario file.")
@click.argument("file")
@json_flag
@set_flag
def run(file: str, as_json: bool, settings: Sequence[str]) -> None:
    """Answer the question in FILE, a scenario in TOML or JSON.

    \b
    sojourn run bank.toml
    sojourn run bank.toml --set task=compare --set parameters.agents=7
    """
    answer(lambda: tasks.run(file, read_settings(settings)), as_json)


@sojourn.command(short_help="List the example scenarios, or print one.")
@click.argument("name", required=False)
def examples(name: str | None) -> None:
    """List the scenarios that ship with sojourn, or print the one called NAME."""
    if name:
        click.echo(shipped.example(name), nl=False)
    else:
        rows = [["name", "task", "about"], *([name, *about] for name, about in shipped.summaries().items())]
        click.echo(as_text(Page("Copy one with: sojourn examples NAME > NAME.toml", [Grid(rows)])))


sojourn.add_command(staff)


def read_settings(settings: Sequence[str]) -> dict[str, Any]:
    changes = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f'--set "{setting}" needs a key and a value, like --set parameters.agents=7')
        changes[key.strip()] = read_value(value)
    return changes

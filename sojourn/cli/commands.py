"""The commands and their flags."""

from collections.abc import Sequence

import click

from sojourn import __version__
from sojourn.cli.console import answer
from sojourn.cli.export import export
from sojourn.cli.fit import fit
from sojourn.cli.flags import cluster_flag, json_flag, on_cluster, read_settings, report_flag, set_flag
from sojourn.cli.plan import plan
from sojourn.cli.staff import staff
from sojourn.cli.sweep import sweep
from sojourn.present.page import Grid, Page, as_text
from sojourn.scenario import examples as shipped
from sojourn.scenario import tasks


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="sojourn %(version)s")
def sojourn() -> None:
    """Optimal control of queues: whom to admit, how many servers to pay for, and where to put them.

    \b
    Start from an example:
      sojourn examples bank > bank.toml
      sojourn run bank.toml

    Exit codes: 0 answered, 2 input refused, 3 not converged, 70 internal error, 130 interrupted.
    """


@sojourn.command(short_help="Answer the question in a scenario file.")
@click.argument("file")
@json_flag
@set_flag
@report_flag
@cluster_flag
def run(file: str, as_json: bool, settings: Sequence[str], report: str | None, cluster: str | None) -> None:
    """Answer the question in FILE, a scenario in TOML or JSON.

    \b
    sojourn run bank.toml
    sojourn run bank.toml --set task=compare --set parameters.agents=7
    """
    with on_cluster(cluster):
        answer(lambda: tasks.run(file, read_settings(settings)), as_json, report, [file])


@sojourn.command(short_help="List the example scenarios, or print one.")
@click.argument("name", required=False)
def examples(name: str | None) -> None:
    """List the scenarios that ship with sojourn, or print the one called NAME."""
    if name:
        click.echo(shipped.example(name), nl=False)
    else:
        rows = [["name", "task", "about"], *([name, *about] for name, about in shipped.summaries().items())]
        click.echo(as_text(Page("Copy one with: sojourn examples NAME > NAME.toml", [Grid(rows)])))


@sojourn.command(short_help="Print the JSON Schema of scenarios, for editors.")
def schema() -> None:
    """Print the JSON Schema of scenarios, with which an editor completes and explains their keys.

    \b
    sojourn schema > scenario.schema.json
    Then begin a TOML scenario with the line: #:schema ./scenario.schema.json
    or give a JSON scenario the key: "$schema": "./scenario.schema.json"
    """
    from sojourn.scenario.json_schema import json_schema

    click.echo(json_schema())


sojourn.add_command(export)
sojourn.add_command(fit)
sojourn.add_command(plan)
sojourn.add_command(staff)
sojourn.add_command(sweep)

"""The command `fit`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import click

from mdp import monitor
from mdp.errors import InputError
from queues.files import write_atomically
from queues.result import Result
from sojourn.cli.console import answer
from sojourn.cli.flags import json_flag, reading_flags, report_flag
from sojourn.scenario.reading import read_value


@click.command(short_help="Estimate arrivals, service and patience from a log.")
@click.argument("file", metavar="LOG")
@click.option("--arrival", multiple=True, metavar="COLUMN", help="When each arrived; twice for a date and a time.")
@click.option("--wait", metavar="COLUMN", help="How long each waited, until served or gone.")
@click.option("--service", metavar="COLUMN", help="How long each was served.")
@click.option("--service-start", metavar="COLUMN", help="When each was answered, if the log has no durations.")
@click.option("--departure", metavar="COLUMN", help="When each left, served or not, if the log has no durations.")
@click.option("--outcome", metavar="COLUMN", help="Whether each was served or abandoned.")
@click.option("--served", multiple=True, metavar="VALUE", help="An outcome that means served; may be repeated.")
@click.option("--abandoned", multiple=True, metavar="VALUE", help="An outcome that means gone; may be repeated.")
@click.option("--service-unit", metavar="TIME", help="What 1 means in the service column, such as min or 25ms.")
@click.option("--wait-unit", metavar="TIME", help="What 1 means in the wait column.")
@click.option("--hours", metavar="RANGE", help="Keep the arrivals in these hours, such as 9-17 or 08:30-12:00.")
@click.option("--weekdays", metavar="DAYS", help="Keep the arrivals on these days, such as Mon-Fri.")
@click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep the rows with this value; may be repeated.")
@click.option("--group-by", metavar="COLUMN", help="Also fit the rows with each value of this column apart.")
@reading_flags
@click.option("--out", metavar="FILE", help="Write a scenario in TOML, for `sojourn run`.")
@click.option("--table", "intervals", metavar="FILE", help="Write a CSV table of intervals, for `sojourn plan`.")
@click.option("--interval", metavar="TIME", help="The length of those intervals; 30min by default.")
@json_flag
@report_flag
def fit(file: str, as_json: bool, report: str | None, **flags: Any) -> None:
    """Estimate arrival rates, service times and patience from LOG, a file with a row for each customer.

    Columns that are not named are found by their usual headings.

    \b
    sojourn fit calls.csv --hours 9-17 --weekdays Mon-Fri --out calls.toml
    sojourn fit calls.csv --arrival date --arrival time --table volumes.csv
    """
    answer(lambda: _fit(file, flags), as_json, report, [file, flags["out"], flags["intervals"]])


def _fit(file: str, flags: Mapping[str, Any]) -> Result:
    with monitor.phase("start"):
        from queues.fitting.fit import fit as fit_log
        from sojourn.logs.reading import read_log
        from sojourn.logs.writing import intervals_text, scenario_text
    _check_outputs(file, flags)
    names = ("wait", "service", "service_start", "departure", "outcome", "service_unit", "wait_unit", "group_by")
    keys: dict[str, Any] = {key: flags[key] for key in names}
    keys |= {key: listed(flags[key]) for key in ("arrival", "served", "abandoned")}
    keys |= {key: flags[key] and listed([flags[key]]) for key in ("hours", "weekdays")}
    with monitor.phase("build"):
        log = read_log(file, **keys, where=_conditions(flags["where"]), **reading_flags.given(flags))
    result = fit_log(log)
    texts = {flags["out"]: scenario_text(result)} if flags["out"] else {}
    if flags["intervals"]:
        texts[flags["intervals"]] = intervals_text(result, flags["interval"] or "30min")
    for path, text in texts.items():
        write_atomically(path, text)
        click.echo(f"Wrote {click.format_filename(path)}.", err=True)
    return result


def _check_outputs(file: str, flags: Mapping[str, Any]) -> None:
    if flags["interval"] and not flags["intervals"]:
        raise InputError("--interval is the length of the rows that --table FILE writes; add that, or drop it")
    used = {os.path.realpath(file)}
    for key, suffix in (("out", ".toml"), ("intervals", ".csv")):
        if (path := flags[key]) is None:
            continue
        if os.path.realpath(path) in used:
            raise InputError(f"--{key} {path} would overwrite the log or the other output; name another file")
        if not path.lower().endswith(suffix):
            raise InputError(f"--{key} {path} is written as {suffix[1:].upper()}; give a name that ends in {suffix}")
        used.add(os.path.realpath(path))


def listed(texts: Sequence[str]) -> list[Any] | None:
    """A repeated flag's values, any of which may be a TOML list."""
    values = [value if isinstance(value := read_value(text), list) else [text] for text in texts]
    return [entry for value in values for entry in value] or None


def _conditions(texts: Sequence[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f'--where "{text}" needs a column and a value, like --where queue=sales')
        conditions.setdefault(column.strip(), []).extend(listed([value]) or [])
    return conditions

"""Flags that several commands share. Each stands for the scenario key that is its parameter's name."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import click

from mdp.errors import InputError
from sojourn.scenario.reading import read_value

json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of text.")
report_flag = click.option("--report", metavar="FILE", help="Also write the answer as a web page, with pictures.")
set_flag = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change a key of the scenario; may be repeated."
)
cluster_flag = click.option(
    "--cluster", metavar="ADDRESS", help="Send sweeps and replications to the Dask scheduler at this address."
)


def read_settings(settings: Sequence[str]) -> dict[str, Any]:
    changes = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f'--set "{setting}" needs a key and a value, like --set parameters.agents=7')
        changes[key.strip()] = read_value(value)
    return changes


def on_cluster(address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from sojourn.sweeps.remote import cluster

    return cluster(address)


class Flag(NamedTuple):
    name: str
    metavar: str
    help: str


class Flags:
    """The flags for one table of a scenario, by key. As a decorator it adds them to a command."""

    def __init__(self, **flags: Flag) -> None:
        self.flags = flags

    def __call__(self, command: Callable[..., None]) -> Callable[..., None]:
        for key, flag in reversed(self.flags.items()):
            command = click.option(flag.name, key, metavar=flag.metavar, help=flag.help)(command)
        return command

    def given(self, values: Mapping[str, str | None]) -> dict[str, Any]:
        """The table's keys that were given. A value is read as TOML, else as text."""
        return {key: read_value(text) for key in self.flags if (text := values[key]) is not None}

    def required(self, values: Mapping[str, str | None]) -> dict[str, Any]:
        """The same, if none may be left out."""
        for key, flag in self.flags.items():
            if values[key] is None:
                raise InputError(f"{flag.name} is missing; add it. {flag.help}")
        return self.given(values)


demand_flags = Flags(
    arrival_rate=Flag("--arrivals", "RATE", "The arrival rate, such as 200/h or 425/30min."),
    service=Flag("--service", "TIME", "The mean service time, such as 3min, or a distribution's table."),
)
station_flags = Flags(
    patience=Flag("--patience", "TIME", "The mean wait before leaving, or a distribution. By default nobody leaves."),
    waiting_room=Flag("--waiting-room", "COUNT", "Places besides the servers; unlimited by default."),
    method=Flag("--method", "NAME", "The formula; by default an exact one if there is any."),
)
target_flags = Flags(
    service_level=Flag("--service-level", "SHARE", "The least share to start service in time: 0.8 or 80%."),
    within=Flag("--within", "TIME", "The wait that counts as in time, such as 20s."),
    max_loss=Flag("--max-loss", "SHARE", "The greatest share that may be lost."),
    max_mean_wait=Flag("--max-mean-wait", "TIME", "The longest mean wait of those served."),
    max_occupancy=Flag("--max-occupancy", "SHARE", "The greatest mean share of servers busy."),
    shrinkage=Flag("--shrinkage", "SHARE", "The share of scheduled time lost to breaks, training and absence."),
)
cost_flags = Flags(
    server=Flag("--server-cost", "RATE", "The price of a server, such as 25/h."),
    lost_customer=Flag("--lost-customer", "PRICE", "The price of losing one customer."),
)
reading_flags = Flags(
    encoding=Flag("--encoding", "NAME", "The file's encoding, such as cp1250, if it is not Unicode."),
    delimiter=Flag("--delimiter", "CHARACTER", "What separates the cells: a character, tab or space."),
    decimal=Flag("--decimal", "MARK", "The decimal mark: point or comma."),
    date_order=Flag("--date-order", "ORDER", "The order of day, month and year: dmy, mdy or ymd."),
    sheet=Flag("--sheet", "NAME", "The workbook's sheet, by name or by position from 1."),
    header_row=Flag("--header-row", "LINE", "The line that holds the headings, from 1."),
)

"""The command `staff`. It builds its objects directly, as loading the scenario schema would double its time."""

from collections.abc import Mapping

import click

from mdp import monitor
from queues.result import Result
from sojourn.cli.console import answer
from sojourn.cli.flags import cost_flags, demand_flags, json_flag, report_flag, station_flags, target_flags


@click.command(short_help="Find how many servers one queue needs.")
@demand_flags
@station_flags
@target_flags
@cost_flags
@json_flag
@report_flag
def staff(as_json: bool, report: str | None, **flags: str | None) -> None:
    """Find the fewest servers that meet a target, the cheapest number, or the cheapest that meets the target.

    \b
    sojourn staff --arrivals 200/h --service 3min --service-level 0.8 --within 20s
    sojourn staff --arrivals 200/h --service 3min --patience 2min --server-cost 25/h --lost-customer 8
    """
    answer(lambda: _staffing(flags), as_json, report)


def _staffing(flags: Mapping[str, str | None]) -> Result:
    with monitor.phase("start"):
        from policies import staffing
        from queues.stations import Station
    with monitor.phase("build"):
        station = Station(**demand_flags.required(flags), **station_flags.given(flags))
        target = staffing.Target(**target_flags.given(flags))
        cost = staffing.Cost(**cost_flags.required(flags)) if cost_flags.given(flags) else None
    return staffing.staff(station, target, cost)

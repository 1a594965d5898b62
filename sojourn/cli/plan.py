"""The command `plan`."""

from collections.abc import Mapping
from typing import Any

import click

from mdp import monitor
from queues.result import Result
from sojourn.cli.console import answer
from sojourn.cli.fit import listed
from sojourn.cli.flags import (
    Flag,
    Flags,
    cost_flags,
    json_flag,
    reading_flags,
    report_flag,
    station_flags,
    target_flags,
)

service_flags = Flags(
    service=Flag("--service", "TIME", "The mean service time where the table has none, or a distribution's table.")
)
simulation_flags = Flags(
    seed=Flag("--seed", "NUMBER", "The simulation's seed; 0 by default."),
    customers=Flag("--customers", "COUNT", "About how many customers to simulate, over all replications."),
)


@click.command(short_help="Find the servers for every interval of a table.")
@click.argument("file", metavar="TABLE")
@click.option("--start", multiple=True, metavar="COLUMN", help="When an interval starts; twice for a date and a time.")
@click.option("--end", metavar="COLUMN", help="When it ends.")
@click.option("--volume", multiple=True, metavar="COLUMN", help="How many are offered in it; repeat to add columns.")
@click.option("--handle-time", multiple=True, metavar="COLUMN", help="Its mean service time; repeat to add columns.")
@click.option("--handle-time-unit", metavar="TIME", help="What 1 means in that column, such as min.")
@click.option("--group-by", metavar="COLUMN", help="Staff the rows with each value of this column as their own queue.")
@click.option("--interval", metavar="TIME", help="An interval's length; by default the commonest gap between starts.")
@service_flags
@station_flags
@target_flags
@cost_flags
@reading_flags
@click.option("--simulate", is_flag=True, help="Run the plan with queues carried over, and name where it misses.")
@simulation_flags
@click.option("--out", metavar="FILE", help="Write the table with the plan beside its columns: .csv, .tsv or .xlsx.")
@json_flag
@report_flag
def plan(file: str, as_json: bool, report: str | None, **flags: Any) -> None:
    """Find the servers for every interval of TABLE, a file with a row for each interval.

    Columns that are not named are found by their usual headings.

    \b
    sojourn plan week.csv --service-level 0.8 --within 20s --shrinkage 30% --out plan.xlsx
    sojourn plan volumes.csv --service 3min --patience 2min --max-loss 5% --simulate
    """
    answer(lambda: _plan(file, flags), as_json, report, [file, flags["out"]])


def _plan(file: str, flags: Mapping[str, Any]) -> Result:
    with monitor.phase("start"):
        from policies.staffing import Cost, Target
        from queues.simulation import Simulation
        from queues.stations import Station
        from sojourn.plans.intervals import KEYS
        from sojourn.plans.plan import plan as plan_table
        from sojourn.plans.result import check_destination
    with monitor.phase("build"):
        if flags["out"] is not None:
            check_destination(flags["out"], file)
        settings = Simulation(**given) if (given := simulation_flags.given(flags)) else None
        station = Station(**service_flags.given(flags), **station_flags.given(flags), simulation=settings)
        target = Target(**target_flags.given(flags))
        cost = Cost(**cost_flags.required(flags)) if cost_flags.given(flags) else None
    keys = {key: listed(flags[key]) if isinstance(flags[key], tuple) else flags[key] for key in KEYS}
    result = plan_table(file, station, target, cost, simulate=flags["simulate"], **keys, **reading_flags.given(flags))
    if flags["out"] is not None:
        result.save(flags["out"])
        click.echo(f"Wrote {click.format_filename(flags['out'])}.", err=True)
    return result

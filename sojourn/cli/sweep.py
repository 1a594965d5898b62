"""The `sweep` command."""

import json
from collections.abc import Sequence
from time import perf_counter

import click

import sojourn
from mdp import monitor
from mdp.errors import ConvergenceError, InputError
from sojourn.cli.console import ProgressBar
from sojourn.cli.flags import cluster_flag, json_flag, on_cluster, read_settings, set_flag
from sojourn.present.page import plain


@click.command(short_help="Answer a scenario for every combination of some values.")
@click.argument("file")
@click.option(
    "--vary", multiple=True, required=True, metavar="KEY=VALUES", help="a,b,c or start:stop:step; may be repeated."
)
@click.option("--out", metavar="FILE.csv", help="Write the table here, with a journal to resume from.")
@click.option("--workers", type=int, metavar="COUNT", help="Points to run at once; by default one a core.")
@cluster_flag
@json_flag
@set_flag
def sweep(
    file: str,
    vary: Sequence[str],
    out: str | None,
    workers: int | None,
    cluster: str | None,
    as_json: bool,
    settings: Sequence[str],
) -> None:
    """Answer the scenario in FILE for every combination of the varied values, up to 100,000, a CSV row each.

    A range includes its stop. A point that fails is recorded and the rest go on. With --out, the same command
    resumes an interrupted sweep.

    \b
    sojourn sweep bank.toml --vary parameters.agents=5:9:1 --out results.csv
    sojourn sweep call-centre.toml --vary station.arrival_rate=100/h:300/h:50/h --vary target.within=10s,20s
    """
    from queues.units import shown
    from sojourn.sweeps.grid import Grid
    from sojourn.sweeps.study import Study
    from sojourn.sweeps.sweep import complete
    from sojourn.sweeps.table import as_csv

    began = perf_counter()
    study = Study(file, Grid(_read_vary(vary)), read_settings(settings))
    built = perf_counter()
    try:
        with on_cluster(cluster), ProgressBar() as bar, monitor.watch(bar):
            rows, kept = complete(study, out, workers)
    except KeyboardInterrupt:
        advice = "Finished points are kept: the same command resumes." if out else "With --out, a sweep can resume."
        click.echo(advice, err=True)
        raise
    failed = [row for row in rows if row["status"] != "ok"]
    if as_json:
        seconds = {"start": began - sojourn._imported_at, "build": built - began, "solve": perf_counter() - built}
        counts = {"points": len(rows), "failed": len(failed), "resumed": kept}
        click.echo(json.dumps({**counts, "rows": rows, "seconds": seconds}, allow_nan=False))
    elif out is None:
        click.echo("\n".join(map(plain, as_csv(rows).splitlines())))
    resumed = f", {kept:,} from the journal" if kept else ""
    summary = f"{len(rows) - len(failed):,} of {len(rows):,} points answered{resumed}"
    click.echo(plain(f"{summary}; wrote {out}." if out else f"{summary}."), err=True)
    if failed:
        where = ", ".join(f"{key} = {shown(failed[0][key])}" for key in study.grid.axes)
        first = f"at {where}: {failed[0]['error']}"
        if len(failed) == len(rows):
            kind = ConvergenceError if failed[0]["status"] == "not converged" else InputError
            raise kind(f"every point failed, the first {first}")
        click.echo(plain(f"Warning: {len(failed):,} failed, the first {first}"), err=True)


def _read_vary(flags: Sequence[str]) -> dict[str, str]:
    vary = {}
    for flag in flags:
        key, equals, values = (part.strip() for part in flag.partition("="))
        if not equals or not key:
            raise InputError(f'--vary "{flag}" needs a key and values, like --vary parameters.agents=5,6,7')
        if key in vary:
            raise InputError(f"--vary names {key} twice; give all its values at once, like 1,2,5:20:5")
        vary[key] = values
    return vary

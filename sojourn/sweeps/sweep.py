"""Answers a scenario at every point of a grid."""

import os
from collections.abc import Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

from mdp import monitor
from mdp.errors import InputError
from queues.files import write_atomically
from queues.simulation.workers import cores
from queues.units import parse_count
from sojourn.cli.console import ProgressBar
from sojourn.sweeps import remote
from sojourn.sweeps.dispatch import Pool, work_through
from sojourn.sweeps.grid import Grid
from sojourn.sweeps.journal import Journal, journal_of
from sojourn.sweeps.local import LocalPool
from sojourn.sweeps.study import Study
from sojourn.sweeps.table import Row, as_csv, check_output, tabulate

if TYPE_CHECKING:
    import pandas as pd

MAX_WORKERS_PER_CORE = 8


def sweep(
    scenario: str | os.PathLike[str] | Mapping[str, Any],
    vary: Mapping[str, Any],
    *,
    changes: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Answer a scenario for every combination of some keys' values, a row each.

    `vary` maps dotted keys to lists, or to text such as "1,2,5" or "100/h:300/h:50/h"; `changes` applies to every
    point. A point that fails gets a `status` other than "ok", and an `error`. With `out` the table is also written
    as CSV, and the same call resumes an interrupted sweep. `workers` points run at once: by default one a core, or
    inside `with cluster(address)` one for each thread of the cluster.
    """
    import pandas as pd

    study = Study(scenario, Grid(vary), changes or {})
    with ProgressBar() as bar, monitor.watch(bar):
        return pd.DataFrame(complete(study, out, workers)[0])


def complete(study: Study, out: str | os.PathLike[str] | None, workers: int | None) -> tuple[list[Row], int]:
    """The rows, and how many of them came from the journal."""
    if workers is not None:
        workers = parse_count(workers, "workers", positive=True)
    if out is not None:
        check_output(out, study.inputs)
    journal = Journal(None if out is None else journal_of(out))
    try:
        path = _remaining(study, journal)
        kept = len(set(study.fingerprints)) - len(path)
        if path:
            with closing(_pool(workers, len(path))) as pool:
                _work(study, journal, pool, path, kept)
    finally:
        journal.remove_if_empty()
    rows = tabulate(study.grid.points, [journal.outcomes[each] for each in study.fingerprints])
    if out is not None:
        write_atomically(out, as_csv(rows))
    return rows, kept


def _remaining(study: Study, journal: Journal) -> list[int]:
    """The points never tried. If there are none, those that failed, as the cause may have been mended."""
    distinct = {study.fingerprints[index]: index for index in study.grid.path()}
    untried = [index for each, index in distinct.items() if each not in journal.outcomes]
    return untried or [index for each, index in distinct.items() if journal.outcomes[each].status != "ok"]


def _pool(workers: int | None, points: int) -> Pool:
    if client := remote.current.get():
        return remote.ClusterPool(client, workers)
    if (count := min(workers or cores(), points)) > (most := MAX_WORKERS_PER_CORE * (os.cpu_count() or 1)):
        raise InputError(f"workers = {workers} is over this machine's limit of {most}; use about {cores()}")
    return LocalPool(count)


def _work(study: Study, journal: Journal, pool: Pool, path: list[int], kept: int) -> None:
    done, failed, total = kept, 0, kept + len(path)
    for finished in work_through(pool, path, study.question):
        for index, outcome in finished.items():
            if outcome.status == "refused" and done - kept == failed and study.misspelt(index, outcome.error or ""):
                raise InputError(outcome.error)
            journal.add(study.fingerprints[index], outcome)
            done, failed = done + 1, failed + (outcome.status != "ok")
        monitor.report(f"{done:,} of {total:,} points" + (f", {failed:,} failed" if failed else ""), done / total)

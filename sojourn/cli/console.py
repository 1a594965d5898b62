"""Shows progress on standard error, and the answer on standard output."""

import json
import sys
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any

import click

import sojourn
from mdp import monitor
from queues.result import Result
from sojourn.present import present
from sojourn.present.page import as_text, plain
from sojourn.report.destination import check_destination


class ProgressBar:
    """Appears once the work has lasted a moment: a bar on a terminal, elsewhere a line now and then."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._due = perf_counter() + (0.7 if sys.stderr.isatty() else 5.0)

    def __call__(self, doing: str, done: float | None) -> None:
        if perf_counter() < self._due:
            return
        if not sys.stderr.isatty():
            click.echo(doing, err=True)
            self._due = perf_counter() + 10.0
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

            columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._task = self._bar.add_task(doing, total=1.0)
            self._bar.start()
        self._bar.update(self._task, description=doing, completed=min(done or 0.0, 0.999))
        self._due = perf_counter() + 0.05

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()


def answer(
    work: Callable[[], Result], as_json: bool, report: str | None = None, files: Iterable[str | None] = ()
) -> None:
    """Do the work and print its result. A `report` may not be any of the `files` that the work reads or writes."""
    if report is not None:
        check_destination(report, files)
    starting = perf_counter() - sojourn._imported_at
    with ProgressBar() as bar, monitor.watch(bar) as watcher:
        result = work()
    if as_json:
        seconds = {phase: watcher.seconds[phase] for phase in ("start", "build", "solve")}
        seconds["start"] += starting
        click.echo(json.dumps({**result.to_dict(), "seconds": seconds}, allow_nan=False))
    else:
        click.echo(as_text(present("page", result)))
    for warning in getattr(result, "warnings", ()):
        click.echo(plain(f"Warning: {warning}"), err=True)
    if report is not None:
        with ProgressBar() as bar, monitor.watch(bar):
            result.report(report)
        click.echo(plain(f"Wrote {report}."), err=True)

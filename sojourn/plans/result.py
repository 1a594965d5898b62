"""A staffing plan, as totals, as rows and as a file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mdp.errors import InputError
from policies.planning import Demand, Levels
from policies.planning.trial import Trial
from queues.files import same_file
from queues.result import Result
from sojourn.plans.intervals import Intervals
from sojourn.tables import write_table
from sojourn.tables.writing import SUFFIXES

READ = ("group", "start", "length", "volume", "handle_time")
"""The columns that restate the input."""


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Result):
    """Servers for each interval. The arrays of its parts all run by queue, then by start; times are seconds."""

    source: Intervals
    levels: Levels
    trial: Trial | None
    warnings: tuple[str, ...]

    @property
    def demand(self) -> Demand:
        return self.source.demand

    @property
    def intervals(self) -> int:
        return len(self.levels.servers)

    @property
    def first_start(self) -> str:
        """In ISO 8601; only a time of day if the table has no dates."""
        return str(self.source.labels(self.demand.start.argmin(axis=0, keepdims=True))[0])

    @property
    def peak_servers(self) -> int:
        """The most at work at one time, over all queues."""
        return self.demand.peak(self.levels.servers)

    @property
    def server_hours(self) -> float:
        return float(self.levels.servers @ self.demand.length) / 3600

    @property
    def scheduled(self) -> np.ndarray:
        return self.levels.servers / (1 - self.levels.target.shrinkage)

    @property
    def scheduled_hours(self) -> float:
        return self.server_hours / (1 - self.levels.target.shrinkage)

    @property
    def cost(self) -> float | None:
        """Of the servers and the lost customers, over the whole plan."""
        return float(self.levels.figures["cost"].sum()) if self.levels.prices else None

    @property
    def plan(self) -> pd.DataFrame:
        """A row for each interval. A figure that an interval does not have is missing."""
        frame = _frame(self.by_column())
        return frame.assign(start=self.source.start) if self.source.dated else frame

    def names(self, rows: np.ndarray) -> list[str]:
        """The start of each of these intervals, and its queue if there are several."""
        starts, queues = self.source.labels(rows).tolist(), self.source.queues
        if not queues:
            return starts
        return [f"{start} {queues[queue]}" for start, queue in zip(starts, self.demand.queue[rows], strict=True)]

    def by_column(self) -> dict[str, np.ndarray]:
        demand, trial = self.demand, self.trial
        columns: dict[str, Any] = {"group": np.array(self.source.queues)[demand.queue]} if self.source.queues else {}
        columns |= {
            "start": self.source.labels(slice(None)),
            "length": demand.length,
            "volume": demand.volume,
            "handle_time": np.ma.masked_equal(demand.handle_time, 0),
            "servers": self.levels.servers,
            "scheduled": self.scheduled,
            **self.levels.figures,
        }
        for name, values in trial.figures.items() if trial else ():
            columns[f"simulated_{name}"] = values
            if trial and any(limit.figure == name for limit in self.levels.target.limits):
                columns[f"simulated_{name}_low"], columns[f"simulated_{name}_high"] = trial.intervals[name]
        if trial and self.levels.target.limits:
            columns["verdict"] = np.select([trial.missed, trial.doubtful], ["missed", "doubtful"], "met")
        return columns

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the input's rows, in their own order, with the plan's columns added: as CSV, TSV or xlsx."""
        check_destination(path, self.source.table.source)
        order = np.argsort(self.source.rows)
        own = self.source.table.cells.iloc[self.source.rows[order]].reset_index(drop=True)
        added = _frame({name: values[order] for name, values in self.by_column().items() if name not in READ})
        taken = {str(heading).casefold() for heading in own.columns}
        while taken.intersection(added.columns):
            added = added.rename(columns=lambda name: f"planned_{name}" if name in taken else name)
        write_table(path, pd.concat([own, added.round(6)], axis=1), like=self.source.table)


def check_destination(path: str | os.PathLike[str], source: str) -> None:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f'a plan cannot be written as "{path}"; end the name in .csv, .tsv or .xlsx')
    if os.path.exists(path) and same_file(path, source):
        raise InputError(f'"{path}" is the table that the plan is made from; write the plan under another name')


def _frame(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    def nullable(values: np.ma.MaskedArray) -> Any:
        return pd.arrays.FloatingArray(values.filled(0.0), np.ma.getmaskarray(values), copy=True)

    return pd.DataFrame({k: nullable(v) if isinstance(v, np.ma.MaskedArray) else v for k, v in columns.items()})

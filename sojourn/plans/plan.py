"""From a table of intervals to a staffing plan."""

import os
from typing import Any

import pandas as pd

from mdp import monitor
from mdp.errors import InputError
from policies.planning import staff_intervals
from policies.planning.trial import simulate_plan
from policies.staffing import Cost, Target
from policies.staffing.goals import read_goals
from queues.stations import Station
from queues.units import shown
from sojourn.plans.intervals import read_intervals
from sojourn.plans.result import Plan


def plan(
    table: str | os.PathLike[str] | pd.DataFrame,
    station: Station | None = None,
    target: Target | Cost | None = None,
    cost: Cost | None = None,
    *,
    simulate: bool = False,
    **keys: Any,
) -> Plan:
    """The servers that `staff` would choose in each interval of a table: a file, or a DataFrame.

    `station` supplies what the table lacks, such as a patience. The other keywords are those of a scenario's
    `[table]`: the columns `start`, `end`, `volume`, `handle_time` and `group_by`, `interval`, `handle_time_unit`, and
    how a file is read. `simulate` runs the plan with queues carried over, under the station's `simulation`.
    """
    if not isinstance(station, Station | None):
        raise InputError(
            f"station must be a Station, not {type(station).__name__}; if the table needs none, write target=..."
        )
    if not isinstance(simulate, bool):
        raise InputError(f"simulate = {shown(simulate)} must be true or false")
    station, (target, cost) = station or Station(), read_goals(target, cost)
    with monitor.phase("build"):
        source = read_intervals(table, station.service.mean if station.service else None, keys)
    levels = staff_intervals(source.demand, station, target, cost)
    trial = simulate_plan(source.demand, levels) if simulate else None
    return Plan(source, levels, trial, (*source.warnings, *levels.warnings, *(trial.warnings if trial else ())))

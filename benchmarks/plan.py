"""Staffing 10,000 different intervals, against pyworkforce's Erlang C, which starts from numbers in memory.

From the same numbers, Erlang C should be at least 30 times as fast, with the same counts, and Erlang A no slower.
The last lines add the reading of a table and the writing of the answer, which pyworkforce leaves to its user.
"""

import json
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from pyworkforce.queuing import ErlangC

import sojourn as sj
from policies.planning import Demand, staff_intervals

COUNT, LENGTH = 10_000, 1800.0
TARGET = sj.ServiceLevel(0.8, within="20s")


def ours(demand: Demand, patience: str | None) -> list[int]:
    return staff_intervals(demand, sj.Station(patience=patience), TARGET, None).servers.tolist()


def theirs(demand: Demand) -> list[int]:
    return [
        ErlangC(transactions=volume, aht=handle_time, asa=20, interval=LENGTH).required_positions(0.8)["raw_positions"]
        for volume, handle_time in zip(demand.volume.tolist(), demand.handle_time.tolist(), strict=True)
    ]


def seconds(work: Callable[[], object], repeat: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeat, timer=process_time))


def whole_path(demand: Demand) -> dict[str, float]:
    starts = pd.date_range("2025-01-01", periods=COUNT, freq="30min")
    frame = pd.DataFrame({"start": starts, "volume": demand.volume.round(2), "aht": demand.handle_time.round(1)})
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "table.csv"), index=False)
        return {
            "a DataFrame": seconds(lambda: sj.plan(frame, target=TARGET), 9),
            "a CSV file": seconds(lambda: sj.plan(path, target=TARGET), 5),
            "a CSV file to JSON": seconds(lambda: json.dumps(sj.plan(path, target=TARGET).to_dict()), 5),
        }


if __name__ == "__main__":
    random = np.random.default_rng(0)
    for most in (200, 2000):
        volume, handle_time = random.uniform(10, most, COUNT), random.uniform(120, 420, COUNT)
        demand = Demand(np.arange(COUNT) * LENGTH, np.full(COUNT, LENGTH), volume, handle_time, np.zeros(COUNT, int))
        differ = np.count_nonzero(np.subtract(ours(demand, None), theirs(demand)))
        base = seconds(partial(theirs, demand), 3)
        print(f"10 to {most:,} calls a half hour: pyworkforce {base:.3f} s; {differ} counts differ")
        for name, patience, goal in (("Erlang C", None, 30), ("Erlang A", "3min", 1)):
            time = seconds(partial(ours, demand, patience), 9)
            print(f"  {name} {time:.4f} s, {base / time:.1f} times as fast (at least {goal})")
        for name, time in whole_path(demand).items():
            print(f"  Erlang C from {name} {time:.4f} s, {base / time:.1f} times as fast")

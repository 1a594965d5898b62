"""How the time and memory of `fit` grow with a log, read from a CSV file. Ten times the rows should cost about ten."""

import tempfile
import timeit
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import sojourn as sj

ROWS = 30_000
FORMS = {"ISO 8601": "%Y-%m-%d %H:%M:%S", "US": "%m/%d/%Y %I:%M:%S %p"}


def calls(rows: int, form: str) -> pd.DataFrame:
    random = np.random.default_rng(0)
    arrival = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.cumsum(random.exponential(60, rows)), unit="s")
    wait, patience = random.exponential(30, rows), random.exponential(180, rows)
    return pd.DataFrame(
        {
            "call": np.arange(rows),
            "arrival": arrival.strftime(form),
            "wait": np.minimum(wait, patience).round(1),
            "service": np.where(wait < patience, random.lognormal(5, 0.8, rows).round(1), 0),
            "outcome": np.where(wait < patience, "served", "abandoned"),
        }
    )


def cost(path: Path) -> tuple[float, int]:
    """The least time of three runs, and the peak of allocated memory."""
    seconds = min(timeit.repeat(lambda: sj.fit(sj.read_log(path)), number=1, repeat=3))
    tracemalloc.start()
    sj.fit(sj.read_log(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, form in FORMS.items():
            costs = []
            for rows in (ROWS, 10 * ROWS):
                calls(rows, form).to_csv(path := Path(folder, "calls.csv"), index=False)
                costs.append(cost(path))
                print(f"{name}, {rows:,} rows: {costs[-1][0]:.2f} s, {costs[-1][1] / 1e6:.0f} MB")
            print("  {:.1f} times the time, {:.1f} times the memory".format(*np.divide(costs[1], costs[0])))

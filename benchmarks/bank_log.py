"""Checks the fitted model against a real call centre.

    python benchmarks/bank_log.py LOG

LOG is a month of the Technion's "Anonymous Bank" calls (I. Guedj and A. Mandelbaum), tab-separated.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import sojourn as sj

KEYS = {"arrival": ["date", "vru_exit"], "wait": "q_time", "service": "ser_time", "outcome": "outcome"}
KEYS |= {"served": ["AGENT"], "abandoned": ["HANG"]}
HOUR = pd.Timedelta(hours=1)


def agents(calls: pd.DataFrame, hours: pd.DatetimeIndex) -> dict[str, np.ndarray]:
    """The log has no roster, so here are three ways to guess it from who served when."""
    work = calls[(calls.server != "NO_SERVER") & (calls.ser_time > 0)].copy()
    work["start"] = work.day + pd.to_timedelta(work.ser_start)
    work = work.sort_values(["server", "start"])
    work["end"] = work.start + pd.to_timedelta(work.ser_time, unit="s")
    following = work.groupby("server").start.shift(-1)
    counts = {"all who served in the hour": [work.server[work.start.between(h, h + HOUR)].nunique() for h in hours]}
    for minutes in (15, 5):
        until = following.where(following - work.end <= pd.Timedelta(minutes=minutes), work.end)
        counts[f"at work unless idle over {minutes} min"] = [
            (until.clip(h, h + HOUR) - work.start.clip(h, h + HOUR)).sum() / HOUR for h in hours
        ]
    return {name: np.array(values, float) for name, values in counts.items()}


def abandonment(path: str) -> None:
    calls = pd.read_csv(path, sep="\t", dtype={"date": str})
    calls["day"] = pd.to_datetime(calls.date, format="%y%m%d")
    calls["hour"] = (calls.day + pd.to_timedelta(calls.vru_exit)).dt.floor("h")
    # Those who hung up in the voice menu never asked for an agent.
    queued = calls[(calls.outcome == "AGENT") | ((calls.outcome == "HANG") & (calls.q_time > 0))]
    log = sj.read_log(queued.drop(columns=["day", "hour"]), **KEYS, hours="10-16", weekdays="Sun-Thu")
    station = sj.Station(log=log)
    busy = queued[queued.hour.dt.hour.between(10, 15) & ~queued.hour.dt.day_of_week.isin([4, 5])]
    offered, seen = busy.groupby("hour").size(), (busy.outcome == "HANG").groupby(busy.hour).mean()
    print(f"{len(offered)} hours, {offered.sum():,} calls, {np.average(seen, weights=offered):.1%} abandoned")
    print(f"service {station.service}\npatience {station.patience}")
    print(f"Taking that share for every hour errs by {abs(seen - np.average(seen, weights=offered)).mean():.1%}")

    def loss(volume: int, servers: float) -> float:
        low = int(servers)
        hour = replace(station, arrival_rate=f"{volume}/h")
        ends = [sj.evaluate(replace(hour, servers=count)).loss_probability for count in (low, low + 1)]
        return float(np.interp(servers, (low, low + 1), ends))

    print(f"{'agents':36} mean  predicted  error an hour  correlation")
    for name, counts in agents(calls, offered.index).items():
        predicted = np.array([loss(*pair) for pair in zip(offered, counts, strict=True)])
        print(
            f"{name:36} {counts.mean():4.1f} {np.average(predicted, weights=offered):10.1%} "
            f"{abs(predicted - seen).mean():14.1%} {np.corrcoef(predicted, seen)[0, 1]:12.2f}"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    abandonment(sys.argv[1])

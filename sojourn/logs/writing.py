"""A fit as files that other commands read."""

import json
import re
from typing import Any

import numpy as np

from mdp.errors import InputError
from queues.fitting.arrivals import intervals
from queues.fitting.durations import Durations
from queues.fitting.fit import Fit, unsteady
from queues.fitting.log import DAY
from queues.units import parse_time, shown
from sojourn.present.page import plain


def scenario_text(fit: Fit) -> str:
    """A commented scenario that staffs the fitted station."""
    if fit.arrivals is None or fit.service is None:
        raise _lacking(fit, "--out cannot write a scenario")
    busiest = max(fit.arrivals.by_hour, key=lambda cell: cell.rate)
    lines = [
        _comment(f"Fitted to {len(fit.log):,} customers of {fit.log.name}."),
        *(_comment(f"Warning: {warning}") for warning in (*fit.warnings, *unsteady(fit.arrivals))),
        'task = "staff"',
        "",
        "[station]",
        f"# The mean rate. The busiest hour of the day, from {busiest.hour:02}:00, has {3600 * busiest.rate:.6g}/h.",
        f'arrival_rate = "{3600 * fit.arrivals.rate:.8g}/h"',
        *_distribution("service", fit.service),
        *(_distribution("patience", fit.patience) if fit.patience else ["# No patience was seen, so nobody leaves."]),
        "",
        "# An example, which is not from the log: put your own target here.",
        "[target]",
        "service_level = 0.8",
        f'within = "{20 if 60 <= fit.service.mean <= 1200 else float(f"{fit.service.mean / 10:.1g}"):g} s"',
    ]
    return "\n".join(lines) + "\n"


def intervals_text(fit: Fit, interval: object) -> str:
    """CSV with the arrivals and the mean service time in each interval. One without a service takes the log's mean."""
    length = parse_time(interval, "--interval", positive=True)
    if length % 60 or DAY % length:
        raise InputError(f"--interval = {shown(interval)} must be whole minutes that divide a day, such as 30min")
    if fit.arrivals is None or fit.service is None:
        raise _lacking(fit, "--table cannot write a table")
    table, first_day = intervals(fit.log, length), fit.log.first_day
    if first_day is None and table.start[-1] >= DAY:
        raise InputError(f"--table needs dates for a log longer than a day, and {fit.log.name} has none; add them")
    starts = (np.datetime64(0, "D") if first_day is None else first_day) + table.start.astype("timedelta64[s]")
    labels = [text[11 * (first_day is None) :].replace("T", " ") for text in np.datetime_as_string(starts, "m")]
    means = np.nan_to_num(table.mean_service, nan=fit.service.mean)
    rows = (f"{label},{count},{mean:.8g}" for label, count, mean in zip(labels, table.arrivals, means, strict=True))
    return "\n".join(["start,volume,handle time (s)", *rows]) + "\n"


def _lacking(fit: Fit, problem: str) -> InputError:
    missing = "service times; name their column with --service" if fit.arrivals else "arrival rate"
    return InputError(f"{problem}, as {fit.log.name} has no {missing}")


def _distribution(key: str, part: Durations) -> list[str]:
    keys = ", ".join(f"{name} = {json.dumps(_short(value))}" for name, value in part.distribution.to_mapping().items())
    seen = f"# Beyond {part.curve.times[-1]:.4g} s, the longest wait, it is extrapolated, and so is its mean."
    return [
        *([seen] if part.scv is None else []),
        f"# From {part.count:,} customers; at most {100 * part.distance:.1f} percentage points from what was observed.",
        f"{key} = {{ {keys} }}",
    ]


def _short(value: Any) -> Any:
    if isinstance(value, list):
        return [_short(entry) for entry in value]
    if isinstance(value, str) and value.endswith(" s"):
        return f"{float(value[:-2]):.8g} s"
    return float(f"{value:.8g}") if isinstance(value, float) else value


def _comment(text: str) -> str:
    return "# " + re.sub(r"\s+", " ", plain(text))

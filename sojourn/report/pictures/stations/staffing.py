"""Pictures for `staff`."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from policies.staffing import Staffing
from policies.staffing.counts import Candidate
from sojourn.present.page import rate_unit, time_unit
from sojourn.report.pictures.canvas import BLUE, INK, Picture, chart, legend, mark, whole
from sojourn.report.pictures.stations.evaluation import servers_picture, steps_picture


def pictures(result: Staffing) -> Iterator[Picture]:
    # Each further count would take another simulation.
    known = result.neighbours if result.evaluation.customers or not result.load else result.curve
    curve = dict(
        sorted({**known, result.servers: Candidate(result.servers, result.evaluation, result.cost, True)}.items())
    )
    if result.prices:
        yield _costs(result, curve)
    if result.target.max_mean_wait is not None:
        yield _waits(result, curve)
    goals = {limit.figure: limit.value for limit in result.target.limits}
    yield servers_picture({count: each.evaluation for count, each in curve.items()}, result.servers, "use", goals)
    yield from steps_picture(result.evaluation)


def _costs(result: Staffing, curve: Mapping[int, Candidate]) -> Picture:
    assert result.prices
    scale, unit = rate_unit(result.cost or 0.0, result.evaluation.units, result.prices.server)
    counts, costs = np.array(list(curve)), scale * np.array([each.cost for each in curve.values()], float)
    missing = np.array([not each.meets_target for each in curve.values()])

    def draw(figure: Figure) -> None:
        axes = chart(figure, "servers", f"total cost per {unit}")
        axes.plot(counts, costs, "o-", color=BLUE)
        if missing.any():
            axes.plot(counts[missing], costs[missing], "o", color=BLUE, mfc="white", ms=6, label="misses the target")
            legend(figure)
        axes.margins(y=0.15)
        whole(axes.xaxis)
        mark(axes, result.servers, scale * (result.cost or 0.0), f"use {result.servers:,}")

    caption = (
        "The cost of the servers plus that of the customers lost. Too few servers lose customers; too many are paid "
        "to wait. The scale does not start at zero, so read the figures before judging a difference."
    )
    return Picture("cost", "Cost against the number of servers", caption, draw)


def _waits(result: Staffing, curve: Mapping[int, Candidate]) -> Picture:
    limit = result.target.max_mean_wait or 0.0
    scale, unit = time_unit(limit, result.evaluation.units)

    def draw(figure: Figure) -> None:
        axes = chart(figure, "servers", f"average wait ({unit})")
        waits = np.array([each.evaluation.mean_wait_served for each in curve.values()], float)
        axes.plot(list(curve), waits / scale, "o-", color=BLUE)
        axes.axhline(limit / scale, color=INK, linestyle="--", linewidth=1)
        axes.set_ylim(0, 4 * limit / scale or None)
        whole(axes.xaxis)
        mark(axes, result.servers, (result.evaluation.mean_wait_served or 0.0) / scale, f"use {result.servers:,}")

    caption = "The average wait of those who are served. The target is to stay under the dashed line."
    return Picture("wait", "Waiting against the number of servers", caption, draw)

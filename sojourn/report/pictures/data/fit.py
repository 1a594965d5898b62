"""Pictures for `fit`."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from queues.fitting.arrivals import Arrivals
from queues.fitting.durations import Durations
from queues.fitting.fit import Fit
from sojourn.present.page import number, time_unit
from sojourn.report.pictures.canvas import (
    BLUE,
    INK,
    MOST_BARS,
    ORANGE,
    Picture,
    bars,
    bars_height,
    chart,
    legend,
    shares,
)


def pictures(result: Fit) -> Iterator[Picture]:
    closer = (
        " The closer the dashed line keeps to the solid one, the better the fitted distribution stands for the log."
    )
    if result.service:
        caption = "The share of services that last longer than each time." + closer
        yield _survival("service", "How long service takes", caption, result.service, "still being served")
    if result.patience:
        caption = "The share of customers who would still be waiting after each time, if nobody served them." + closer
        yield _survival("patience", "How long customers will wait", caption, result.patience, "still willing to wait")
    if result.arrivals:
        yield _by_hour(result.arrivals)
        if len(result.arrivals.by_weekday) > 1:
            yield _by_weekday(result.arrivals)
    if result.groups:
        groups = sorted(result.groups.items(), key=lambda item: -item[1].rows)[:MOST_BARS]

        def draw(figure: Figure) -> None:
            counts = [group.rows for _, group in groups]
            bars(figure, [name for name, _ in groups], counts, [f"{n:,}" for n in counts], [True] * len(counts), "rows")

        yield Picture("groups", "The largest groups", "How many rows each group has.", draw, bars_height(len(groups)))


def _survival(name: str, title: str, caption: str, part: Durations, label: str) -> Picture:
    curve = part.curve
    # The far end rests on a handful of customers.
    end = float(curve.times[curve.at_risk >= 0.01 * curve.at_risk[0]][-1])
    scale, unit = time_unit(end, units=True)

    def draw(figure: Figure) -> None:
        axes, times = chart(figure, f"time ({unit})", label), np.linspace(0, 1.03 * end, 300)
        observed = np.append(1.0, curve.observed)[np.searchsorted(curve.times, times, side="right")]
        axes.plot(times / scale, observed, color=ORANGE, linewidth=3, drawstyle="steps-post", label="in the log")
        law = part.distribution
        axes.plot(times / scale, law.survival(times), "--", color=INK, linewidth=1.4, label=f"fitted: {law.dist}")
        axes.set(xlim=(0, times[-1] / scale), ylim=(0, 1.03))
        shares(axes.yaxis)
        legend(figure)

    return Picture(name, title, caption, draw, 3.2)


def _by_hour(arrivals: Arrivals) -> Picture:
    def draw(figure: Figure) -> None:
        axes = chart(figure, "hour of the day", "arrivals per hour")
        axes.bar([c.hour + 0.5 for c in arrivals.by_hour], [3600 * c.rate for c in arrivals.by_hour], 0.86, color=BLUE)
        axes.set(xlim=(0, 24), xticks=range(0, 25, 3))

    caption = "The average rate of arrivals in each hour. Where the bars differ much, staff each hour for itself."
    return Picture("arrivals", "When customers arrive", caption, draw, 2.7)


def _by_weekday(arrivals: Arrivals) -> Picture:
    def draw(figure: Figure) -> None:
        days, rates = [day for day, _ in arrivals.by_weekday], [3600 * rate for _, rate in arrivals.by_weekday]
        bars(figure, days, rates, [number(rate, 3) for rate in rates], [True] * len(days), "arrivals per hour")

    caption = "The average rate of arrivals on each day of the week."
    return Picture("weekdays", "Busy and quiet days", caption, draw, bars_height(len(arrivals.by_weekday)))

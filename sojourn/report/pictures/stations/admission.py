"""Pictures for `admit`."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from policies.overload import Admission
from sojourn.present.page import rate_unit
from sojourn.report.pictures.canvas import BLUE, Picture, chart, mark, shares, whole


def pictures(result: Admission) -> Iterator[Picture]:
    def curve(figure: Figure, values: Sequence[float], scale: float, label: str) -> None:
        axes = chart(figure, "limit on the number present", label)
        chosen = result.curve_thresholds.index(result.threshold)
        places = np.unique(np.append(np.linspace(0, len(values) - 1, 400).astype(int), chosen))
        axes.plot([result.curve_thresholds[k] for k in places], scale * np.array(values)[places], color=BLUE)
        axes.set_ylim(0, 1.15 * scale * max(values) or 1)
        whole(axes.xaxis)
        mark(axes, result.threshold, scale * values[chosen], f"limit of {result.threshold:,}")

    def completions(figure: Figure) -> None:
        scale, unit = rate_unit(result.goodput, result.units)
        curve(figure, result.goodput_curve, scale, f"finished in time, per {unit}")

    def rejections(figure: Figure) -> None:
        curve(figure, result.rejection_curve, 1.0, "arrivals turned away")
        shares(figure.axes[0].yaxis)

    caption = (
        "With too low a limit, servers stand idle while work is turned away. With too high a limit, work waits so "
        "long that it finishes late and is wasted. The dot marks the limit chosen."
    )
    yield Picture("goodput", "Work finished in time, for each limit", caption, completions)
    caption = "The share of arrivals that find the limit reached. They are told at once, and do not wait in vain."
    yield Picture("rejected", "How many are turned away", caption, rejections, 2.6)

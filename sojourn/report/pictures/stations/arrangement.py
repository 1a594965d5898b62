"""Pictures for `arrange`."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from policies.allocation import Arrangement
from sojourn.present.page import rate_unit
from sojourn.report.pictures.canvas import BLUE, GREY, ORANGE, Picture, chart, legend, whole
from sojourn.report.pictures.stations.evaluation import share_bars
from sojourn.report.words.stations import arrangements


def pictures(result: Arrangement) -> Iterator[Picture]:
    lines = arrangements(result)
    busy = {name: line.wait_probability or line.loss_probability or 0.0 for name, line in lines.items()}
    caption = "The share of customers who find every server busy, under each arrangement. Shorter is better."
    yield share_bars("busy", "The arrangements compared", caption, busy, min(busy, key=busy.__getitem__))

    def draw(figure: Figure) -> None:
        scale, unit = rate_unit(max(result.given.station.server_rates or [0.0]), result.units)
        axes = chart(figure, "place in the order", f"customers per {unit}")
        for (name, line), colour, form in zip(lines.items(), (GREY, ORANGE, BLUE), ("s:", "^--", "o-"), strict=False):
            rates = scale * np.array(line.station.server_rates)
            axes.plot(1 + np.arange(len(rates)), rates, form, color=colour, markevery=1 + len(rates) // 30, label=name)
        axes.set_ylim(bottom=0)
        whole(axes.xaxis)
        legend(figure)

    caption = "How fast the first, second and later servers work. Each arrangement has the same total speed."
    yield Picture("rates", "The speed of each server", caption, draw, 3.2)

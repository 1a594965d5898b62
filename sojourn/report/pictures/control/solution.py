"""Pictures for `solve`."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from policies.control.solve import Solution
from sojourn.report.pictures.canvas import BLUE, Picture, labelled, shares, short, whole
from sojourn.report.pictures.control.comparison import rules_picture
from sojourn.report.pictures.control.policy import policy_pictures
from sojourn.report.pictures.control.view import cell_edges, likely_span
from sojourn.report.words.control import beside_rules

MOST_PANELS = 6


def pictures(result: Solution) -> Iterator[Picture]:
    yield from policy_pictures(result)
    if comparison := beside_rules(result):
        yield rules_picture(comparison)
    yield _time(result)


def _time(result: Solution) -> Picture:
    run, names = result._run, result.model.checked.variables
    shown = names[:MOST_PANELS]
    columns = 1 if len(shown) < 4 else 2
    rows = -(-len(shown) // columns)

    def draw(figure: Figure) -> None:
        for place, (name, levels) in enumerate(zip(shown, run.compiled.space.levels, strict=False)):
            edges = cell_edges(*likely_span(levels, run.time))
            time, step = np.histogram(levels, edges, weights=run.time)[0], edges[1] - edges[0]
            axes = labelled(figure.add_subplot(rows, columns, place + 1), short(name), "")
            axes.bar(edges[:-1] + step / 2, time, step * (0.86 if len(time) < 45 else 1), color=BLUE)
            axes.locator_params(axis="y", nbins=3)
            whole(axes.xaxis)
            shares(axes.yaxis)
        figure.supylabel("share of the time", size=10)

    caption = "Each bar is the share of the time spent at that value. Values that hardly ever occur are left out."
    caption += f" These are the first {len(shown)} of {len(names)} quantities." * (len(shown) < len(names))
    return Picture("time", "What to expect", caption, draw, 1.2 + 1.05 * rows)

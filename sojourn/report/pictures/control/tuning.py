"""Pictures for `tune`."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from policies.control.comparing.comparison import OPTIMAL
from policies.control.comparing.tune import TUNED, Tuning
from sojourn.report.pictures.canvas import BLUE, INK, Picture, chart, legend, mark, short, whole
from sojourn.report.pictures.control.policy import policy_pictures
from sojourn.report.words.control import cost_label


def pictures(result: Tuning) -> Iterator[Picture]:
    yield from (_profile(result, place, name) for place, name in enumerate(result.values))
    if tuned := result.comparison.policies[TUNED].solution:
        yield from policy_pictures(tuned)


def _profile(result: Tuning, place: int, name: str) -> Picture:
    least: dict[int, float] = {}
    for values, cost in result.costs.items():
        if cost is not None:
            least[values[place]] = min(cost, least.get(values[place], np.inf))

    def draw(figure: Figure) -> None:
        axes = chart(figure, short(name), cost_label(result.comparison.model))
        tried = range(min(least), max(least) + 1)
        costs = [least.get(value, np.nan) for value in tried]
        axes.plot(tried, costs, "o-" if len(tried) < 50 else "-", color=BLUE, label="the rule")
        optimal = result.comparison.policies[OPTIMAL].cost or 0.0
        axes.axhline(optimal, color=INK, linestyle="--", linewidth=1, label="the best of any form")
        axes.margins(y=0.12)
        whole(axes.xaxis)
        mark(axes, result.values[name], result.cost, f"{short(name)} = {result.values[name]:,}")
        legend(figure)

    caption = f"The rule's cost for each value of {name}"
    caption += ", with its other numbers at their best" * (len(result.values) > 1)
    caption += ". Where the curve is flat, the exact value hardly matters. No policy gets below the dashed line."
    return Picture(name, f"Cost against {name}", caption, draw, 3.2)

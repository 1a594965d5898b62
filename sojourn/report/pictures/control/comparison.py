"""Pictures for `compare`."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from policies.control.comparing.comparison import OPTIMAL, Comparison, Performance
from sojourn.present.control.comparison import ranked
from sojourn.present.page import number, percent
from sojourn.report.pictures.canvas import INK, MOST_BARS, Picture, bars, bars_height
from sojourn.report.pictures.control.policy import policy_pictures
from sojourn.report.words.control import cost_label


def pictures(result: Comparison) -> Iterator[Picture]:
    yield rules_picture(result)
    if OPTIMAL in result.policies and (best := result.policies[OPTIMAL].solution):
        yield from policy_pictures(best)


def rules_picture(result: Comparison) -> Picture:
    names, lines = zip(*ranked(result)[:MOST_BARS], strict=True)
    best = OPTIMAL if OPTIMAL in names else names[0]
    least = result.policies[best].cost

    def draw(figure: Figure) -> None:
        costs, notes = [line.cost or 0.0 for line in lines], [_note(line, least) for line in lines]
        axes = bars(figure, names, costs, notes, [name == best for name in names], cost_label(result.model))
        for place, line in enumerate(lines):
            if line.cost_interval:
                axes.plot(line.cost_interval, [place, place], color=INK, marker="|", linewidth=1)

    caption = "Each bar is the cost of one way of running things, the cheapest on top. "
    caption += "The percentage is how much more it costs than the one in bold."
    if result.method == "simulation":
        caption += " A black line spans the costs that the simulation cannot rule out."
    if any(line.cost is None for line in lines):
        caption += " Under a rule that is not stable, the queue grows without end."
    title = "Rules against the best policy" if best == OPTIMAL else "The rules compared"
    return Picture("rules", title, caption, draw, bars_height(len(lines)))


def _note(line: Performance, least: float | None) -> str:
    if line.cost is None:
        return "not stable"
    if line.feasible is False:
        return f"{number(line.cost)} (breaks a limit)"
    if least and line.gap and line.gap > 1e-6 * abs(least):
        return f"{number(line.cost)} (+{percent(line.gap / abs(least))})"
    return number(line.cost)

"""Pictures for `allocate`."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from policies.allocation.allocation import Allocation
from sojourn.present.page import number, percent, rate_unit
from sojourn.report.pictures.canvas import INK, MOST_BARS, Picture, bars, bars_height, legend, whole


def pictures(result: Allocation) -> Iterator[Picture]:
    names, part = list(result.allocation), ""
    if len(names) > MOST_BARS:
        part = f" These are the {MOST_BARS} largest of {len(names):,} stations."
        names = sorted(names, key=lambda name: -result.allocation[name])[:MOST_BARS]
    plain, height = [True] * len(names), bars_height(len(names))

    def split(figure: Figure) -> None:
        counts = [result.allocation[name] for name in names]
        axes = bars(figure, names, counts, [f"{count:,}" for count in counts], plain, "servers")
        whole(axes.xaxis)
        if result.proportional:
            by_load = [result.proportional.allocation[name] for name in names]
            axes.plot(by_load, range(len(names)), "D", color=INK, mfc="white", ms=6, label="split by workload alone")
            axes.set_xlim(0, 1.04 * max(*counts, *by_load, 1))
            legend(figure)

    def losses(figure: Figure) -> None:
        scale, unit = rate_unit(result.cost, result.units, result.stations[names[0]].station.arrival_rate)
        costs = [scale * result.costs[name] for name in names]
        lost = (percent(result.stations[name].loss_probability) for name in names)
        notes = [f"{number(cost, 3)} ({share} lost)" for cost, share in zip(costs, lost, strict=True)]
        bars(figure, names, costs, notes, plain, f"cost of lost customers per {unit}")

    caption = "Each bar is the number of servers to put at a station."
    caption += " A diamond shows what it would get in proportion to its workload." * bool(result.proportional)
    yield Picture("allocation", "Where the servers go", caption + part, split, height + 0.3)
    caption = "What lost customers still cost at each station, and the share of its customers that it loses."
    yield Picture("cost", "Where the losses remain", caption + part, losses, height)

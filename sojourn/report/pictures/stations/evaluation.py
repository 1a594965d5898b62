"""Pictures for `evaluate`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from mdp.errors import ConvergenceError, InputError
from queues.distributions import Exponential
from queues.stations.evaluate import evaluate
from queues.stations.evaluation import Evaluation
from queues.stations.figures import Estimates
from sojourn.present.page import duration, percent, time_unit
from sojourn.present.stations.evaluation import servers
from sojourn.report.pictures.canvas import (
    BLUE,
    GREEN,
    INK,
    MOST_BARS,
    ORANGE,
    RED,
    Picture,
    bars,
    bars_height,
    chart,
    legend,
    shares,
    whole,
)

_LINES = {
    "service_level": (BLUE, "o"),
    "loss_probability": (RED, "s"),
    "wait_probability": (ORANGE, "^"),
    "occupancy": (GREEN, "D"),
}


def pictures(result: Evaluation) -> Iterator[Picture]:
    yield from steps_picture(result)
    known = {label: value for name, label in _labels(result).items() if (value := getattr(result, name)) is not None}
    caption = "Shares of all who arrive, except that the servers' figure is a share of their time."
    if known:
        yield share_bars("service", f"What to expect with {servers(result.station.server_count or 0)}", caption, known)
    if len(nearby := _nearby(result)) > 1:
        yield servers_picture(nearby, result.station.server_count or 0, "now")
    if result.utilisations and result.station.server_rates:
        busy = {f"server {place}": share for place, share in enumerate(result.utilisations[:MOST_BARS], 1)}
        yield share_bars("busy", "How busy each server is", "The share of its time that it works, as listed.", busy)
    losses = {name: each.loss_probability for name, each in result.alternatives.items() if each.loss_probability}
    if len(losses) > 1:
        caption = "The share of customers lost, by each way of working it out. The answer uses the one in bold."
        yield share_bars("methods", "How far the methods agree", caption, losses, result.method)


def share_bars(name: str, title: str, caption: str, values: Mapping[str, float], best: str | None = None) -> Picture:
    def draw(figure: Figure) -> None:
        strong = [best in (None, label) for label in values]
        axes = bars(figure, list(values), list(values.values()), [percent(v) for v in values.values()], strong, "")
        axes.set_xlim(0, 1 if best is None else None)
        shares(axes.xaxis)

    return Picture(name, title, caption, draw, bars_height(len(values)) - 0.2)


def servers_picture(lines: Mapping[int, Evaluation], chosen: int, word: str, goals: Mapping | None = None) -> Picture:
    """The service with each number of servers. `goals` maps figures to their limits."""
    labels = _labels(lines[chosen])
    limits = {name: limit for name, limit in (goals or {}).items() if name in labels}

    def draw(figure: Figure) -> None:
        axes = chart(figure, "servers", "")
        _curves(figure, {float(count): line for count, line in lines.items()}, labels)
        for place, (name, limit) in enumerate(limits.items()):
            axes.axhline(limit, color=_LINES[name][0], linestyle="--", linewidth=1, label=None if place else "target")
        axes.axvline(chosen, color=INK, linewidth=1)
        axes.text(chosen, 1.02, f"{word} {chosen:,}", transform=axes.get_xaxis_transform(), ha="center", weight="bold")
        whole(axes.xaxis)
        legend(figure)

    caption = "How the service changes with more or fewer servers. Read the figures along the upright line."
    caption += " A dashed line is the target for the curve of its colour." * bool(limits)
    return Picture("servers", "Service against the number of servers", caption, draw, 3.6)


def steps_picture(result: Evaluation) -> Iterator[Picture]:
    if not result.steps or not result.station.period:
        return
    scale, unit = time_unit(result.station.period, result.units)
    middles = (np.arange(len(result.steps)) + 0.5) * result.station.period / len(result.steps) / scale

    def draw(figure: Figure) -> None:
        chart(figure, "time into the period" + f" ({unit})" * result.units, "")
        _curves(figure, dict(zip(middles, result.steps, strict=True)), _labels(result))
        legend(figure)

    caption = "Demand varies, so the average hides good and bad stretches. Customers count at the time they arrive."
    yield Picture("steps", "Service through the period", caption, draw, 3.5)


def _labels(result: Evaluation) -> dict[str, str]:
    labels = {}
    if result.service_level is not None:
        labels["service_level"] = f"start within {duration(result.station.within, result.units)}"
    if result.loss_probability:
        labels["loss_probability"] = "are lost"
    if result.station.waiting_room != 0:
        labels["wait_probability"] = "find all servers busy"
    return labels | {"occupancy": "servers' time in use"}


def _curves(figure: Figure, lines: Mapping[float, Estimates], labels: Mapping[str, str]) -> None:
    axes = figure.axes[0]
    for name, label in labels.items():
        values, (colour, symbol) = np.array([getattr(line, name) for line in lines.values()], float), _LINES[name]
        if np.isfinite(values).any():
            axes.plot(list(lines), values, color=colour, marker=symbol, markevery=1 + len(lines) // 30, label=label)
    axes.set_ylim(-0.02, 1.03)
    shares(axes.yaxis)


def _nearby(result: Evaluation) -> dict[int, Evaluation]:
    """Neighbouring numbers of servers, where an exact formula gives them at once."""
    station, found = result.station, {}
    if result.exact and station.servers and not station.server_rates and isinstance(station.service, Exponential):
        step = max(1, round(station.servers**0.5 / 4))
        for count in range(station.servers - 4 * step, station.servers + 5 * step, step):
            with suppress(InputError, ConvergenceError):
                found[count] = evaluate(replace(station, servers=count, method="exact"))
    return found if station.servers in found else {}

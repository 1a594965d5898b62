"""A policy over its states, shaded by where the system spends its time."""

import textwrap
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from policies.control.solve import Solution
from sojourn.present.page import percent
from sojourn.report.pictures.canvas import COLOURS, GREY, INK, PALE, SLATE, Picture, legend, shares, short, whole
from sojourn.report.pictures.control.view import NOTHING, View, view

MOST_DECISIONS = 6
_COLOURS, _SYMBOLS = (*COLOURS, GREY), "ox^sD+v*"


def policy_pictures(solution: Solution) -> Iterator[Picture]:
    """One for each decision that varies, named after it. The one that takes most words to state comes first."""
    decisions, words = solution.model.checked.decisions, solution.policy.explanations
    order = sorted(range(len(decisions)), key=lambda index: -len(words[decisions[index].name].text))
    views = ((decisions[index].name, view(solution._run, index)) for index in order)
    for name, seen in islice(((name, seen) for name, seen in views if seen), MOST_DECISIONS):
        rows = (len(_kinds(seen)[1]) + 1) // 2
        if len(seen.variables) == 1:
            draw, height = partial(_along, seen), 2.7
        else:
            draw, height = (
                partial(_across, seen),
                float(np.clip(1.2 + 3.9 * np.divide(*seen.time.shape[::-1]), 2.3, 3.7)),
            )
        caption = _caption(seen) + " This is the policy at the start." * bool(solution.model.checked.horizon)
        yield Picture(name, f"What to do: {name}", caption, draw, height + 0.2 * rows)


def _caption(seen: View) -> str:
    if len(seen.variables) == 1:
        said = (
            f"Find the present value of {seen.variables[0]} along the bottom: the colour and symbol there say what "
            "to do. The taller the bar, the more of the time things stand that way."
        )
    else:
        said = (
            f"Find {seen.variables[0]} along the bottom and {seen.variables[1]} up the side: the colour and symbol "
            "there say what to do. The deeper the colour, the more of the time things stand that way."
        )
        said += " White means that there is nothing to decide, or that it cannot happen." * (NOTHING in seen.choice)
    if len(seen.variables) == 1 and NOTHING in seen.choice:
        said += " Grey means that there is nothing to decide."
    if seen.held:
        said += f" This is for {_held(seen)}; at other values the choice may differ."
    if any(edges[1] - edges[0] > 1 for edges in seen.edges):
        said += " Neighbouring values are grouped, under their commonest choice."
    total = min(float(seen.time.sum()), 1.0)
    return said + f" The picture covers {'over 99.9%' if total > 0.999 else percent(total)} of the time."


def _held(seen: View) -> str:
    return ", ".join(f"{name} = {level:,}" for name, level in seen.held.items())


def _kinds(seen: View) -> tuple[np.ndarray, list[str]]:
    """Each cell's place in the legend, and the legend. The rarest choices share an entry if colours run out."""
    used = sorted(np.unique(seen.choice[seen.choice != NOTHING]), key=lambda k: -seen.time[seen.choice == k].sum())
    kept = sorted(used[: len(COLOURS)] if len(used) > len(_COLOURS) else used)
    kinds = np.where(seen.choice == NOTHING, NOTHING, len(kept))
    for place, label in enumerate(kept):
        kinds[seen.choice == label] = place
    return kinds, [short(seen.labels[label]) for label in kept] + ["another choice"] * (len(kept) < len(used))


def _along(seen: View, figure: Figure) -> None:
    (edges,), (kinds, labels) = seen.edges, _kinds(seen)
    axes, strip = figure.subplots(2, sharex=True, height_ratios=[9, 1])
    middles, step = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    colours = [PALE if kind == NOTHING else _COLOURS[kind] for kind in kinds]
    axes.bar(middles, seen.time, step * (0.86 if len(kinds) < 45 else 1), color=colours)
    axes.set_ylabel("share of the time")
    axes.grid(axis="y")
    axes.tick_params(bottom=False)
    axes.locator_params(axis="y", nbins=4)
    shares(axes.yaxis)
    _paint(strip, kinds[:, None], np.full((len(kinds), 1), 0.75), edges, np.array([0.0, 1.0]))
    strip.set(yticks=[], xlabel=short(seen.variables[0], 44))
    whole(strip.xaxis)
    _key(figure, labels)


def _across(seen: View, figure: Figure) -> None:
    kinds, labels = _kinds(seen)
    axes = figure.add_subplot()
    _paint(axes, kinds, 0.16 + 0.7 * (np.maximum(seen.time, 0) / seen.time.max()) ** 0.4, *seen.edges)
    held = f"(with {_held(seen)})" if len(seen.held) <= 4 else "(the others at likely values)"
    held = f"\n{textwrap.fill(short(held, 110), 42)}" * bool(seen.held)
    axes.set(xlabel=short(seen.variables[0], 44) + held, ylabel=short(seen.variables[1]))
    whole(axes.xaxis)
    whole(axes.yaxis)
    axes.set_title("deeper colour: more of the time", loc="right", size=9, color=SLATE)
    _key(figure, labels)


def _paint(axes: Axes, kinds: np.ndarray, depth: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Colour the cells. Symbols and borders repeat what the colours say, for print and for the colour-blind."""
    hues = np.array([*map(to_rgb, _COLOURS), (1, 1, 1)])[kinds]
    image = (1 - depth[..., None] * (1 - hues)).transpose(1, 0, 2)
    axes.imshow(image, origin="lower", extent=(x[0], x[-1], y[0], y[-1]), aspect="auto", interpolation="nearest")
    if max(kinds.shape) <= 32:
        axes.vlines(x, y[0], y[-1], color="white", linewidth=0.6)
        axes.hlines(y, x[0], x[-1], color="white", linewidth=0.6)
    borders = [[(x[i + 1], y[j]), (x[i + 1], y[j + 1])] for i, j in np.argwhere(np.diff(kinds, axis=0))]
    borders += [[(x[i], y[j + 1]), (x[i + 1], y[j + 1])] for i, j in np.argwhere(np.diff(kinds, axis=1))]
    axes.add_collection(LineCollection(borders, colors=INK, linewidths=1.1, capstyle="projecting", zorder=3))
    block = -(-np.array(kinds.shape) // (26, 20))
    for kind in np.unique(kinds[kinds != NOTHING]):
        cells = np.argwhere(kinds == kind)
        # One symbol in each block of cells, so that even a thin strip gets some.
        i, j = cells[np.unique(cells // block, axis=0, return_index=True)[1]].T
        places = (x[i] + x[i + 1]) / 2, (y[j] + y[j + 1]) / 2
        axes.plot(*places, _SYMBOLS[kind], color=INK, markersize=3.4, markeredgewidth=0.7, fillstyle="none", alpha=0.85)
    axes.spines[:].set_visible(False)


def _key(figure: Figure, labels: list[str]) -> None:
    handles = [
        (Patch(color=colour, alpha=0.75), Line2D([], [], color=INK, marker=symbol, ls="", fillstyle="none", mew=0.8))
        for colour, symbol, _ in zip(_COLOURS, _SYMBOLS, labels, strict=False)
    ]
    legend(figure, handles, labels)

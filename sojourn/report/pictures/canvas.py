"""What all pictures share. They are drawn as wide as a phone, so that their text is legible on one."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from sojourn.present.page import plain

WIDTH = 4.7
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = BLUE, ORANGE, GREEN, RED, *_ = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#b8a900"
INK, SLATE, GREY, PALE = "#1c2733", "#52606d", "#9aa7b4", "#e6ebf0"
MOST_BARS = 16
_STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "sojourn",
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon", "axes.formatter.useoffset"), False),
    "axes.axisbelow": True,
    "grid.color": PALE,
    "lines.linewidth": 2,
    "lines.markersize": 4.5,
}


class Drawing(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=130)
        return image.getvalue()


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    """How to read it."""
    draw: Callable[[Figure], None]
    height: float = 3.0

    def figure(self, titled: bool = True) -> Figure:
        with _styled():
            figure = Drawing((WIDTH, self.height + 0.4 * titled), layout="constrained")
            self.draw(figure)
            if titled:
                figure.suptitle(textwrap.fill(short(self.title, 70), 44), size=11, weight="bold")
            for text in figure.findobj(Text):
                text.set_parse_math(False)
        return figure

    def svg(self) -> str:
        """An element to put straight into HTML."""
        with _styled(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # The browser sets it.
            self.figure(titled=False).savefig(image := io.StringIO(), format="svg", dpi=200)
        text = image.getvalue()
        size = re.search(r'viewBox="[^"]*"', text)
        assert size
        drawing = re.sub(r'<g id="[^"]*"', "<g", text[text.index("</metadata>") + len("</metadata>") :])
        return f"<svg {size[0]}>" + re.sub(r"\s*\n\s*", " ", drawing)


@contextmanager
def _styled() -> Iterator[None]:
    with style.context("default"), rc_context(_STYLE):
        yield


def short(name: object, most: int = 22) -> str:
    """A user's name, on one line and short enough to leave room for the picture. Names often differ at the end."""
    text = " ".join(plain(str(name)).split())
    return text if len(text) <= most else f"{text[: most - 7]}…{text[-6:]}"


def chart(figure: Figure, x: str, y: str) -> Axes:
    return labelled(figure.add_subplot(), x, y)


def labelled(axes: Axes, x: str, y: str) -> Axes:
    axes.set(xlabel=x, ylabel=y)
    axes.grid(axis="y")
    axes.locator_params(nbins=5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: f"{value:,.8g}")
    return axes


def whole(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def shares(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def legend(figure: Figure, handles: Sequence[Any] = (), labels: Sequence[str] = ()) -> None:
    """Below the picture; by default, of all that is labelled in its first axes."""
    if not handles:
        handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = max(1, min(len(labels), 58 // (max(map(len, labels), default=0) + 6)))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2, handletextpad=0.5)


def mark(axes: Axes, x: float, y: float, text: str) -> None:
    """Point out the chosen value."""
    low, high = axes.get_xlim()
    side = ("left", "center", "right")[int(x > low + 0.15 * (high - low)) + int(x > low + 0.85 * (high - low))]
    axes.plot([x], [y], "o", color=RED, markersize=9, markeredgecolor="white", zorder=5, clip_on=False)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    axes.annotate(text, (x, y), (0, 10), textcoords="offset points", ha=side, weight="bold", bbox=box, zorder=6)


def bars(
    figure: Figure, names: Sequence[str], values: Sequence[float], notes: Sequence[str], strong: Sequence[bool], x: str
) -> Axes:
    """A bar for each name, under a line that gives the name and a note. The `strong` ones stand out."""
    axes = figure.add_subplot()
    axes.barh(range(len(names)), values, 0.36, color=[BLUE if each else GREY for each in strong])
    for place, (name, note) in enumerate(zip(names, notes, strict=True)):
        bold = strong[place] and not all(strong)
        where: Any = {"transform": axes.get_yaxis_transform(), "va": "bottom", "weight": "bold" if bold else "normal"}
        axes.text(0, place - 0.22, short(name, max(12, 44 - len(note))), **where)
        axes.text(1, place - 0.22, note, ha="right", **where)
    axes.set(yticks=[], ylim=(len(names) - 0.55, -0.75), xlabel=x)
    if not any(values):
        axes.set_xlim(0, 1)
    axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.8g}")
    axes.spines["left"].set_visible(False)
    return axes


def bars_height(count: int) -> float:
    return 0.75 + 0.45 * count

"""Pictures for `sensitivity`."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from policies.control.comparing.sensitivity import Sensitivity
from sojourn.present.page import number
from sojourn.report.pictures.canvas import MOST_BARS, Picture, bars, bars_height, short
from sojourn.report.words.control import cost_label


def pictures(result: Sensitivity) -> Iterator[Picture]:
    cases = sorted(result.deviations, key=lambda each: (each.cost is not None, -(each.gap or 0.0)))[:MOST_BARS]
    names = [f"{short(each.parameter, 26)} {each.factor - 1:+.0%}" for each in cases]
    strong = [place == 0 for place in range(len(cases))]

    def bars_of(name: str, title: str, caption: str, values: list[float | None], label: str) -> Picture:
        def draw(figure: Figure) -> None:
            notes = ["not stable" if value is None else number(value, 3) for value in values]
            bars(figure, names, [value or 0.0 for value in values], notes, strong, label)

        return Picture(name, title, caption, draw, bars_height(len(cases)))

    caption = (
        "Each bar supposes that one estimate is wrong, and shows what is lost by keeping the policy rather than "
        "working out a new one. The estimates on top are the ones most worth checking."
    )
    label = cost_label(result.model)
    yield bars_of("loss", "What a wrong estimate loses", caption, [each.gap for each in cases], f"avoidable {label}")
    caption = "The whole cost of the policy in each of those cases, including what no policy could avoid."
    yield bars_of("cost", "What it would then cost", caption, [each.cost for each in cases], label)

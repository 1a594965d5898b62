"""The answer to `arrange`."""

from collections.abc import Sequence
from typing import Any

from policies.allocation import Arrangement
from sojourn.present.page import Page, rate
from sojourn.present.stations.evaluation import figure_grid, figures, trust


def fields(result: Arrangement) -> dict[str, Any]:
    lines = {"given": result.given, "reordered": result.reordered, "resplit": result.resplit}
    return {
        "task": "arrange",
        "order": list(result.order),
        "rates": None if result.rates is None else list(result.rates),
        "proved": result.proved,
        "evidence": result.evidence,
        "exact": result.given.exact,
        **{name: None if line is None else figures(line) for name, line in lines.items()},
    }


def page(result: Arrangement) -> Page:
    lines, said, proofs = {"as given": result.given}, [], []
    if result.reordered:
        lines["fastest first"] = result.reordered
        places = _listed([str(place + 1) for place in result.order])
        said.append(f"Try the fastest free server first: numbers {places} of those listed.")
        proofs.append("No order beats fastest first (Saglam and Shahbazov's Theorem 2).")
    if result.resplit and result.rates:
        entry = f"{result.resplit.station.assignment} entry"
        lines[f"best split, {entry}"] = result.resplit
        rates = _listed([rate(each, result.units) for each in result.rates])
        said.append(f"If the total rate can be split afresh, use {rates} under {entry}.")
    return Page(" ".join(said), [figure_grid("servers", lines)], [*proofs, result.evidence, trust(result.given)])


def _listed(words: Sequence[str]) -> str:
    return ", ".join(words if len(words) <= 12 else [*words[:6], "...", *words[-3:]])

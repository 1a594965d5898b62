"""`auto` against the table of errors in the docs."""

from pathlib import Path
from statistics import geometric_mean

import pytest

from queues.distributions import Deterministic, Erlang, Gamma, Lognormal
from queues.stations.evaluate import evaluate
from queues.stations.methods import APPROXIMATE
from queues.stations.station import Station

PAGE = Path(__file__).parents[3] / "docs" / "methods" / "approximations.md"
FAMILIES = {
    "Boxma and de Waal": Station(arrival_rate=40, servers=40, service=Gamma(1, 0.75), patience=Erlang(2, 0.5)),
    "Liu and Kulkarni": Station(arrival_rate=10, servers=10, service=Erlang(5, 1), patience=Deterministic(2)),
    "Varied": Station(arrival_rate=13, servers=10, service=Lognormal(1, 4), patience=Lognormal(2, 2)),
    "Patient": Station(arrival_rate=9, servers=10, service=Lognormal(1, 1)),
}


def table():
    """`{column: {method: (typical, worst)}}`, without the empty cells."""
    lines = [line.strip("|").split("|") for line in PAGE.read_text(encoding="utf-8").splitlines() if line[:1] == "|"]
    rows = {cells[0].strip(" `"): [cell.strip() for cell in cells[1:]] for cells in lines if cells[0].startswith(" `")}
    return {
        column: {method: tuple(map(float, cells[k].split()[:3:2])) for method, cells in rows.items() if cells[k]}
        for k, column in enumerate(rows.pop("method"))
    }


def test_every_approximation_is_measured():
    assert set().union(*table().values()) == set(APPROXIMATE)
    assert {column.partition(":")[0] for column in table()} == set(FAMILIES)


@pytest.mark.parametrize("kind", [0, 1], ids=["typical", "worst"])
@pytest.mark.parametrize("family", FAMILIES)
def test_auto_has_the_least_error_over_a_familys_figures(family, kind):
    columns = [errors for column, errors in table().items() if column.startswith(family)]
    complete = set(APPROXIMATE).intersection(*columns)
    best = min(complete, key=lambda method: geometric_mean(errors[method][kind] for errors in columns))
    assert evaluate(FAMILIES[family]).method == best

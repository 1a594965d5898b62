"""Boxma and de Waal's Tables 5 to 8, to three decimals, apart from the misprints in docs/methods/sources.md."""

from pathlib import Path

import pytest

import sojourn as sj

LINES = Path(__file__).with_name("published_losses.txt").read_text().splitlines()
ROWS = [[int(word) for word in line.split()] for line in LINES if not line.startswith("#")]
TWO_POINT = [((0.5, 1.5), 0.5), ((0.2909, 1.7091), 0.5), ((0.1, 1.9), 0.5), ((0.666666, 4.0), 0.9)]
METHODS = ("exact", "patience-mixture", "patience-interpolation")
CORRECTED = dict(zip(range(44, 51), (14.7, 10.5, 7.4, 5.2, 3.5, 2.4, 1.6), strict=True))


def thousandths(servers, patience, method):
    station = sj.Station(arrival_rate=40, service=1, servers=servers, patience=patience, method=method)
    return 1000 * sj.evaluate(station).loss_probability


@pytest.mark.parametrize(
    ("table", "mean", "misprinted"), [(5, 0.1, ()), (6, 0.5, range(38, 44)), (7, 1, range(34, 47))]
)
def test_two_point_patience(table, mean, misprinted):
    cases = [(sj.Discrete([mean * a, mean * b], [p, 1 - p]), method) for (a, b), p in TWO_POINT for method in METHODS]
    # For D2-b the paper weights C by the stated scv, 0.50, where the stated points give 0.503.
    cases[5] = sj.Discrete([mean * (1 - 0.5**0.5), mean * (1 + 0.5**0.5)], [0.5, 0.5]), METHODS[2]
    for _, servers, *printed in (row for row in ROWS if row[0] == table):
        found = [thousandths(servers, *case) for case in cases]
        if servers in misprinted:
            del found[10], printed[10]  # Approximation B for D2-d.
        assert found == pytest.approx(printed, abs=0.5), servers


def test_erlang_patience():
    cases = [(sj.Erlang(2, mean), method) for mean in (0.1, 0.5, 1) for method in METHODS[::2]]
    for _, servers, *printed in (row for row in ROWS if row[0] == 8):
        found = [thousandths(servers, *case) for case in cases]
        if servers in CORRECTED:
            assert found[4] == pytest.approx(CORRECTED[servers], abs=0.05)
            del found[4], printed[4]
        assert found == pytest.approx(printed, abs=0.5), servers

"""`loss` says when it is not exact."""

import warnings

import pytest

import sojourn as sj

ROUGH = sj.Station(service=sj.Lognormal(1, 2), patience=1)


def test_a_direct_call_warns_unless_the_method_was_named():
    with pytest.warns(UserWarning, match="virtual-wait-2"):
        sj.loss(ROUGH, 3, 2)
    with warnings.catch_warnings(action="error"):
        sj.loss(sj.Station(service=sj.Lognormal(1, 2), patience=1, method="virtual-wait-2"), 3, 2)
        assert sj.loss(sj.Station(service=sj.Lognormal(1, 2)), [0, 1, 3], 2).tolist() == [1, 0.5, 0]


def test_a_solution_names_the_stations_that_are_not_exact():
    model = sj.Model(
        state={"n": 1},
        events={"up": sj.Event(1, move={"n": 1}, cost=1), "down": sj.Event(1, move={"n": -1})},
        stations={"rough": ROUGH, "plain": sj.Station(service=1, patience=1)},
        cost_rate="loss(rough, 2 + n, 2) + loss(plain, 2 + n, 2)",
    )
    for _ in range(2):  # The second time, every loss is remembered.
        (warning,) = [each for each in sj.solve(model).warnings if "loss(" in each]
        assert warning.startswith("loss(rough, ...) is not exact: it used the approximation virtual-wait-2")

from itertools import count, pairwise

import numpy as np
import pytest

from mdp.errors import InputError
from sojourn.sweeps.grid import Grid


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("1, 2.5,exact", [1, 2.5, "exact"]),
        ("0.1:0.7:0.2", [0.1, 0.3, 0.5, 0.7]),
        ("1:6:2", [1, 3, 5]),
        ("3:1:-1", [3, 2, 1]),
        ("1e-3:3e-3:1e-3", [0.001, 0.002, 0.003]),
        ("1,5:10:5", [1, 5, 10]),
        ("100/h:200/h:50/h", ["100/h", "150/h", "200/h"]),
        ("400/30min:425/30min:25/30min", ["400/30min", "425/30min"]),
        ("30s:1.5min:30s", ["30s", "60s", "90s"]),
        ("1/min:120/h:60/h", ["60/h", "120/h"]),
        ("0:1 min:0.5 min", ["0 min", "0.5 min", "1 min"]),
        ("70%:80%:10%", ["70%", "80%"]),
        ('[1,2],{a=1,b=2},"x,y",min(n, 2)', [[1, 2], {"a": 1, "b": 2}, "x,y", "min(n, 2)"]),
        (np.arange(2), [0, 1]),
    ],
)
def test_values(given, values):
    assert repr(Grid({"key": given}).axes["key"]) == repr(values)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("1:5", "start:stop:step"),
        ("1:5:0", "never reaches"),
        ("5:1:1", "step below 0"),
        ("1s:5/h:1s", "one unit"),
        ("1,,2", "empty value"),
        ("1,nan", "finite"),
        ("0:1e300:1e-300", "limit of 100,000"),
        (count(), "limit of 100,000"),
        ([], "no values"),
        (3, "no values"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        Grid({"key": given})


def test_the_limit_is_on_the_product():
    with pytest.raises(InputError, match="limit of 100,000"):
        Grid({"a": range(1000), "b": range(1000)})


def test_the_path_visits_each_point_from_a_neighbour():
    grid = Grid({"a": range(3), "b": range(2), "c": range(4)})
    assert sorted(grid.path()) == list(range(24))
    for one, other in pairwise(grid.points[index] for index in grid.path()):
        assert sum(abs(one[key] - other[key]) for key in one) == 1

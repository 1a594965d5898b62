import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdp.errors import InputError
from queues.units import (
    Measured,
    has_units,
    like,
    parse_count,
    parse_rate,
    parse_share,
    parse_time,
    same_units,
    written,
)


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_time, "3 min", 180),
        (parse_time, "20s", 20),
        (parse_time, "25 ms", 0.025),
        (parse_time, "1.5h", 5400),
        (parse_time, "2 days", 172800),
        (parse_time, "1e-3", 0.001),
        (parse_rate, "200/h", 200 / 3600),
        (parse_rate, "425/30min", 425 / 1800),
        (parse_rate, "6 per minute", 0.1),
        (parse_share, "80%", 0.8),
        (parse_share, 0.8, 0.8),
        (parse_count, 3.0, 3),
    ],
)
def test_reads(parse, text, value):
    assert parse(text, "key") == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("parse", "value"),
    [
        *((parse_time, v) for v in ("3 mim", "200/h", -1, "-1 s", float("nan"), "1e999 s", True, None, [1], 10**400)),
        *((parse_rate, v) for v in ("3 min", "5/0min", "5/fortnight", float("inf"))),
        *((parse_share, v) for v in (80, "120%", "-1%")),
        (parse_count, 2.5),
    ],
)
def test_refusals_name_the_key(parse, value):
    with pytest.raises(InputError, match="the_key"):
        parse(value, "the_key")


def test_a_mix_is_refused_but_zero_fits_either():
    minute = pickle.loads(pickle.dumps(parse_time("1 min", "a")))
    with pytest.raises(InputError, match="first has a unit but second"):
        same_units({"second": 2.0, "first": minute})
    assert same_units({"a": minute, "b": 0.0, "c": None}) is True
    assert same_units({"a": 1.0, "b": 0.0}) is False
    assert has_units(0.0) is None
    assert has_units(like(3, minute))


@given(st.floats(0, 1e300))
def test_written_values_read_back(value):
    assert parse_time(written(Measured(value)), "t") == value == parse_rate(written(Measured(value), "/s"), "r")

"""Each way of writing a value gives that value, or a refusal that names the remedy."""

import numpy as np
import pandas as pd
import pytest

from mdp.errors import InputError
from sojourn.tables import Reading, read_table


def table(columns, **keys):
    return read_table(pd.DataFrame(columns), Reading(**keys))


def moments(*texts):
    return [pd.Timestamp(text).to_datetime64() for text in texts]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1\xa0234,5", "1'000"], [1234.5, 1000]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["12,34,567", "1e3"], [1234567, 1000]),
        (["80%", "5,5 %"], [0.8, 0.055]),
        (["\uff11\uff12", "\u22123", "n/a", "", 1.234], [12, -3, np.nan, np.nan, 1.234]),
    ],
)
def test_numbers(cells, expected):
    assert table({"x": cells, "row": 1}).numbers("x") == pytest.approx(expected, nan_ok=True)


def test_three_digits_after_a_mark_need_evidence():
    with pytest.raises(InputError, match=r"line 3.*1\.234 or 1234.*--decimal"):
        table({"x": ["7", "1.234"]}).numbers("x")
    assert table({"x": ["1.234"]}, decimal="comma").numbers("x") == [1234]
    assert table({"x": ["1.234"], "y": ["2,5"]}).numbers("x") == [1234]
    assert table({"x": ["1.234"], "y": ["2.5"]}).numbers("x") == [1.234]
    with pytest.raises(InputError, match="decimal comma"):
        table({"x": ["1.5", "2,5"]}).numbers("x")


def test_only_a_few_unreadable_cells_are_passed_over():
    few = table({"x": ["1", "inf", *"23456789"], "row": 1})
    assert np.isnan(few.numbers("x", strict=False)).sum() == 1
    with pytest.raises(InputError, match='line 3: "inf"'):
        few.numbers("x")
    with pytest.raises(InputError, match="not a number"):
        table({"x": [*"abcde", "1"], "row": 1}).numbers("x", strict=False)


@pytest.mark.parametrize(
    ("heading", "cell", "seconds"),
    [
        ("AHT", "258", 258),
        ("AHT (min)", "4,3", 258),
        ("handleTimeMinutes", 4.3, 258),
        ("latency_ms", "250", 0.25),
        ("AHT", "4:18", 258),
        ("AHT", "75:00.5", 4500.5),
        ("AHT (h:mm)", "4:18", 15480),
        ("AHT (hours)", "4:18", 15480),
        ("AHT (min)", "0:04:18", 258),
        ("AHT", "1 days 00:00:01", 86401),
        ("AHT", "4m 18s", 258),
        ("AHT (h)", "4.3 min", 258),
        ("AHT", "PT4M18S", 258),
        ("AHT", pd.Timedelta(seconds=258), 258),
    ],
)
def test_durations(heading, cell, seconds):
    assert table({heading: [cell]}).durations(heading) == pytest.approx([seconds])


def test_a_given_unit_and_a_lost_format():
    assert table({"tokens": [4]}).durations("tokens", "25 ms") == pytest.approx([0.1])
    with pytest.raises(InputError, match="fraction of a day"):
        table({"AHT": [258 / 86400, 301 / 86400]}).durations("AHT")


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-01-16T13:05:00Z", "2025-01-16 13:05:00-05:00", "2025-01-16T13:05-05:00", "2025/1/16 13:05"),
        *("16.01.2025 13:05", "1/16/25 1:05 PM", "16/01/2025, 13.05", "Jan 16, 2025 1:05\u202fp.m."),
        *("16-Jan-2025 13:05", "Thu Jan 16 13:05:00 2025", "16/Jan/2025:13:05:00 +0100", "16 janvier 2025 13h05"),
        *("20250116T130500", "202501161305", "1737032700", 1737032700000, 45673 + 785 / 1440),
        pd.Timestamp("2025-01-16 13:05", tz="Asia/Tokyo"),
    ],
)
def test_one_moment_in_many_forms(cell):
    read = table({"start": [cell]}).instants("start")
    assert (list(read.start), read.end, read.dated) == (moments("2025-01-16 13:05"), None, True)


@pytest.mark.parametrize("date", ["990116", "19990116", "16 Jan 1999", 36176, pd.Timestamp("1999-01-16")])
@pytest.mark.parametrize("time", ["13:05", "1:05 pm", "1305", "13.05", 785 / 1440, "1899-12-30 13:05:00"])
def test_a_date_and_a_time(date, time):
    both = table({"date": [date], "time": [time]})
    for order in (["date", "time"], ["time", "date"]):
        assert list(both.instants(order).start) == moments("1999-01-16 13:05")


@pytest.mark.parametrize(
    ("label", "start", "minutes"),
    [
        ("08:00-08:15", 8, 15),
        ("08:00 \u2013 08:29", 8, 30),
        ("23:30-00:00", 23.5, 30),
        ("11:30-12:00 PM", 11.5, 30),
        ("1:00 to 1:30 PM", 13, 30),
    ],
)
def test_labels(label, start, minutes):
    read = table({"interval": [label]}).instants("interval")
    assert not read.dated
    assert read.start[0] - np.datetime64(0, "s") == np.timedelta64(int(start * 60), "m")
    assert read.end[0] - read.start[0] == np.timedelta64(minutes, "m")


@pytest.mark.parametrize(
    ("columns", "first"),
    [
        ({"date": ["01/02/24", "13/02/24"]}, "2024-02-01"),
        ({"date": ["01/02/24", "01/03/24"]}, "2024-01-02"),
        ({"date": ["01/02/24", "02/02/24"]}, "2024-02-01"),
        ({"date": ["24/01/02", "24/01/03"]}, "2024-01-02"),
        ({"date": ["01/02/24"], "day": ["Thursday"]}, "2024-02-01"),
        ({"date": ["Tue 01/02/24"]}, "2024-01-02"),
    ],
)
def test_the_order_of_dates(columns, first):
    assert table(columns).instants("date").start[0] == np.datetime64(first)


def test_dates_that_stay_ambiguous():
    with pytest.raises(InputError, match=r"1 February 2024 or 2 January 2024.*--date-order"):
        table({"date": ["01/02/24"]}).instants("date")
    with pytest.raises(InputError, match="weekdays"):
        table({"date": ["01/02/2024"], "day": ["Sunday"]}).instants("date")
    with pytest.raises(InputError, match="other dates"):
        table({"date": ["13/02/2024", "02/14/2024"]}).instants("date", strict=False)
    assert table({"date": ["01/02/24"]}, date_order="mdy").instants("date").start[0] == np.datetime64("2024-01-02")


def test_mixed_zones_keep_their_true_order():
    read = table({"at": ["2025-01-06T08:00Z", "2025-01-06T03:01-05:00", "2025-01-06T08:02Z"]}).instants("at")
    assert list(read.start) == moments("2025-01-06 08:00", "2025-01-06 08:01", "2025-01-06 08:02")


def test_plain_seconds_are_not_dated():
    read = table({"arrival": [0.5, 12.25, 40000]}).instants("arrival")
    assert not read.dated
    assert list(read.start.astype("int64") / 1e9) == [0.5, 12.25, 40000]


def test_finding_columns():
    found = table({" CALLS_offered": [1], "Calls (%)": [1], "AHT (s)": [1], "AHT (min)": [1], "Wait [sec]": [1]})
    assert found.column("volume", None, ["calls", "calls offered"]) == "CALLS_offered"
    assert found.column("wait", "wait", []) == "Wait [sec]"
    assert found.column("handle_time", "aht min", []) == "AHT (min)"
    assert found.column("outcome", None, ["outcome"], required=False) is None
    with pytest.raises(InputError, match="--handle-time"):
        found.column("handle_time", None, ["aht"])


def test_a_zone_is_not_the_end_of_an_interval():
    read = table({"at": ["2025-01-06 03:00-05:00", "2025-01-06 04:00-05:00"]}).instants("at")
    assert (list(read.start), read.end) == (moments("2025-01-06 03:00", "2025-01-06 04:00"), None)
    assert table({"at": ["2025-01-06 03:00-04:00", "2025-01-06 04:00-05:00"]}).instants("at").end is not None


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        ([0, 0.5, 1], [0, 0.5, 1]),
        ([0, 300, 600, 900], [0, 300, 600, 900]),
        ([100101, 100102, 100102], [100101, 100102, 100102]),
        ([800, 830, 900], [28800, 30600, 32400]),
        ([1 / 3, 0.375], [28800, 32400]),
    ],
)
def test_bare_numbers_as_times(cells, seconds):
    assert list(table({"start": cells}).instants("start").start.astype("int64") / 1e9) == seconds


def test_seconds_of_the_day_are_not_taken_for_serial_days():
    both = table({"date": ["2025-01-06"] * 2, "time": [45000, 46080]})
    assert list(both.instants(["date", "time"]).start) == moments("2025-01-06 12:30", "2025-01-06 12:48")
    with pytest.raises(InputError, match="bare number"):
        both.instants("time")

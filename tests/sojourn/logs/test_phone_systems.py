"""Call logs as phone systems export them. In each, a wait of 5 s and a service of 60 s, then one who leaves at 20 s."""

import pandas as pd
import pytest

import sojourn as sj

ARRIVALS = ["2025-03-17 09:00:00", "2025-03-17 09:01:00"]


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"SEGSTART": ARRIVALS, "QUEUETIME": [5, 20], "TALKTIME": [60, 0], "DISPOSITION": ["ANS", "ABAN"]}, {}),
        (
            {"Date": ARRIVALS, "Duration": [65, 20], "Total Queue": [5, 20], "Total Handle": ["12:01:00 AM", ""]}
            | {"Disposition": ["Sale", ""], "Abandoned": ["NO", "YES"]},
            {},
        ),
        (
            {"Call start": ARRIVALS, "Answer time": ["2025-03-17 09:00:05", ""]}
            | {"End time": ["2025-03-17 09:01:05", "2025-03-17 09:01:20"]},
            {},
        ),
        (
            {"Time": ["23:59:58", "23:59:59"], "on": ["00:00:03", "n/a"], "off": ["00:01:03", "00:00:19"]},
            {"service_start": "on", "departure": "off"},
        ),
        (
            {"Initiation timestamp": ARRIVALS, "Queue duration": [5, 20], "Agent": ["Jo", ""]}
            | {"Agent interaction duration": [60, None]},
            {"outcome": "Agent", "abandoned": ""},
        ),
    ],
)
def test_each_export_gives_the_same_customers(columns, keys):
    log = sj.read_log(pd.DataFrame(columns), **keys)
    assert (log.served.tolist(), log.wait.tolist(), log.service_times.tolist()) == ([True, False], [5, 20], [60])


def test_the_length_of_the_whole_call_draws_a_warning():
    calls = {"arrival": range(12), "wait": 5, "duration": [65, 5] * 6, "outcome": ["served", "abandoned"] * 6}
    assert "may include the wait" in sj.read_log(pd.DataFrame(calls)).warnings[0]


def test_weekdays_cannot_be_chosen_without_a_year():
    with pytest.raises(sj.InputError, match="year"):
        sj.read_log(pd.DataFrame({"arrival": ["Mar 17 09:00:00", "Mar 18 09:00:00"]}), weekdays="Mon")

"""Interval tables as workforce tools export them."""

import pandas as pd
import pytest

import sojourn as sj

LEVEL = sj.ServiceLevel(0.8, within="20s")


def planned(columns, **keys):
    return sj.plan(pd.DataFrame(columns), sj.Station(service="3min"), LEVEL, **keys)


@pytest.mark.parametrize(
    "form",
    [
        "{0:%Y-%m-%d %H:%M} - {1:%Y-%m-%d %H:%M}",
        "{0:%Y-%m-%dT%H:%M:%S}.000Z/{1:%Y-%m-%dT%H:%M:%S}.000Z",
        "{0:%m/%d/%Y %I:%M %p} to {1:%m/%d/%Y %I:%M %p}",
        "{0:%d.%m.%Y %H:%M}-{1:%d.%m.%Y %H:%M}",
        "{0:%d %b %Y %H:%M} \u2013 {1:%d %b %Y %H:%M}",
    ],
)
def test_a_label_with_two_dates(form):
    edges = pd.to_datetime(["2025-03-17 23:00", "2025-03-18 00:00", "2025-03-18 00:15"])
    result = planned({"interval": [form.format(*edges[k : k + 2]) for k in (0, 1)], "calls": 9})
    assert (result.first_start, result.plan["length"].tolist()) == ("2025-03-17T23:00:00", [3600, 900])


@pytest.mark.parametrize("form", ["%a %d %b", "%b %d", "%m/%d", "%d/%m", "%d.%m.", "%d-%b"])
def test_dates_without_a_year_run_over_new_year(form):
    days = pd.date_range("2024-12-30", periods=4)
    result = planned({"date": days.strftime(form), "time": "09:00-09:30", "calls": [1, 2, 3, 4]})
    assert result.plan["start"].dt.strftime(form).tolist() == list(days.strftime(form))
    assert (result.plan["start"].diff()[1:] == pd.Timedelta(days=1)).all()
    assert "have no year" in result.to_dict()["notes"][0]


@pytest.mark.parametrize(
    ("day", "zone"),
    [("2025-10-26", "Europe/Berlin"), ("2025-11-02", "America/New_York"), ("2025-03-30", "Europe/London")],
)
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize("step", [1, -1])
def test_the_night_that_clocks_change_is_staffed_like_any_other(day, zone, form, step):
    edges = pd.date_range(day, periods=11, freq="30min", tz=zone).strftime(form)
    night = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "calls": range(10, 110, 10)})[::step]
    plain = planned({"start": pd.date_range("2025-06-01", periods=10, freq="30min"), "calls": range(10, 110, 10)})
    for columns in (night, night.drop(columns="end")):
        result = planned(columns)
        assert result.plan.drop(columns="start").equals(plain.plan.drop(columns="start"))
        assert result.plan["start"].dt.strftime("%H:%M").tolist() == [edge[11:16] for edge in edges[:-1]]


def test_a_repeat_on_another_night_is_refused():
    with pytest.raises(sj.InputError, match="same start"):
        planned({"start": [f"2025-10-19 {time}" for time in ("02:00", "02:30", "02:00", "02:30")], "calls": 5})


def test_columns_that_add_up_and_a_label_in_three_cells(tmp_path):
    (tmp_path / "split.txt").write_text(
        "Split/Skill:\tSales\nTime\t\t\tACD Calls\tAvg ACD Time\tAvg ACW Time\tAban Calls\n"
        "12:30\t-\t1:00PM\t38\t2:40\t:20\t2\n1:00\t-\t1:30PM\t55\t3:30\t:30\t5\n"
    )
    rows = sj.plan(tmp_path / "split.txt", target=LEVEL).plan[["start", "volume", "handle_time"]]
    assert rows.to_numpy().tolist() == [["12:30:00", 40, 180], ["13:00:00", 60, 240]]
    assert planned({"time": ["09:00-09:30"], "a": 3, "b": 4}, volume=["a", "b"]).plan["volume"].tolist() == [7]


def test_minutes_that_a_spreadsheet_made_hours():
    result = sj.plan(pd.DataFrame({"time": ["09:00-09:30"], "calls": 3, "aht": "12:30:00"}), target=LEVEL)
    assert "hours and minutes" in result.warnings[0]


def test_sweeps_over_a_plan_and_a_fit(tmp_path):
    (tmp_path / "week.csv").write_text("time,calls,aht\n09:00,100,180\n09:30,40,240\n")
    (tmp_path / "plan.toml").write_text('task = "plan"\ntable.file = "week.csv"\ntarget.within = "20s"\n')
    (tmp_path / "calls.csv").write_text("arrival,service\n09:00:00,10\n09:10:00,30\n10:00:00,50\n10:10:00,70\n")
    (tmp_path / "fit.toml").write_text('task = "fit"\nlog.file = "calls.csv"\n')
    plans = sj.sweep(tmp_path / "plan.toml", {"target.service_level": [0.5, 0.95]})
    alone = [sj.plan(tmp_path / "week.csv", target=sj.ServiceLevel(share, within="20s")) for share in (0.5, 0.95)]
    assert plans["server_hours"].tolist() == [plan.server_hours for plan in alone]
    assert sj.sweep(tmp_path / "fit.toml", {"log.hours": ["9-10", "10-11"]})["service.mean"].tolist() == [20, 60]

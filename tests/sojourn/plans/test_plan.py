"""Interval tables, from the file to the written plan."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

import sojourn as sj
from sojourn.cli.commands import sojourn as command

LEVEL = sj.ServiceLevel(0.8, within="20s")
CLEAN = "Start,Calls offered,AHT (s)\n2025-03-17 09:00,100,180\n2025-03-17 09:30,0,\n2025-03-17 10:00,40,240\n"


@pytest.fixture
def planned(tmp_path):
    def plan(text, station=None, **keys):
        (tmp_path / "in.csv").write_text(text)
        return sj.plan(tmp_path / "in.csv", station, LEVEL, **keys)

    return plan


def needed(calls, seconds):
    return sj.staff(sj.Station(arrival_rate=f"{calls}/30min", service=f"{seconds}s"), LEVEL).servers


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Date;Interval;Offered;AHT\n17.03.2025;10:00-10:30;40;4:00\n17.03.2025;09:00-09:30;100;3:00\n"
        "17.03.2025;09:30-10:00;closed;#DIV/0!\nTotal;;140;\n",
        "Day,Time,Calls per hour,Handle time (min)\n2025-03-17,9:00,200,3\n2025-03-17,9:30,,\n2025-03-17,10:00,80,4\n",
        "Date,Start,End,Calls,AHT\n2025-03-17,9:00,9:29,100,180\n2025-03-17,9:30,9:59,0,0\n"
        "2025-03-17,10:00,10:29,40,240\n,,,140,\n",
    ],
)
def test_each_layout_gives_the_same_plan(planned, text):
    result, servers = planned(text), [needed(100, 180), 0, needed(40, 240)]
    assert result.plan["servers"].tolist() == servers
    assert (result.first_start, result.server_hours) == ("2025-03-17T09:00:00", sum(servers) / 2)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["plan"][1]["service_level"] is None


def test_a_frame_with_a_missing_period_is_left_unchanged():
    starts = pd.to_datetime(["2025-03-17 23:30", "2025-03-18 00:00", "2025-03-18 00:30", "2025-03-18 08:00"])
    frame = pd.DataFrame({"start": starts, "volume": 100})
    before = frame.copy()
    result = sj.plan(frame, sj.Station(service="3min"), sj.Target(service_level=0.8, within="20s", shrinkage=0.5))
    assert (result.server_hours, result.scheduled_hours) == (2 * needed(100, 180), 4 * needed(100, 180))
    assert frame.equals(before)


def test_times_without_dates(planned):
    night = planned("Interval,Calls,AHT\n00:00-00:30,5,180\n23:30-00:00,9,180\n23:00-23:30,7,180\n")
    assert (night.first_start, night.plan["volume"].tolist()) == ("23:00:00", [7, 9, 5])
    week = planned("Day,Time,Calls,AHT\nTue,09:00,5,180\nMon,09:00,9,180\nMon,09:30,7,180\n")
    assert week.plan["start"].tolist() == ["Mon 09:00:00", "Mon 09:30:00", "Tue 09:00:00"]


def test_several_queues_are_staffed_apart_only_on_request(planned):
    text = "Time,Skill,Calls,AHT\n09:00,sales,100,180\n09:00,help,40,240\n09:30,sales,40,240\n09:30,help,40,240\n"
    with pytest.raises(sj.InputError, match=r'lines 2 and 3 have the same start.*--group-by.*"Skill"'):
        planned(text)
    result = planned(text, group_by="skill")
    assert result.peak_servers == needed(100, 180) + needed(40, 240)
    assert result.plan["group"].tolist() == ["help", "help", "sales", "sales"]


def test_the_station_fills_in_a_missing_handle_time(planned):
    result = planned(CLEAN.replace("40,240", "40,"), sj.Station(service="10min"))
    assert result.plan["servers"].tolist() == [needed(100, 180), 0, needed(40, 600)]
    assert "Handle times come from" in result.warnings[0]


def test_an_unknown_volume_is_not_closed_in_silence(planned):
    (warning,) = planned(CLEAN.replace("40,240", "n/a,240")).warnings
    assert "line 4" in warning


def test_a_table_where_nobody_comes(planned):
    result = planned("Time,Calls,AHT\n09:00,0,\n09:30,0,\n", simulate=True)
    assert result.peak_servers == 0
    assert "0 servers" in repr(result)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (CLEAN.replace("40,240", "40,"), {}, "line 4: customers arrive.*--service"),
        (CLEAN.replace("40,240", "-4,240"), {}, "line 4: -4"),
        (CLEAN.replace("2025-03-17 10:00", ""), {}, "line 4: the interval has no start"),
        (CLEAN.replace("Calls offered", "Calls (answered)"), {}, "those offered"),
        (CLEAN, {"interval": "1h"}, "lasts 60 min"),
        (CLEAN, {"interval": 30}, "needs a unit"),
        (CLEAN, {"volumes": "x"}, 'unknown key "volumes"'),
        (CLEAN, {"station": sj.Station(patience=3)}, "bare number"),
        (CLEAN, {"station": sj.Station(arrival_rate="3/h")}, "drop station.arrival_rate"),
        ("Time,Calls,AHT\n09:00,5,180\n", {}, "--interval"),
        ("Period,Calls,AHT\n1,5,180\n2,5,180\n3,5,180\n", {}, "1 s apart"),
    ],
)
def test_refusals(planned, text, keys, message):
    with pytest.raises(sj.InputError, match=message):
        planned(text, **keys)


@pytest.mark.parametrize(("name", "read"), [("out.csv", pd.read_csv), ("out.xlsx", pd.read_excel)])
def test_the_plan_is_written_beside_the_input(planned, tmp_path, name, read):
    result = planned("Time,Calls,AHT,Servers\n09:30,40,240,1\n09:00,100,180,2\n")
    result.save(tmp_path / name)
    written = read(tmp_path / name)
    assert written["Servers"].tolist() == [1, 2]
    assert written["planned_servers"].tolist() == [needed(40, 240), needed(100, 180)]
    with pytest.raises(sj.InputError, match="another name"):
        result.save(tmp_path / "in.csv")


def test_the_command_and_the_scenario_agree(tmp_path):
    (tmp_path / "in.csv").write_text(CLEAN)
    flags = "--service-level 80% --within 20s --patience 2min --simulate --seed 4 --customers 5000 --json"
    printed = json.loads(CliRunner().invoke(command, ["plan", str(tmp_path / "in.csv"), *flags.split()]).stdout)
    (tmp_path / "plan.toml").write_text(
        'task = "plan"\nsimulate = true\ntable.file = "in.csv"\nstation.patience = "2min"\n'
        'target = { service_level = 0.8, within = "20s" }\nsimulation = { seed = 4, customers = 5000 }\n'
    )
    answer = sj.run(tmp_path / "plan.toml").to_dict()
    assert (printed["plan"], printed["formula"]) == (answer["plan"], "Erlang A")


def test_a_long_plan_is_shown_by_day():
    frame = pd.DataFrame({"calls": 20}, index=pd.date_range("2025-01-01", periods=5000, freq="15min", name="start"))
    assert len(repr(sj.plan(frame, sj.Station(service="3min"), LEVEL)).splitlines()) < 30

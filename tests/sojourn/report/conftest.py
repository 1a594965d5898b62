import numpy as np
import pytest

import sojourn as sj


@pytest.fixture(scope="session")
def names():
    """Names that are markup in HTML, in mathtext or on a terminal."""
    return ["<script>document.title=1</script>", r"$\frac{a$ & <b>", '"><img src=x>\x1b[31m', "東京" + "x" * 150]


@pytest.fixture(scope="session")
def scenarios(tmp_path_factory, names):
    """A scenario for each task, with those names wherever it takes any."""
    folder, random = tmp_path_factory.mktemp("inputs"), np.random.default_rng(1)
    starts = np.datetime64("2025-03-03T00:00:00") + np.sort(random.integers(0, 3 * 86400, 600))
    rows = [
        f"{start},{random.exponential(40):.0f},{random.exponential(180):.0f},"
        f"{'served' if k % 6 else 'abandoned'},{names[k % 2]}"
        for k, start in enumerate(starts)
    ]
    (folder / "log.csv").write_text("\n".join(["arrival,wait,service,outcome,team", *rows]))
    rows = [f"2025-03-0{day} {hour:02}:00,{10 * (hour % 5)},180" for day in (3, 4) for hour in range(8, 16)]
    (folder / "table.csv").write_text("\n".join(["start,volume,handle_time", *rows]))
    station = {"arrival_rate": "200/h", "service": "3 min", "patience": "2 min"}
    control = {
        "state": {"n": 12},
        "cost_rate": "n",
        "time_unit": names[1],
        "events": {
            "arrival": {"rate": 4, "choices": {"admit": {"move": {"n": 1}}, "reject": {"cost": 5}}},
            "service": {"rate": "2 * min(n, 2)", "move": {"n": -1}},
        },
        "policies": {name: {"arrival": ["admit", "reject"]} for name in names},
    }
    limited = {**control, "policies": {"limit": {"arrival": ["admit if n < k", "reject"]}}}
    target = {"service_level": 0.8, "within": "20 s"}
    keys = {
        "solve": control,
        "compare": control,
        "tune": {**limited, "tune": {"policy": "limit", "ranges": {"k": [0, 9]}}},
        "sensitivity": {**control, "sensitivity": {"parameters": ["arrival"]}},
        "admit": {"station": {"arrival_rate": 12, "service": 1, "servers": 10}, "admission": {"deadline": 3}},
        "evaluate": {"station": {**station, "servers": 11}},
        "staff": {
            "station": station,
            "target": {**target, "max_mean_wait": "15 s"},
            "cost": {"server": "600/day", "lost_customer": 8},
        },
        "allocate": {"servers": 40, "stations": [{**station, "name": n, "lost_customer": len(n)} for n in names]},
        "arrange": {"station": {"arrival_rate": 3, "server_rates": [1, 3, 2], "assignment": "ordered"}},
        "fit": {"log": {"file": str(folder / "log.csv"), "group_by": "team"}},
        "plan": {
            "table": {"file": str(folder / "table.csv")},
            "target": {**target, "shrinkage": 0.3},
            "simulate": True,
        },
    }
    return {task: {"task": task, **rest} for task, rest in keys.items()}


@pytest.fixture(scope="session")
def reports(tmp_path_factory, scenarios):
    folder = tmp_path_factory.mktemp("reports")
    for task, scenario in scenarios.items():
        sj.run(scenario).report(folder / f"{task}.html")
    return {task: folder / f"{task}.html" for task in scenarios}

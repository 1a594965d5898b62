"""Extreme and malformed stations, goals and sweeps: each gets a finite answer or a refusal."""

import copy
import json
import math
import random
import re
from contextlib import suppress

import pytest

import sojourn as sj
from mdp.errors import ConvergenceError, InputError
from queues.stations.station import METHODS
from sojourn.sweeps.grid import Grid

NUMBERS = [0, 1, 2, 7, 0.5, 0.999999, 1000, 5e-324, 1e-300, 1e-30, 1e-9, 1e-4, 1e6, 1e15, 1e100, 1.7e308, 10**400]
MALFORMED = [
    -1,
    math.nan,
    math.inf,
    True,
    "",
    "x",
    "3 ms",
    "1e400/s",
    "1/0s",
    "150%",
    [],
    [1, 2],
    [[1]],
    {},
    {"dist": 1},
]
TIMES = [
    1.0,
    {"dist": "deterministic", "mean": 1.0},
    {"dist": "erlang", "k": 3, "mean": 1.0},
    {"dist": "gamma", "mean": 1.0, "scv": 2.0},
    {"dist": "lognormal", "mean": 1.0, "scv": 4.0},
    {"dist": "uniform", "low": 0.5, "high": 1.5},
    {"dist": "hyperexponential", "means": [0.5, 5.0], "probabilities": [0.9, 0.1]},
    {"dist": "discrete", "values": [0.5, 2.0], "probabilities": [0.7, 0.3]},
    {"dist": "samples", "values": [0.2, 1.0, 3.0]},
]


def station(rng):
    keys = {"arrival_rate": 3.0} if rng.random() < 0.85 else {"interarrival": rng.choice(TIMES)}
    extras = {"patience": rng.choice(TIMES), "waiting_room": 3, "within": 0.5, "method": rng.choice(METHODS)}
    chances = {"patience": 0.6, "waiting_room": 0.25, "within": 0.5, "method": 0.3}
    return {**keys, "service": rng.choice(TIMES), **{k: v for k, v in extras.items() if rng.random() < chances[k]}}


def sound_scenario(rng):
    task, short = rng.choice(["evaluate", "staff", "admit", "allocate", "arrange"]), {"simulation": {"customers": 3000}}
    if task == "evaluate":
        return {"task": task, "station": {**station(rng), "servers": rng.choice([1, 5])}, **short}
    if task == "staff":
        limit = rng.choice(["service_level", "max_loss", "max_mean_wait", "max_occupancy"])
        goals = {"target": {limit: 0.5, "within": 0.5, "shrinkage": 0.1}, "cost": {"server": 1, "lost_customer": 5}}
        return {
            "task": task,
            "station": station(rng),
            **dict(rng.sample(list(goals.items()), rng.randint(1, 2))),
            **short,
        }
    if task == "admit":
        formula = {"success": rng.choice(["exact", "geometric"]), "discount_rate": 0.1, "service_rates": [1.0, 3.0]}
        keys, options = {"arrival_rate": 3.0, "service": 1.0, "servers": 2}, dict(rng.sample(list(formula.items()), 2))
        if rng.random() < 0.4:
            keys, options = {**keys, "service": rng.choice(TIMES), "method": "simulation"}, {}
        return {"task": task, "station": keys, "admission": {"deadline": rng.choice(TIMES), **options}, **short}
    if task == "allocate":
        site = {"arrival_rate": 3.0, "service": 1.0, "lost_customer": 2, "min_servers": 1, "price": 1.0}
        sites = [{**site, "name": "a", "patience": rng.choice(TIMES)}, {**site, "name": "b", "waiting_room": 2}]
        return {
            "task": task,
            "stations": sites,
            **dict(rng.sample([("servers", 9), ("budget", 9.5)], rng.randint(1, 2))),
        }
    keys = {"arrival_rate": 3.0, "server_rates": [1.0, 3.0], "assignment": rng.choice(["random", "ordered"])}
    return {"task": rng.choice([task, "evaluate"]), "station": {**keys, "waiting_room": rng.choice([0, 2])}, **short}


def leaves(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if isinstance(value, dict | list) and key != "simulation":
            yield from leaves(value)
        elif isinstance(value, int | float):
            yield holder, key


def spoilt_scenario(seed):
    rng = random.Random(seed)
    keys = copy.deepcopy(sound_scenario(rng))
    for holder, key in rng.sample(list(leaves(keys)), rng.randint(1, 2)):
        holder[key] = rng.choice(NUMBERS if rng.random() < 0.85 else MALFORMED)
    return keys


def check(keys):
    with suppress(InputError, ConvergenceError):
        answer = sj.run(keys)
        fields = json.loads(json.dumps(answer.to_dict(), allow_nan=False))
        assert not re.search(r"\b(nan|inf)\b", str(answer))
        for share in ("loss_probability", "wait_probability", "service_level", "occupancy", "rejection_probability"):
            assert 0 <= (fields.get(share) or 0) <= 1, share
        assert (fields.get("mean_wait_served") or 0) >= 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(60))
def test_a_spoilt_scenario(seed):
    check(spoilt_scenario(seed))


def test_the_values_of_a_sweep():
    with pytest.raises(InputError, match="too large"):
        Grid({"key": "1ms:1e400s:1h"})
    rng = random.Random(0)
    pieces = [*"0129:::,,.-[]{}\"'%= ", "e999", "e-999", "ms", "/s", "/h", "nan", "inf", "9" * 40, "٣", "1:2:", "0s"]
    for _ in range(3000):
        with suppress(InputError):
            points = Grid({"key": "".join(rng.choices(pieces, k=rng.randint(1, 9)))}).points
            assert not any(isinstance(point["key"], float) and not math.isfinite(point["key"]) for point in points)

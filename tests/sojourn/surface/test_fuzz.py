"""Whatever a scenario, a flag or a unit is changed to, the result is an answer or a refusal."""

import copy
import json
import math
import random
import shutil
from contextlib import suppress
from functools import reduce
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sojourn as sj
from queues import units
from sojourn.scenario.reading import read_scenario

FOLDER = Path(__file__).parent / "format-1" / "scenarios"
SCENARIOS = sorted(path for path in FOLDER.iterdir() if path.suffix != ".csv")
NUMBERS = [0, -1, 1, 2, 0.5, -0.0, 1e-300, 5e-324, 1e300, 2**63, 10**400, -(10**5000), math.nan, math.inf, -math.inf]
TEXTS = ["", " ", "x", "n", "1/0", "0/h", "1e999s", "3 min", "9/h", "120%", "unbounded", "9" * 5000, "(" * 500]
ODD_TEXTS = ["\0", "\ud800", "a\nb", "\u202e", "\u0663", "\u00b2", "\U0001f4de", "\x1b[2J", "$x^$", "{0}", "a.b"]
SHAPES = [None, True, False, [], {}, [[]], [1, 2], ["a"], [None], {"a": 1}, {"dist": "erlang"}, {"file": 1}]
VALUES = [*NUMBERS, *TEXTS, *ODD_TEXTS, *SHAPES]
KEYS = ["horizon", "discount_rate", "method", "period", "patience", "waiting_room", "within", "when", "cost", "name"]
WORDS = [
    *TEXTS,
    *ODD_TEXTS[1:],
    "0",
    "-1",
    "nan",
    "inf",
    "1e300",
    "5e-324",
    "true",
    "[]",
    "{}",
    "[" * 900,
    "2025-01-01",
]


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def mutated(scenario, rng):
    """A copy with one value replaced or nested, or one key removed, renamed or added; and where that is."""
    scenario = copy.deepcopy(scenario)
    parent, key = rng.choice(list(places(scenario)))
    value, kind = copy.deepcopy(rng.choice(VALUES)), rng.random()
    if kind < 0.08:
        del parent[key]
    elif kind < 0.12:
        parent[key] = reduce(lambda inner, _: rng.choice([[inner], {"a": inner}]), range(rng.choice([1, 3000])), 1)
    elif kind < 0.22 and isinstance(parent, dict):
        parent[rng.choice([*TEXTS, *ODD_TEXTS, 7])] = parent.pop(key)
    elif kind < 0.4 and isinstance(parent, dict):
        parent[key := rng.choice(KEYS)] = value
    else:
        parent[key] = value
    return scenario, key


def answer_or_refusal(scenario):
    with suppress(sj.InputError, sj.ConvergenceError):
        result = sj.run(scenario)
        assert json.dumps(result.to_dict(), allow_nan=False) and str(result).encode()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "scenarios"))


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_changed_scenarios(path, folder):
    for seed in range(25):
        answer_or_refusal(mutated(read_scenario(path), random.Random(f"{path.stem} {seed}"))[0])


def command(rng):
    """A command line with one odd word in it."""
    word = rng.choice(WORDS)
    if rng.random() < 0.5:
        name, keys = rng.choice(
            [
                ("solve.toml", ["task", "format", "state.n", "parameters.demand", "events.service.move.n", "start.n"]),
                ("allocate.toml", ["servers", "budget", "stations.0.service", "stations.south.price", "stations.1"]),
                ("plan.toml", ["table.file", "table.start", "table.interval", "target.shrinkage", "simulate"]),
            ]
        )
        return ["run", name, "--set", rng.choice([f"{rng.choice(keys)}={word}"] * 4 + [f"{word}=1", word])]
    flags = {"--arrivals": "200/h", "--service": "3min", "--service-level": "0.8", "--within": "20s"}
    others = ["--patience", "--waiting-room", "--method", "--max-loss", "--max-mean-wait", "--shrinkage"]
    flags[rng.choice([*flags, *others])] = word
    return rng.choice(
        [["staff", *(f"{flag}={text}" for flag, text in flags.items())]] * 8 + [["run", word], ["examples", word]]
    )


def test_odd_flags(cli, folder):
    for seed in range(150):
        code, _, error = cli(*(words := command(random.Random(seed))))
        assert code in (0, 2, 3), (words, error)
        assert "\x1b" not in error and len(error) < 2000


@given(
    st.text("0123456789.eE+-/% sminhper\u0663\u00b2\0", max_size=12)
    | st.floats()
    | st.sampled_from(range(len(VALUES))).map(lambda index: [VALUES[index]])
)
def test_units(value):
    for parse in (units.parse_time, units.parse_rate, units.parse_share, units.parse_count):
        with suppress(sj.InputError):
            assert 0 <= parse(value[0] if isinstance(value, list) else value, "key") < math.inf

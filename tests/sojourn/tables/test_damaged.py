"""However a table is damaged, `fit` and `plan` answer or refuse."""

import json
import random

import pytest

import sojourn as sj

TABLES = [
    "Date,Interval,Calls offered,AHT\n"
    + "".join(f"03/{day}/2025,{hour}:00-{hour}:30,{hour}1,4:{day}\n" for day in (17, 18) for hour in (9, 10)),
    "start;end;answered;abandoned;aht (min)\n"
    + "".join(f"2025-10-26 0{hour}:00;2025-10-26 0{hour}:30;1{hour};2;3,5\n" for hour in (1, 2, 2, 3)),
    "interval,volume,aht\n" + "".join(f"Mon 17 Mar {h}:00 - Mon 17 Mar {h}:30,{h}.25,200\n" for h in (9, 10, 11)),
]
LOGS = [
    "arrival,wait,service,outcome\n"
    + "".join(f"2025-03-17T09:{k:02}:07,{k % 7},{k * k}.5,{'served' if k % 4 else 'hang'}\n" for k in range(16)),
    "date\ttime\tanswer time\tend time\n"
    + "".join(f"17.03.25\t9:0{k}\t17.03.25 9:0{k}:20\t17.03.25 9:1{k}:00\n" for k in range(5)),
]
CELLS = [
    *("", " ", "-", "0", "-1", "1e308", "1e-320", "1e14", "9" * 30, "9" * 400, "nan", "inf", "1,234", "1.234", "50%"),
    *("Total", "closed", "24:00", "99:99", "12:30", ":", "29/2", "0001-01-01", "9999-12-31 23:59", "2025-02-30 08:00"),
    *("2199-12-31 23:59", "1901-01-01 00:00", "Sun", "1 days", "=A1", '"', "\0", "\u0663", "\xb2", "12:00:00 AM", "|"),
]


def damaged(text, dice):
    delimiter = next(mark for mark in "\t;," if mark in text)
    rows = [line.split(delimiter) for line in text.splitlines()]
    for _ in range(dice.randint(1, 3)):
        row, kind = dice.choice(rows), dice.randrange(7)
        place = dice.randrange(len(row))
        if kind < 2:
            row[place] = dice.choice(CELLS)
        elif kind == 2:
            cut = dice.randint(0, len(row[place]))
            row[place] = row[place][:cut] + dice.choice(CELLS + list("0123456789")) + row[place][cut + 1 :]
        elif kind == 3:
            cell = dice.choice(CELLS)
            for each in rows[1:]:
                each[place : place + 1] = [cell]
        elif kind == 4:
            rows.insert(dice.randrange(len(rows)), list(row))
        elif kind == 5:
            row[place] = dice.choice(dice.choice(rows))
        else:
            del rows[dice.randint(1, len(rows)) :]
    content = "\n".join(map(delimiter.join, rows)).encode(dice.choice(["utf-8"] * 5 + ["utf-16"]))
    return content[: dice.randrange(len(content) + 1)] if dice.random() < 0.1 else content


def answer_or_refuse(path, seed):
    dice = random.Random(seed)
    text = dice.choice(TABLES + LOGS)
    path.write_bytes(damaged(text, dice))
    station, target = sj.Station(patience=dice.choice([None, "2min"])), sj.ServiceLevel(0.8, within="20s")
    try:
        result = sj.fit(sj.read_log(path)) if text in LOGS else sj.plan(path, station, target)
    except sj.InputError:
        return False
    return bool(json.dumps(result.to_dict(), allow_nan=False) and repr(result))


@pytest.mark.filterwarnings("error")
def test_damaged_tables(tmp_path):
    answered = [answer_or_refuse(tmp_path / "damaged.csv", seed) for seed in range(200)]
    assert 0.1 < sum(answered) / len(answered) < 0.9

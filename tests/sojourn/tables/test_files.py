"""Each way of saving a table gives the clean file's result."""

import contextlib
import datetime as dt
import random
import zipfile

import openpyxl
import pandas as pd
import pytest

from mdp.errors import InputError
from sojourn.scenario.reading import located, with_files
from sojourn.tables import Reading, read_table, write_table
from sojourn.tables.files import layout, workbook

HEADER = "Start,Queue,Calls,AHT (s)\n"
ROWS = "2025-01-06 08:00,Café,1200,258.5\n2025-01-06 08:30,Total Care,14,264\n"
CLEAN = HEADER + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200")


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "table.csv", Reading(**keys))

    return read


def assert_clean(table):
    start, queue, calls, aht = (table.column(name, None, [name]) for name in ("start", "queue", "calls", "aht"))
    assert list(map(str, table.instants(start).start.astype("M8[m]"))) == ["2025-01-06T08:00", "2025-01-06T08:30"]
    assert list(table.text(queue)) == ["Café", "Total Care"]
    assert list(table.numbers(calls)) == [1200, 14]
    assert list(table.durations(aht)) == [258.5, 264]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ")),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        CLEAN.replace("1200", '"1,200"'),
        "Calls, by half hour\nExported:,2025-01-07\n\n" + CLEAN + ",,,\nTotal,,1214,\nMade by the switch\n",
        CLEAN + ",,1214,261\n",
        "Report,for,the,northern,site\n\n" + CLEAN + "\nExported:,2025-01-07\n",
        "```csv\n" + CLEAN + "```\n",
        "START,queue,Calls,AHT\n,,,sec\n" + ROWS,
    ],
)
def test_forms_of_one_file(read, content):
    assert_clean(read(content))


def test_lines_and_skipped_rows(read):
    table = read(f'Title\n{CLEAN}\n{HEADER}2025-01-06 09:00,"two\nlines",1,2\n{ROWS}Monday total,,3,\n')
    assert list(table.lines) == [3, 4, 7, 9, 10]
    assert table.skipped == {"blank": 1, "repeated header": 1, "total": 1}


def test_one_column_with_decimal_commas(read):
    assert list(read("Talk times\nservice\n1,5\n2,25\n3\n").durations("service")) == [1.5, 2.25, 3]


def test_a_code_page_is_refused_only_where_it_matters(read):
    content = CLEAN.replace("Café", "Продажи").encode("cp1251")
    assert list(read(content).numbers("Calls")) == [1200, 14]
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        read(content).text("Queue")
    assert read(content, encoding="cp1251").text("Queue")[0] == "Продажи"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("1,2\n3,4\n", "no row of headings"),
        (CLEAN + "2025-01-06 09:00,a,1,258,5\n", "line 4, has 5 cells"),
        (HEADER + '2025-01-06 07:30,"a,1,2\n' + ROWS, "line 2: a quotation mark"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (b"PK\3\4 cut short", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_limits(read, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 5000)
    monkeypatch.setattr(workbook, "MAX_UNPACKED", 4000)
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(tmp_path / "big.xlsx")
    monkeypatch.setattr(layout, "MAX_BYTES", 50)
    with pytest.raises(InputError, match="over the limit"):
        read(CLEAN)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Week")
    for row in (
        ["A title"],
        [None, "Start", "Queue", "Calls", "AHT"],
        [None, dt.datetime(2025, 1, 6, 8), "Café", "1200", dt.timedelta(seconds=258.5)],
        [None, dt.datetime(2025, 1, 6, 8, 30), "Total Care", 14, dt.time(0, 4, 24)],
    ):
        sheet.append(row)
    book.save(path)
    assert_clean(read_table(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read_table(path)
    assert_clean(read_table(path, Reading(sheet="week")))


def test_a_formula_without_its_value_is_not_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Start", "Calls"], ["08:00", 3], ["08:30", "=B2*2"]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"line 3.*formula"):
        read_table(tmp_path / "book.xlsx").numbers("Calls")


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx"])
def test_what_is_written_reads_back(read, tmp_path, name):
    source = read(EUROPEAN)
    write_table(tmp_path / name, source.cells.assign(share=[0.25, 0.5], remark=["=1+1", "@a"]), like=source)
    back = read_table(tmp_path / name)
    assert_clean(back)
    assert list(back.numbers("share")) == [0.25, 0.5]
    if name.endswith("xlsx"):
        assert openpyxl.load_workbook(tmp_path / name).active["F2"].data_type == "s"
    else:
        assert list(back.text("remark")) == ["'=1+1", "'@a"]
        assert (back.delimiter, back.decimal) == (";" if name == "out.csv" else "\t", ",")


def test_files_are_found_beside_the_scenario(tmp_path):
    keys = {"log": {"file": "a.csv"}, "parameters": {"file": "2 * 3"}}
    assert with_files(keys, lambda file: located(tmp_path, file)) == keys | {"log": {"file": str(tmp_path / "a.csv")}}


def test_any_bytes_give_a_table_or_a_refusal(read, tmp_path):
    chance = random.Random(6)
    write_table(tmp_path / "seed.xlsx", read(CLEAN).cells)
    seeds = [CLEAN.encode(), EUROPEAN.encode("utf-16"), b"date;time\n990101;830\n990102;08:00-08:15\n", b"a\n"]
    seeds += [EUROPEAN.encode(), b"at\n1\n2.5\n", (tmp_path / "seed.xlsx").read_bytes()]
    pieces = [bytes([byte]) for byte in b'",;\t\n\r:-./ 019e%\0\xff'] + [b"9" * 30, b"1e308", b" pm", "²".encode()]
    for _ in range(300):
        content = bytearray(chance.choice(seeds))
        for _ in range(chance.randint(1, 5)):
            place = chance.randint(0, len(content))
            content[place : place + chance.randint(0, 3)] = chance.choice([*pieces, chance.randbytes(3)])
        with contextlib.suppress(InputError):
            table = read(bytes(content))
            assert len(table.lines) == len(table.cells) > 0
            with contextlib.suppress(InputError):
                table.instants(table.headings[:2], strict=False)
            for heading in table.headings:
                for method in (table.text, table.numbers, table.durations, table.instants):
                    with contextlib.suppress(InputError):
                        method(heading)


def test_a_frame_is_left_as_it_was():
    frame = pd.DataFrame({"calls": [3, None, 5]}, index=pd.date_range("2025-01-06", periods=3, freq="h", name="start"))
    before = frame.copy()
    assert read_table(frame).headings == ["start", "calls"]
    pd.testing.assert_frame_equal(frame, before)

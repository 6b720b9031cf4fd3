"""Sources that cannot be read, and the words with which each is refused."""

import csv
import zipfile

import openpyxl
import pandas as pd
import pytest
from chain_files import DAY, FIRST, HEADER, NEAR
from chain_layouts import CBOE, CLEAN, LAYOUTS, QUOTES

from mellin import InputError
from payoffs import read_chain
from payoffs.chains.files import file_formats

REFUSALS = {
    "a side without an ask": (
        [["Expiry", "Strike", "Call Bid", "Call Ask", "Put Bid"], [NEAR, 80, 5, 6, 4]],
        "must name the bid and ask of calls and of puts",
    ),
    "two columns of strikes": (
        [["Strike", *HEADER], *([row[1], *row] for row in FIRST)],
        r"'Strike' \(column 1\) and 'Strike' \(column 3\) mean the same",
    ),
    "three sides": (
        [["Expiry", "Strike", *["Bid", "Ask"] * 3], [NEAR, 80, 5, 6, 4, 5, 3, 4]],
        r"'Bid' \(column 7\) mean the same",
    ),
    "a type that the symbol contradicts": (
        [["Symbol", "Type", "Bid", "Ask"], ["ABC250417C00080000", "P", 5, 6]],
        "'ABC250417C00080000' is listed as a put",
    ),
    "a formula in a text file": (
        [HEADER, *FIRST, [NEAR, 95, "C", "=E22-0.1", 2]],
        "line 22: the bid '=E22-0.1' is a formula",
    ),
    "a cell that is too long": (
        [HEADER, *FIRST, ["x" * (csv.field_size_limit() + 1)]],
        "line 22 is not part of a table",
    ),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_faulty_tables(text, case):
    rows, words = REFUSALS[case]
    with pytest.raises(InputError, match=words):
        text(rows, date=DAY)


def test_a_source_of_another_type():
    with pytest.raises(InputError, match="from a path or a pandas DataFrame"):
        read_chain([HEADER, *FIRST])


def test_an_archive_that_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "chain.zip", "w") as archive:
        archive.writestr("chain.csv", ",".join(HEADER))
    with pytest.raises(InputError, match=r"an archive but no \.xlsx workbook"):
        read_chain(tmp_path / "chain.zip")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("name,bid,ask\nx,1,2\n", "no column for a strike"),
        ("expiry,strike,volume\n2024-06-21,1,2\n", "no column for a bid and an ask"),
        (CLEAN.replace(",C,", ",0,").replace(",P,", ",0,"), "call or a put"),
        (CLEAN.replace("expiry", "when"), "--expiry"),
        ("Expiry: 2024-06-21\n" + CLEAN.replace("expiry", "when"), "several expiries"),
        (CLEAN.replace(",1600,C,", ",16O0,C,"), "line 4: the strike '16O0' is not a number"),
        (CLEAN.replace(",1600,C,", ",1,600,C,"), "line 4 has 7 cells"),
        (CLEAN.replace(",1600,C,", ',"1600,C,'), "line 4 has a quotation mark"),
        (CLEAN.replace("2024-12-06", "Dec-24"), "'Dec-24' is not a date"),
        (CLEAN.replace("2024-06-21", "21/06/2024").replace("2024-12-06", "12/20/2024"), "in one way"),
        (CLEAN.replace("2024-05-03", "2025-05-03"), r"24 expired.*--date"),
        (CLEAN.replace("date,", "bid,"), "mean the same"),
        (CBOE.replace("06/21/2024", "07/19/2024"), "the contract's symbol says 2024-06-21"),
        (CBOE.replace("XYZW241206", "ABC241206"), r"several underlyings \(ABC, XYZW\)"),
        (CLEAN.replace("-03,", "-03 10:00,") + "2024-05-03 11:00,2024-06-21,1200,C,1,2", "of one time"),
        (CLEAN.replace(",C,", ",x,").replace(",P,", ",C,").replace(",x,", ",P,"), "discount factor of -0.98"),
        (LAYOUTS["days"].replace("Days", "Maturity"), "name their column 'days'"),
        (LAYOUTS["days"].replace("  Call", "", 1), "line 2 has 4 cells"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"save it as \.xlsx"),
        (b"PK\x03\x04 broken", "workbook cannot be read"),
        (bytes(range(256)), "neither text"),
        ('{"options": []}', "JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_their_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": "03/05/2024"}, "YYYY-MM-DD"),
        ({"expiry": "2024-07-19"}, "the chain has 2024-06-21, 2024-12-06"),
        ({"rate": 5}, "0.05 for 5%"),
        ({"rate": [0.1, 0.1, 0.1]}, "each of the 2"),
        ({"spot": -1}, "positive"),
        ({"dividend": 0}, "--spot"),
        ({"date_order": "day"}, "'dmy' or"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_a_long_workbook_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    pd.DataFrame(QUOTES).to_excel(tmp_path / "long.xlsx")
    monkeypatch.setattr(file_formats, "MOST_ROWS", len(QUOTES))
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match="limit of 24 rows"):
        read_chain(tmp_path / "long.xlsx")


def test_the_limits_on_size(read, tmp_path):
    with pytest.raises(InputError, match="limit of 20,000 columns"):
        read("a," * 30_000)
    with pytest.raises(InputError, match="limit of 500,000 rows"):
        read(CLEAN + "x\n" * file_formats.MOST_ROWS)
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(file_formats.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100,000,000 bytes"):
        read_chain(tmp_path / "vast.csv")
    with pytest.raises(InputError, match="cannot read"):
        read_chain(tmp_path / "absent.csv")

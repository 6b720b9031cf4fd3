"""Workbooks: date systems, formulas, sparse cells and the choice of a sheet."""

import datetime
import re
import sys
import zipfile

import openpyxl
import pytest
from chain_files import (
    DAY,
    FIRST,
    HEADER,
    MARKET,
    NEXT_DAY,
    SECOND,
    by_symbol,
    check,
    dated,
    grid,
    market,
    save,
)
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from mellin import InputError
from payoffs import read_chain


@pytest.mark.parametrize("form", [int, float, str, "{:,}".format, None])
def test_the_1904_date_system(book, form):
    def serial(day):
        return form((day - datetime.date(1904, 1, 1)).days) if form else day

    rows = [[serial(row[0]), *row[1:]] for row in FIRST]
    check(book({"a": dated(serial(DAY), rows)}, epoch=CALENDAR_MAC_1904))
    check(book({"a": [[f"As of {DAY}"], HEADER, *rows]}, epoch=CALENDAR_MAC_1904))
    check(book({"a": [["As of", serial(DAY)], HEADER, *rows]}, epoch=CALENDAR_MAC_1904))
    calls = grid(lambda e, kind: serial(e), "C")
    check(book({"Calls": calls}, epoch=CALENDAR_MAC_1904, date=DAY, **MARKET), FIRST[::2])


def test_strikes_that_look_like_serial_numbers_stay_strikes(book):
    rows = market(scale=500)
    check(book({"a": dated(DAY, rows)}, epoch=CALENDAR_MAC_1904), rows)


@pytest.mark.parametrize("column", range(5))
@pytest.mark.parametrize("start", [0, 19])
def test_formulas_without_values(book, column, start):
    rows = [[*row[:column], "=Z1+1", *row[column + 1 :]] for row in FIRST[start:]]
    with pytest.raises(InputError, match=f"row {start + 2} .*the {HEADER[column].lower()} is a formula"):
        book({"a": [HEADER, *FIRST[:start], *rows]}, date=DAY)


def test_formulas_in_other_columns(book):
    for header in ["Expiry", "Strike", "Type", "Last", "Mid"], ["x", "Strike", "Type", "Last", "Days"]:
        with pytest.raises(InputError, match="formula"):
            book({"a": [header, *([*row[:4], "=Z1"] for row in FIRST)]}, date=DAY)
    with pytest.raises(InputError, match=r"--date.*formula"):
        book({"a": dated("=TODAY()", FIRST)})


def test_symbols_that_are_formulas(book):
    rows = by_symbol(("ABC", FIRST))
    with pytest.raises(InputError, match="the symbol is a formula"):
        book({"a": [*rows[:11], *(["=Z1", *row[1:]] for row in rows[11:])]}, date=DAY)


def test_formulas_that_are_not_needed(book):
    rows = [[*HEADER, "Mid", "Forward"], *([*row, "=(D2+E2)/2", "=Z1"] for row in FIRST)]
    check(book({"a": [*rows, [None, None, None, "=SUM(D2:D21)"]], "b": [["=1+1"]]}, date=DAY))


def with_saved_values(path, value):
    """As a program that calculates would have saved it. Each formula is a number."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, re.sub(r"<f>(.*?)</f><v ?(/>|></v>)", rf"<f>\1</f><v>{value}</v>", xml))
    return path


def test_formulas_with_values_and_with_zeros_in_their_place(tmp_path):
    sheets = {"a": [[*HEADER, "Last"], *([*row[:3], f"={row[3]}", f"={row[4]}", 1] for row in FIRST)]}
    check(read_chain(with_saved_values(save(tmp_path / "a.xlsx", sheets), r"\1"), date=DAY))
    with pytest.raises(InputError, match="formula"):
        read_chain(with_saved_values(save(tmp_path / "a.xlsx", sheets), 0), date=DAY)


def calls_made(function):
    count = 0

    def profile(*_):
        nonlocal count
        count += 1

    sys.setprofile(profile)
    try:
        function()
    finally:
        sys.setprofile(None)
    return count


@pytest.mark.parametrize("shape", ["column", "diagonal", "rows"])
def test_the_work_depends_on_the_number_of_cells_and_not_on_their_addresses(tmp_path, shape):
    def work(is_far):
        workbook = openpyxl.load_workbook(save(tmp_path / "a.xlsx", {"a": dated(DAY, FIRST)}))
        for n in range(1, 101):
            far = {"column": (n, 16_384), "diagonal": (n, 160 * n), "rows": (10_000 * n, 8)}[shape]
            workbook.active.cell(*(far if is_far else (n, 8)), 1)
        workbook.save(tmp_path / "a.xlsx")
        check(read_chain(tmp_path / "a.xlsx"))
        return calls_made(lambda: read_chain(tmp_path / "a.xlsx"))

    assert work(is_far=True) < 1.5 * work(is_far=False)


def test_the_choice_of_a_sheet(book, text):
    sheets = {"Notes": [["Nothing here"]], "June": dated(DAY, FIRST), "Hidden": dated(NEXT_DAY, SECOND)}
    check(chain := book(sheets))
    assert "No quotes are from the sheet 'Notes'" in str(chain)
    check(book(sheets, sheet="Hidden"), SECOND, NEXT_DAY)
    with pytest.raises(InputError, match="no sheet 'July', but 'Notes', 'June'"):
        book(sheets, sheet="July")
    with pytest.raises(InputError, match="no workbook"):
        text(dated(DAY, FIRST), sheet="June")

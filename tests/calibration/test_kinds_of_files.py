"""Files that mix days or underlyings, or that use unusual names and layouts, are read rightly or refused."""

import csv
import datetime
import json
import math
import re
import sys
import zipfile
from pathlib import Path
from statistics import NormalDist

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from mellin import InputError
from payoffs import read_chain
from payoffs.cli import main

SAMPLES = Path(__file__).parents[1] / "data" / "chains"
DAY, NEXT_DAY = datetime.date(2025, 3, 13), datetime.date(2025, 3, 14)
WEEKLY, NEAR, FAR = datetime.date(2025, 3, 28), datetime.date(2025, 4, 17), datetime.date(2025, 6, 20)
HEADER = ["Expiry", "Strike", "Type", "Bid", "Ask"]
MARKET = {"spot": 80, "rate": 0.04}


def black(day, expiry, strike, kind, spot):
    tau, sign, normal = (expiry - day).days / 365, 1 if kind == "C" else -1, NormalDist().cdf
    s, present = 0.6 * tau**0.5, strike * math.exp(-0.04 * tau)
    d = math.log(spot / present) / s + s / 2
    return round(sign * (spot * normal(sign * d) - present * normal(sign * (d - s))), 2)


def market(day=DAY, spot=80, expiries=(NEAR, FAR), kinds="CP", scale=1):
    """Rows under HEADER."""
    return [
        [expiry, strike, kind, round(price - 0.05, 2), round(price + 0.05, 2)]
        for expiry in expiries
        for strike in range(70 * scale, 91 * scale, 5 * scale)
        for kind in kinds
        for price in [black(day, expiry, strike, kind, spot * scale)]
    ]


FIRST, SECOND = market(), market(NEXT_DAY, 81)


def check(chain, rows=FIRST, day=DAY):
    expected = sorted(((e - day).days, k, kind == "P", (bid + ask) / 2) for e, k, kind, bid, ask in rows)
    found = list(zip(chain.maturity * 365, chain.strike, ~chain.is_call, chain.price, strict=True))
    assert len(found) == len(expected)
    assert found == [pytest.approx(quote, abs=1e-9) for quote in expected]
    assert chain.date == day


@pytest.fixture
def text(tmp_path):
    def read(rows, name="chain.csv", separator=",", **options):
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        return read_chain(tmp_path / name, **options)

    return read


def save(path, sheets, epoch=None):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    workbook.epoch = epoch or workbook.epoch
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


@pytest.fixture
def book(tmp_path):
    def read(sheets, name="chain.xlsx", epoch=None, **options):
        return read_chain(save(tmp_path / name, sheets, epoch), **options)

    return read


@pytest.mark.parametrize(
    "case", json.loads((SAMPLES / "expected.json").read_text("utf-8")), ids=lambda case: case["file"]
)
def test_samples(case):
    if "refuse" in case:
        with pytest.raises(InputError, match="|".join(case["refuse"])):
            read_chain(SAMPLES / case["file"], **case["options"])
        return
    chain, expected = read_chain(SAMPLES / case["file"], **case["options"]), case["expect"]
    assert (str(chain.date), len(chain)) == (expected["date"], expected["count"])
    for strike, days, is_call, price in expected["quotes"]:
        chosen = (chain.strike == strike) & (chain.maturity == days / 365) & (chain.is_call == is_call)
        assert chain.price[chosen] == pytest.approx([price], abs=1e-12)
    assert bool(re.search("above 1", " ".join(chain.notes))) == ("note" in case)


# Several days


def dated(day, rows):
    return [["Date", *HEADER], *([day, *row] for row in rows)]


TWO_DAYS = {
    "titles": lambda n, day, rows: (f"Sheet{n}", [[f"As of {day:%d %B %Y}"], HEADER, *rows]),
    "bare titles": lambda n, day, rows: (f"Sheet{n}", [[f"ABC chain {day:%m/%d/%Y}"], HEADER, *rows]),
    "cells": lambda n, day, rows: (f"Sheet{n}", [["Quote date", day], [], HEADER, *rows]),
    "names": lambda n, day, rows: (f"ABC_{day:%Y%m%d}", [HEADER, *rows]),
    "serial numbers": lambda n, day, rows: (f"Sheet{n}", [["As of:", 45729 + n], HEADER, *rows]),
    "footers": lambda n, day, rows: (f"Sheet{n}", [HEADER, *rows, [f"Prices as of {day}"]]),
    "exports": lambda n, day, rows: (f"Sheet{n}", [[f"Exported {day} 17:00"], HEADER, *rows]),
    "columns": lambda n, day, rows: (f"Sheet{n}", dated(day, rows)),
    "merged cells": lambda n, day, rows: (
        f"Sheet{n}",
        [*dated(day, rows[:1]), *([None, *row] for row in rows[1:])],
    ),
    "a column and a title": lambda n, day, rows: (
        f"Sheet{n}",
        dated(day, rows) if n else [[f"As of {day}"], HEADER, *rows],
    ),
    "headings of expiries": lambda n, day, rows: (
        f"Sheet{n}",
        [
            [f"As of {day}"],
            [NEAR],
            HEADER[1:],
            *(r[1:] for r in rows[:10]),
            [FAR],
            *(r[1:] for r in rows[10:]),
        ],
    ),
}


@pytest.mark.parametrize("form", TWO_DAYS)
def test_two_days_are_never_merged(book, text, form):
    sheets = dict([TWO_DAYS[form](0, DAY, FIRST), TWO_DAYS[form](1, NEXT_DAY, SECOND)])
    pasted = [row for rows in sheets.values() for row in rows]
    for read, source in [(book, sheets), (text, pasted)][: 1 if form == "names" else 2]:
        for options in {}, {"date": "2025-03-12"}:
            with pytest.raises(InputError, match=r"2 days.*--date"):
                read(source, **options)
        check(read(source, date=DAY))
        check(chain := read(source, date=NEXT_DAY), SECOND, NEXT_DAY)
        assert chain.left_out == (("of another day", 20),)
    check(book(sheets, sheet=list(sheets)[1].upper()), SECOND, NEXT_DAY)


def test_days_without_a_contract_in_common(book):
    sheets = {str(DAY): [HEADER, *FIRST[:10]], str(NEXT_DAY): [HEADER, *SECOND[10:]]}
    with pytest.raises(InputError, match="2 days"):
        book(sheets)


def test_sheets_named_without_a_year(book):
    check(book({"13 Mar": [HEADER, *FIRST], "Mar 14": [HEADER, *SECOND]}, date=NEXT_DAY), SECOND, NEXT_DAY)
    check(book({"Apr 15": [HEADER, *FIRST[:10]], "Jun 15": [HEADER, *FIRST[10:]]}, date=DAY))


def test_a_cover_dates_the_sheets_that_have_no_date(book):
    sheets = {"Cover": [[f"As of {DAY}"]], "a": [HEADER, *FIRST[:10]], "b": dated(NEXT_DAY, SECOND[10:])}
    check(book(sheets, date=DAY), FIRST[:10])


def test_two_snapshots_of_one_day(text):
    with pytest.raises(InputError, match="days or times"):
        text([[f"As of {DAY} 10:00"], HEADER, *FIRST, [f"As of {DAY} 15:00"], HEADER, *market(spot=80.1)])


def test_a_price_that_did_not_move_is_no_repetition(book):
    check(book({str(DAY): [HEADER, *FIRST], str(NEXT_DAY): [HEADER, *FIRST]}, date=NEXT_DAY), FIRST, NEXT_DAY)


def test_the_spot_is_that_of_the_chosen_day(book, text):
    tables = [[f"As of {DAY}, spot 80"], HEADER, *FIRST], [[f"As of {NEXT_DAY}, spot 81"], HEADER, *SECOND]
    assert book(dict(zip("ab", tables, strict=True)), date=NEXT_DAY).spot == 81
    assert text([*tables[0], *tables[1]], date=NEXT_DAY).spot == 81


@pytest.mark.parametrize("where", ["option", "title", "file", "terms"])
def test_sheets_named_by_day_are_not_taken_for_expiries(book, where):
    def table(day, rows):
        if where == "terms":
            return [["DTE", *HEADER[1:]], *([(NEAR - day).days, *row[1:]] for row in rows[:10])]
        return [*[[f"Expiry: {NEAR}"]] * (where == "title"), HEADER[1:], *(row[1:] for row in rows[:10])]

    sheets = {str(DAY): table(DAY, FIRST), str(NEXT_DAY): table(NEXT_DAY, SECOND)}
    options = {"option": {"expiry": NEAR}, "file": {"name": f"abc_{NEAR}.xlsx"}}.get(where, {})
    check(book(sheets, date=DAY, **options), FIRST[:10])
    with pytest.raises(InputError, match="2 days"):
        book(sheets, **options)


def test_sheets_named_by_expiry_are_one_day(book):
    for header, start in (HEADER, 0), (HEADER[1:], 1):
        sheets = {str(e): [header, *(row[start:] for row in FIRST if row[0] == e)] for e in (NEAR, FAR)}
        check(book(sheets, date=DAY))
        check(book(sheets, f"abc_{DAY}.xlsx"))


def test_a_heading_without_quotes_is_no_day(text):
    rows = [[f"As of {DAY}"], [NEAR], HEADER, *FIRST[:10], ["16 May 2025"], [FAR], HEADER, *FIRST[10:]]
    check(text([*rows, ["Printed 2025-03-17"]]))


@pytest.mark.parametrize("names", [("Thu", "Fri"), ("250313", "250314"), ("OLD", "NEW")])
def test_sheets_that_do_not_say_how_they_differ(book, names):
    sheets = {names[0]: [HEADER, *FIRST], names[1]: [HEADER, *SECOND]}
    with pytest.raises(InputError, match="--sheet"):
        book(sheets, date=DAY)
    check(book(sheets, date=DAY, sheet=names[0]))


def test_sheets_that_cannot_contradict_each_other_get_a_note(book):
    sheets = {"Thursday": [HEADER, *FIRST[:10]], "Friday": [HEADER, *SECOND[10:]]}
    assert re.search(r"'Thursday', 'Friday' are taken to be of one day.*--sheet", str(book(sheets, date=DAY)))
    assert "--sheet" not in str(book(sheets, date=DAY, sheet="Thursday"))


@pytest.mark.parametrize("other", [[[NEAR, 80, "C", "ask Tom", 2]], market(scale=3)])
def test_a_refusal_for_a_second_sheet_names_the_option(book, other):
    sheets = {"Quotes": [HEADER, *FIRST], "Scratch": [HEADER, *other]}
    with pytest.raises(InputError, match="--sheet"):
        book(sheets, date=DAY)
    check(book(sheets, date=DAY, sheet="Quotes"))


def test_days_in_a_column_of_an_unknown_name(text):
    rows = [["Booked on", *HEADER], *dated(DAY, FIRST)[1:], *dated(NEXT_DAY, market(NEXT_DAY))[1:]]
    for options in {}, {"date": DAY}:
        with pytest.raises(InputError, match="--column date='Booked on'"):
            text(rows, **options)
    check(text(rows, date=DAY, columns={"date": "booked  ON"}))


def test_quotes_from_two_exchanges_are_kept(text):
    other = [[*row[:3], row[3] - 0.02, row[4] + 0.01] for row in FIRST]
    chain = text([HEADER, *FIRST, *other], date=DAY)
    check(chain, FIRST + other)
    assert "another price" in str(chain)


def test_a_daily_settlement_is_the_day_of_the_quotes(book):
    sheets = {
        "a": [[f"Daily settlement {DAY}"], HEADER, *FIRST[:10]],
        "b": [[f"Daily settlement {NEXT_DAY}"], HEADER, *SECOND[10:]],
    }
    check(book(sheets, date=NEXT_DAY), SECOND[10:], NEXT_DAY)


# The days to expiry


def exported(title, heading="{e:%d %b %y}  ({n})  100", day=DAY):
    rows = [[title]]
    for expiry in NEAR, FAR:
        rows += [[heading.format(e=expiry, n=(expiry - day).days)], HEADER[1:]]
        rows += [row[1:] for row in FIRST if row[0] == expiry]
    return rows


@pytest.mark.parametrize(
    "heading",
    ["{e:%d %b %y}  ({n})  100", "{e:%d-%b-%y} ({n}d); CSize 100", "{e:%b %d, %Y} - {n} days",
     "Expiry {e}, DTE: {n}", "{e} (Monthly) {n} DTE", "Expires {e}; days to expiration {n}"],
)  # fmt: skip
@pytest.mark.parametrize(
    "title",
    ["Quotes for ABC on 3/14/25 00:35:10", "As of March 14, 2025 at 12:05 AM ET", "2025-03-14T07:59:00",
     "Exported 14 Mar 2025", "As of 2025-03-15 14:00", "As of 3/13/25 11:59 PM", "ABC"],
)  # fmt: skip
def test_an_export_after_midnight(text, title, heading):
    check(text(exported(title, heading)))


def test_days_to_expiry_in_a_column(text, book):
    def rows(stamp, extra=0):
        return [["Timestamp", "DTE", *HEADER], *([stamp, (r[0] - DAY).days + extra, *r] for r in FIRST)]

    late = datetime.datetime(2025, 3, 14, 1, 15)
    check(text(rows(late)))
    check(text(rows(int(late.replace(tzinfo=datetime.UTC).timestamp()))))
    check(book({"a": rows(late)}))
    check(book({"a": [["As of", late], *(row[1:] for row in rows(late))]}))
    check(text([row[1:] for row in rows(late)], "abc_2025-03-14.csv"))
    check(text([["Date", NEXT_DAY], ["Time", "00:35"], *(row[1:] for row in rows(late))]))
    check(text([[*row, "00:35" if n else "Time"] for n, row in enumerate(rows(NEXT_DAY))]))
    # Some vendors count both ends, and some only whole days.
    for extra in 1, -1:
        check(chain := text(rows(DAY, extra)))
        assert "days to expiry count from" in str(chain)
    check(text(rows(datetime.datetime(2025, 3, 13, 15, 45), 1)))


@pytest.mark.parametrize("name", ["Calendar days", "Days till exp", "Days2Exp", "Rem. days"])
def test_other_names_for_the_days_to_expiry(text, name):
    rows = [[*HEADER, name], *([*row, (row[0] - DAY).days] for row in FIRST)]
    check(text([["As of 3/14/25 00:35"], *rows]))


def test_a_given_date_comes_before_the_days_to_expiry(text):
    check(text(exported("As of 3/14/25 00:35"), date=NEXT_DAY), FIRST, NEXT_DAY)


def test_an_early_time_alone_moves_nothing(text):
    check(text(exported("As of 3/14/25 00:35", day=NEXT_DAY)), FIRST, NEXT_DAY)
    assert "Its time is early" in str(text([["As of 3/14/25 00:35"], HEADER, *FIRST]))


@pytest.mark.parametrize("stamp", ["2025-03-20", "2025-03-14", "2025-03-14 14:00"])
def test_a_date_that_the_days_to_expiry_contradict(text, stamp):
    with pytest.raises(InputError, match=rf"{stamp[:10]}.*count from 2025-03-13.*--date"):
        text(exported(f"As of {stamp}"))


# Workbooks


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
def test_the_work_follows_the_cells_and_not_their_addresses(tmp_path, shape):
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


# Underlyings


def by_symbol(*parts):
    return [["Symbol", "Bid", "Ask"]] + [
        [f"{root}{e:%y%m%d}{kind}{k * 1000:08}", bid, ask]
        for root, rows in parts
        for e, k, kind, bid, ask in rows
    ]


def by_column(*parts, name="Symbol"):
    return [[name, *HEADER], *([root, *row] for root, rows in parts for row in rows)]


@pytest.mark.parametrize("layout", [by_symbol, by_column])
@pytest.mark.parametrize("root", ["ABCW", "ABCP", "WABCE", "ABCW2", "ABCWK", "ABC_W"])
def test_weekly_options_with_a_root_of_their_own(text, layout, root):
    weekly = market(expiries=[WEEKLY])
    rows = layout((root, weekly), ("ABC", FIRST))
    check(text(rows, date=DAY), weekly + FIRST)
    check(text(rows, date=DAY, underlying="abc"), weekly + FIRST)
    check(text(rows, date=DAY, underlying=root), weekly)


@pytest.mark.parametrize("layout", [by_symbol, by_column])
@pytest.mark.parametrize(
    ("names", "other"),
    [
        (("GOOG", "GOOGL"), market(spot=80.2)),
        (("AA", "AAP"), market(spot=88)),
        (("SNO", "SNOW"), market(scale=3, expiries=[WEEKLY])),
        (("ABP", "ABW"), market(scale=2)),
        (("SPX", "SPY"), market(expiries=[WEEKLY])),
        (("VIX", "VIXY"), market(spot=75, expiries=[WEEKLY])),
        (("VIX", "UVIX"), market(spot=85, expiries=[WEEKLY])),
        (("NIFTY", "FINNIFTY"), market(expiries=[WEEKLY])),
        (("TOTAL", "SUM"), FIRST),
        (("NA", "F"), FIRST[:2]),
    ],
    ids=lambda value: value[1] if isinstance(value, tuple) else "",
)
def test_a_similar_name_is_not_enough(text, layout, names, other):
    rows = layout((names[0], FIRST), (names[1], other))
    with pytest.raises(InputError, match=r"several underlyings.*--underlying"):
        text(rows, date=DAY)
    check(chain := text(rows, date=DAY, underlying=names[0]))
    assert chain.left_out == (("on another underlying", len(other)),)


@pytest.mark.parametrize("layout", [by_symbol, by_column])
def test_adjusted_contracts(text, layout):
    rows = layout(("ABC", FIRST), ("ABC1", adjusted := market(spot=85)))
    check(chain := text(rows, date=DAY))
    assert chain.left_out == (("adjusted", 20),)
    check(text(rows, date=DAY, underlying="ABC1"), adjusted)


def test_a_column_of_underlyings_comes_before_the_roots(text):
    header, *rows = by_symbol(("ES", FIRST[:10]), ("EW3", FIRST[10:]))
    check(text([[*header, "Underlying"], *([*row, "ESM5"] for row in rows)], date=DAY))


def test_a_title_that_names_one_of_two_unlike_roots(text):
    weekly = market(expiries=[WEEKLY])
    rows = by_symbol(("ODX4", weekly), ("ODAX", FIRST))
    check(text([["ODAX option monitor"], *rows], date=DAY), weekly + FIRST)
    check(text([["ODAX option monitor"], *rows], date=DAY, underlying="ODAX"), weekly + FIRST)
    check(text([["ODAX option monitor"], *rows], date=DAY, underlying="ODX4"), weekly)
    for title, other in (
        ("ODAX and OSMI", weekly),
        ("ODAX", FIRST),
        ("ODAX", market(expiries=[WEEKLY], scale=2)),
    ):
        with pytest.raises(InputError, match="several underlyings"):
            text([[title], *by_symbol(("OSMI", other), ("ODAX", FIRST))], date=DAY)


@pytest.mark.parametrize("name", ["Product", "Commodity Code", "Sym", "Contract", "Security", "Name"])
def test_other_names_for_the_underlying(text, name):
    rows = by_column(("ABC", FIRST), ("DEF", market(scale=2)), name=name)
    with pytest.raises(InputError, match=r"several underlyings \(ABC, DEF\)"):
        text(rows, date=DAY)
    check(text(rows, date=DAY, underlying="ABC"))


@pytest.mark.parametrize(
    ("name", "words"),
    [("Product", ("Weekly", "Monthly")), ("Contract", ("Near", "Far")), ("Contract", ("ABCJ5", "ABCM5"))],
)
def test_words_that_describe_contracts_are_no_underlyings(text, name, words):
    check(text(by_column((words[0], FIRST[:10]), (words[1], FIRST[10:]), name=name), date=DAY))


def test_underlyings_in_a_column_of_an_unknown_name(text):
    rows = by_column(("ABC", FIRST), ("DEF", market(scale=2)), name="Company")
    with pytest.raises(InputError, match=r"several underlyings.*--column underlying"):
        text(rows, date=DAY)
    with pytest.raises(InputError, match="--column underlying='Company'"):
        text(rows, date=DAY, underlying="ABC")


@pytest.mark.parametrize("codes", [(1, -1, 0), ("CA", "PA", "XX")])
def test_futures_among_other_codes(text, codes):
    options = [[e, k, codes[kind == "P"], bid, ask] for e, k, kind, bid, ask in FIRST]
    check(text(by_column(("DEF", [[NEAR, 0, codes[2], 80, 81]]), ("ABC", options)), date=DAY))


def daily_file(options, futures, is_new):
    """In the two formats of India's National Stock Exchange."""
    old = "INSTRUMENT SYMBOL EXPIRY_DT STRIKE_PR OPTION_TYP CLOSE SETTLE_PR TIMESTAMP"
    new = "FinInstrmTp TckrSymb XpryDt StrkPric OptnTp ClsPric SttlmPric TradDt"
    rows = [["FUT", name, NEAR, *(["", ""] if is_new else [0, "XX"]), 80, 80, DAY] for name in futures]
    for name, quotes in options.items():
        rows += [
            ["OPT", name, e, k, f"{kind}E", bid, (bid + ask) / 2, DAY] for e, k, kind, bid, ask in quotes
        ]
    return [(new if is_new else old).split(), *rows]


@pytest.mark.parametrize("is_new", [False, True])
@pytest.mark.parametrize("count", [3, 900])
def test_a_daily_file_with_futures(text, is_new, count):
    futures = ["M&M", *(f"CO{n}X" for n in range(count))]
    check(text(daily_file({"M&M": FIRST}, futures, is_new)))
    rows = daily_file({"M&MFIN": market(scale=3), "M&M": FIRST, "3MINDIA": market(scale=9)}, futures, is_new)
    with pytest.raises(InputError, match=r"several underlyings \(3MINDIA, M&M, M&MFIN\).*--underlying"):
        text(rows)
    check(text(rows, underlying="M&M"))
    with pytest.raises(InputError, match="no option is on 'CO1X'"):
        text(rows, underlying="CO1X")


@pytest.mark.parametrize("other", [market(scale=3), market(spot=88), market(scale=2, expiries=[WEEKLY])])
def test_underlyings_in_titles(book, text, other):
    tables = [["DEF options, spot 88"], HEADER, *other], [["ABC options, spot 80"], HEADER, *FIRST]
    named = {"DEF": [HEADER, *other], "ABC": [HEADER, *FIRST]}
    for read, source in (
        (book, named),
        (book, {"a": tables[0], "b": tables[1]}),
        (text, tables[0] + tables[1]),
    ):
        with pytest.raises(InputError, match="--underlying"):
            read(source, date=DAY)
        check(chain := read(source, date=DAY, underlying="ABC"))
        assert chain.spot == (None if source is named else 80)


def test_sheets_in_capitals_need_not_be_underlyings(book):
    check(book({"NEAR": [HEADER, *FIRST[:10]], "FAR": [HEADER, *FIRST[10:]]}, date=DAY))


def test_an_underlying_that_the_file_does_not_name(text):
    check(text(dated(DAY, FIRST), "abc_chain.csv", underlying="ABC"))
    with pytest.raises(InputError, match="does not name the underlying"):
        text(dated(DAY, FIRST), underlying="ABC")
    rows = by_column(("ABC", FIRST), ("DEF", market(spot=88)), name="Company")
    with pytest.raises(InputError, match="--column underlying='Company'"):
        text(rows, date=DAY)
    check(text(rows, date=DAY, underlying="ABC", columns={"underlying": "Company"}))


def test_a_jump_between_forwards_gets_a_note(text):
    rows = by_column(("ABC", FIRST), ("DEF", market(scale=2, expiries=[WEEKLY])), name="Company")
    assert "The forward jumps" in str(text(rows, date=DAY))
    assert "jumps" not in str(text(rows[:21], date=DAY))


def test_an_underlying_that_is_written_once(text):
    def once(name, rows):
        return [[name * (n == 0), *row] for n, row in enumerate(rows)]

    rows = [["Ticker", *HEADER], *once("DEF", market(scale=2)), *once("ABC", FIRST)]
    check(text(rows, date=DAY, underlying="ABC"))


# Names and codes


@pytest.mark.parametrize("name", ["Type", "cp_flag", "Omega", "Call", "is_put"])
@pytest.mark.parametrize(
    "codes", [(1, -1), ("+1", "-1.0"), (1, 0), (0, 1), (1, 2), ("K", "V"), (True, False)]
)
def test_codes_for_calls_and_puts(text, book, name, codes):
    rows = [["Expiry", "Strike", name, "Bid", "Ask"]]
    rows += [[e, k, codes[kind == "P"], bid, ask] for e, k, kind, bid, ask in FIRST]
    check(text(rows, "calls.csv", date=DAY))
    check(text(rows, date=DAY, columns={"type": name}))
    check(book({"a": [[f"Expiry: {NEAR}"], *(row[1:] for row in rows[:11])]}, date=DAY), FIRST[:10])


def test_a_flag_named_call_beside_a_price(text):
    rows = [[e, k, int(kind == "C"), (bid + ask) / 2] for e, k, kind, bid, ask in FIRST]
    check(text([["expiry", "strike", "call", "price"], *rows], date=DAY))


def test_a_row_without_a_code_is_left_out(text):
    rows = [[e, k, 1 if kind == "C" else -1, bid, ask] for e, k, kind, bid, ask in FIRST]
    for name in "Type", "is_call":
        check(chain := text([[*HEADER[:2], name, *HEADER[3:]], [NEAR, 95, "", 1, 2], *rows], date=DAY))
        assert chain.left_out == (("neither call nor put", 1),)


def test_a_title_that_the_prices_contradict(text):
    with pytest.raises(InputError, match="listed as calls, but their prices rise"):
        text([["Call prices"], *grid(plain, "P")], date=DAY, **MARKET)


def test_a_value_date_gives_way_to_a_plainer_date(text):
    rows = [["Value Date", *HEADER], *dated("2025-03-17", FIRST)[1:]]
    check(chain := text([[f"As of {DAY}"], *rows]))
    assert "--column date='Value Date'" in str(chain)
    check(text([[*row, DAY if n else "dtTrade"] for n, row in enumerate(rows)]))


def test_a_value_date_that_cannot_be_the_day_of_the_quotes(text):
    header = ["Value Date", *HEADER]
    check(text([header, *([row[0] + datetime.timedelta(2), *row] for row in FIRST)], date=DAY))
    check(text([header, *dated("2025-03-17", FIRST)[1:]], f"abc_{DAY}.csv"))
    for name in "abc_2025-03-17.csv", "abc_14-03-25.csv":
        check(text([header, *dated(DAY, FIRST)[1:]], name))


def test_a_trading_day_comes_before_a_title(text):
    check(text([["Report date 2025-03-17"], ["dtTrade", *HEADER], *dated(DAY, FIRST)[1:]]))


def test_an_unknown_column_that_is_earlier_than_the_name_of_the_file(text):
    rows = [["Booked", *HEADER], *dated(DAY, FIRST)[1:]]
    assert "--column date='Booked'" in str(text(rows, f"abc_{NEXT_DAY}.csv"))
    assert "--column" not in str(text(rows, f"abc_{DAY}.csv"))


def test_the_later_of_two_unknown_dates_is_suggested_as_the_expiry(text):
    with pytest.raises(InputError, match="--column expiry='Ends'"):
        text([["Booked", "Ends", *HEADER[1:]], *dated(DAY, FIRST)[1:]])


def test_codes_that_the_prices_do_not_explain(text):
    rows = [[e, k, int(kind == "C"), bid, ask] for e, k, kind, bid, ask in FIRST if k == 80]
    with pytest.raises(InputError, match="call or a put"):
        text([HEADER, *rows], date=DAY, **MARKET)
    calls = [[e, k, int(e == NEAR), bid, ask] for e, k, _, bid, ask in FIRST[::2]]
    check(text([HEADER, *calls], date=DAY, **MARKET), FIRST[::2])


@pytest.mark.parametrize(
    "name",
    ["Effective Date", "value_date", "dtQuote", "Trading Day", "MARKET_DATE", "COB Date", "Date of quote",
     "As At", "PriceDate", "report_dt", "Close Date", "valuation_timestamp", "Handelstag", "EvalDate", "Day"],
)  # fmt: skip
def test_names_for_the_day_of_the_quotes(text, name):
    check(text([[name, *HEADER], *dated(DAY, FIRST)[1:]]))


def test_columns_that_the_caller_names(text):
    names = ["Booked on", "Fällig", "Level", "Art", "買", "売"]
    columns = dict(zip(["date", "expiry", "strike", "type", "bid", "ask"], names, strict=True))
    rows = [["ABC call prices and put prices"], names, *dated(DAY, FIRST)[1:]]
    for separator in ",;\t":
        check(text(rows, separator=separator, columns=columns))
    check(read_chain(pd.DataFrame(rows[2:], columns=names), columns=columns))
    for role in "date", "expiry", "strike", "bid":
        with pytest.raises(InputError, match="--column"):
            text(rows, columns={key: name for key, name in columns.items() if key != role})
    with pytest.raises(InputError, match=r"line 2, has no column for a strike.*'Level'.*--column strike"):
        text(rows)


def test_a_named_column_comes_before_the_usual_ones(text):
    rows = [["Date", "Expiry", "Strike", "K2", "Type", "Bid", "Ask", "Theo"]]
    rows += [[e, DAY, 1, k, kind, 1, 2, (bid + ask) / 2] for e, k, kind, bid, ask in FIRST]
    check(text(rows, columns={"expiry": "Date", "date": "Expiry", "strike": "K2", "price": "Theo"}))


def test_named_columns_of_each_side(text):
    rows = [["Expiry", "Strike", "a", "b", "c", "d"]]
    rows += [[*c[:2], *p[3:], *c[3:]] for c, p in zip(FIRST[::2], FIRST[1::2], strict=True)]
    check(text(rows, date=DAY, columns={"put bid": "a", "put_ask": "b", "call bid": "c", "Call-Ask": "d"}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"strike": "Levle"}}, "no column is named 'levle'.*'Strike'"),
        ({"columns": {"strik": "Strike"}}, "'strik' is no role"),
        ({"columns": {"bid": "Bid", "ask": "bid"}}, "only once"),
        ({"columns": {"bid": " "}}, "empty"),
        ({"columns": {"strike": "Type"}}, "the strike 'C' is not a number"),
        ({"columns": ["Strike"]}, "must map roles to names"),
        ({"columns": {"strike": 2}}, "must map roles to names"),
        ({"underlying": 3}, "must be a name"),
        ({"sheet": ""}, "must be a name"),
    ],
)
def test_bad_names(text, options, message):
    with pytest.raises(InputError, match=message):
        text(dated(DAY, FIRST), **options)


def test_the_flags_of_the_command(tmp_path, capsys):
    header, *rows = by_column(("ABC", FIRST), ("DEF", market(scale=2)))
    table = [["Booked, on", *header], *([DAY, *row] for row in rows)]
    path = save(tmp_path / "a.xlsx", {"May": dated(NEXT_DAY, SECOND), "June": table})
    flags = ["--sheet", "June", "--underlying", "ABC", "--column", "date=Booked, on", "--column", "bid=Bid"]
    assert main(["calibrate", str(path), "--model", "black_scholes", "--json", *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["chain"]["date"], report["chain"]["quotes"]) == (str(DAY), 20)
    assert report["fits"][0]["parameters"]["sigma"] == pytest.approx(0.6, abs=1e-3)
    assert main(["calibrate", str(path), "--column", "Level"]) != 0
    assert "ROLE=NAME" in capsys.readouterr().err


# A column for each expiry


def grid(label, kinds, corner="Strike"):
    columns = [(e, kind) for kind in kinds for e in (NEAR, FAR)]
    rows = [[k, *(black(DAY, e, k, kind, 80) for e, kind in columns)] for k in range(70, 91, 5)]
    return [[corner, *(label(*column) for column in columns)], *rows]


def plain(expiry, kind):
    return expiry


@pytest.mark.parametrize("corner", ["Strike", "", "Strike \\ Expiry", "K", "Puts", "Row Labels"])
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d %b %y",
        "%m/%d/%Y",
        "%b %d, %Y (Fri)",
        "Exp %Y%m%d",
        "%Y%m%d",
        "X%Y.%m.%d",
        "%d-%b-%y (W)",
    ],
)
def test_a_column_for_each_expiry(text, book, corner, form):
    rows = [[f"As of {DAY}"], *grid(lambda e, kind: e.strftime(form), "P", corner)]
    check(text(rows, **MARKET), FIRST[1::2])
    check(book({"a": rows}, **MARKET), FIRST[1::2])


def test_calls_and_puts_in_grids(text, book):
    calls, puts, both = grid(plain, "C"), grid(plain, "P"), grid(plain, "CP")
    check(book({"Calls": calls, "Puts": puts}, date=DAY))
    check(text([["Calls"], *calls, [], ["Puts"], *puts], date=DAY))
    check(text([*grid(plain, "C", "Calls"), *grid(plain, "P", "Puts")], date=DAY))
    check(text([["", "Calls", "", "Puts"], *both], date=DAY))
    check(text([["Calls", "", "", "Puts"], *([*r[1:3], r[0], *r[3:]] for r in both)], date=DAY))
    check(text(grid(lambda e, kind: f"{e} {kind}", "PC"), date=DAY))
    check(
        text([["Type", *calls[0]], *(["C", *r] for r in calls[1:]), *(["P", *r] for r in puts[1:])], date=DAY)
    )
    with pytest.raises(InputError, match="which is which"):
        text(both, date=DAY)


def test_bids_and_asks_under_each_expiry(text):
    rows = [[near[1], *near[3:], *far[3:]] for near, far in zip(FIRST[:10:2], FIRST[10::2], strict=True)]
    header = [["", NEAR, "", FAR, ""], ["Strike", "Bid", "Ask", "Bid", "Ask"]]
    check(text([*header, *rows], date=DAY, **MARKET), FIRST[::2])
    header = [["Strike", *(f"{side} {e}" for e in (NEAR, FAR) for side in ("Bid", "Ask"))]]
    check(text([*header, *rows], date=DAY, **MARKET), FIRST[::2])


def test_pivot_tables(tmp_path):
    frame = pd.DataFrame(FIRST, columns=HEADER).astype({"Expiry": "datetime64[s]"})
    for index, columns in (
        (["Strike", "Type"], "Expiry"),
        ("Strike", ["Type", "Expiry"]),
        ("Strike", ["Expiry", "Type"]),
    ):
        table = frame.pivot(index=index, columns=columns, values=["Bid", "Ask"])
        table.to_csv(tmp_path / "a.csv")
        table.to_excel(tmp_path / "a.xlsx")
        for source in table, tmp_path / "a.csv", tmp_path / "a.xlsx":
            check(read_chain(source, date=DAY))


def test_other_forms_of_grids(text):
    calls = grid(plain, "C")
    commas = [[str(cell).replace(".", ",") for cell in row] for row in calls]
    check(text(commas, separator=";", date=DAY, **MARKET), FIRST[::2])
    check(text(calls, separator=" ", date=DAY, **MARKET), FIRST[::2])
    check(text(grid(lambda e, kind: f"{(e - DAY).days}d", "C"), date=DAY, **MARKET), FIRST[::2])
    check(text(grid(plain, "C", "Level"), date=DAY, columns={"strike": "Level"}, **MARKET), FIRST[::2])
    check(text([calls[0], ["Days", 35, 99], *calls[1:]], date=DAY, **MARKET), FIRST[::2])
    calls[1][1], calls[2][1] = "", "-"
    check(text(calls, date=DAY, **MARKET), FIRST[4::2])
    with pytest.raises(InputError, match=r"'Apr 17' is not a date.*--expiry"):
        text(grid(lambda e, kind: f"{e:%b %d}", "C"), date=DAY, **MARKET)


@pytest.mark.parametrize("expiries", [[NEAR, "=B2+64"], [NEAR, "=B2+64", "=C2+28"], ["=Z1", "=Z2"]])
def test_expiries_of_a_grid_that_are_formulas(book, expiries):
    with pytest.raises(InputError, match="formula"):
        book({"a": [["Call prices"], ["Strike", *expiries], *grid(plain, "C")[1:]]}, date=DAY, **MARKET)


def test_grids_that_cannot_be_read_are_refused_as_grids(text):
    across = [list(row) for row in zip(*grid(plain, "C", "Expiry"), strict=True)]
    for rows in across, grid(lambda e, kind: (e - DAY).days, "C"):
        with pytest.raises(InputError, match="line 2 seems to head a table of strikes and expiries"):
            text([["Call prices"], *rows], date=DAY, **MARKET)
    rows = grid(lambda e, kind: f"ABC {e}", "C")
    check(text(rows, date=DAY, expiry=FAR, columns={"price": f"ABC {FAR}"}, **MARKET), FIRST[10::2])


def test_a_column_for_each_day_is_no_column_for_each_expiry(text):
    rows = [[f"Calls expiring {FAR}"], ["Strike", "12 Mar 2025", "13 Mar 2025"], *grid(plain, "C")[1:]]
    with pytest.raises(InputError, match=r"several days.*--column price"):
        text(rows, date="2025-03-12", **MARKET)
    check(text(rows, date=DAY, columns={"price": "13 Mar 2025"}, **MARKET), FIRST[10::2])


def test_a_grid_of_volatilities_is_no_grid_of_prices(text, book):
    skew = [["Strike", NEAR, FAR], *([k, 30 - k / 10, 31 - k / 10] for k in range(70, 91, 5))]
    for title in (
        "ABC",
        "ABC calls",
        "Implied volatility by strike price",
        "Option prices: implied volatility",
    ):
        with pytest.raises(InputError, match="volatilities"):
            text([[title], *skew], "option_prices.csv", date=DAY, **MARKET)
    check(book({"Call prices": grid(plain, "C"), "IV": skew}, date=DAY, **MARKET), FIRST[::2])
    check(book({"Quotes": [HEADER, *FIRST], "Summary": skew}, date=DAY))


# Discount factors


@pytest.mark.parametrize(
    ("factor", "note"), [(1, None), (1.015, "above 1"), (1.045, "above 1"), (0.95, "above 20%")]
)
def test_unusual_discount_factors_get_a_note(text, factor, note):
    chain = text([HEADER, *([*row[:3], row[3] * factor, row[4] * factor] for row in FIRST)], date=DAY)
    notes = [line for line in chain.notes if "--rate" in line]
    assert [note in line for line in notes] == ([True] if note else [])

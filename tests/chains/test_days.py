"""The day of the quotes is found, and quotes of different days are never merged."""

import datetime
import re

import pytest
from chain_files import DAY, FAR, FIRST, HEADER, NEAR, NEXT_DAY, SECOND, check, dated, market

from mellin import InputError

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


def test_a_cover_sheet_dates_the_sheets_that_have_no_date(book):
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

"""Unusual names and codes in columns, and the columns that the caller names."""

import datetime
import json

import pandas as pd
import pytest
from chain_files import (
    DAY,
    FIRST,
    HEADER,
    MARKET,
    NEAR,
    NEXT_DAY,
    SECOND,
    by_column,
    check,
    dated,
    grid,
    market,
    plain,
    save,
)

from mellin import InputError
from payoffs import read_chain
from payoffs.cli import main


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


def test_a_title_or_a_trade_date_comes_before_a_value_date(text):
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

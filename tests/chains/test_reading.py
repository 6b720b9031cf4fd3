"""One market, written in the layouts of exchanges, vendors and spreadsheets, gives one chain."""

import datetime
import pickle

import openpyxl
import pandas as pd
import pytest
from chain_layouts import CBOE, CLEAN, LAYOUTS, MARKET, QUOTES, SPOT, TODAY, check, stacked

from payoffs import read_chain


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    chain = read(LAYOUTS[name], "2024-05-03-quotes.csv" if name == "broker" else "chain.csv")
    check(chain)
    assert chain.left_out == ()
    assert chain.spot == (SPOT if name.startswith(("cboe", "broker", "upper", "lower", "spaces")) else None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(read, encoding, newline):
    check(read(LAYOUTS["german"].replace("\n", newline), encoding=encoding))


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Last,D. Settle", "{q.ask},{q.mid}"),
        ("Last price,Daily settlem. price", "{q.ask},{q.mid}"),
        ("Price,Last", "2000.5,{q.mid}"),
        ("Premium,Last", "{q.strike},{q.mid}"),
        ("Bid,Ask,Last", "0,0,{q.mid}"),
    ],
)
def test_the_column_of_prices(read, names, cells):
    check(read(stacked(f"expiry,strike,type,{names}", "{q.expiry},{q.strike},{q.kind}," + cells), date=TODAY))


@pytest.mark.parametrize("quotes", [QUOTES[::2], QUOTES[1::2]], ids=["calls", "puts"])
def test_prices_alone_tell_calls_from_puts(read, quotes):
    chain = read(
        stacked("expiry,strike,price", "{q.expiry},{q.strike},{q.mid}", quotes), date=TODAY, **MARKET
    )
    check(chain, quotes)
    assert f"The options are {quotes[0].word.lower()}s" in str(chain)


def test_a_row_that_comes_twice_counts_once(read):
    check(chain := read(CLEAN + CLEAN))
    assert chain.left_out == (("repeated", 24),)


def test_a_workbook_with_merged_cells_and_a_sheet_for_each_type(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Quote date", datetime.datetime(2024, 5, 3, 16), "Spot", SPOT])
    for word in "Call", "Put":
        sheet = book.create_sheet(f"{word}s")
        sheet.append(["Expiry", "Strike", "Bid", "Ask"])
        for q in (q for q in QUOTES if q.word == word):
            sheet.append([q.expiry, q.strike, q.bid, str(q.ask)])
        sheet.merge_cells("A2:A7")
        sheet.merge_cells("A8:A13")
    book.save(tmp_path / "chain.xlsx")
    check(chain := read_chain(tmp_path / "chain.xlsx"))
    assert chain.spot == SPOT


def test_dataframes(tmp_path):
    frame = pd.DataFrame(QUOTES).astype({"expiry": "datetime64[s]", "bid": "Float64", "kind": "category"})
    wide = frame.pivot(index=["expiry", "strike"], columns="kind", values=["bid", "ask"])
    frame.set_index(["expiry", "strike", "kind"]).to_excel(tmp_path / "merged.xlsx")
    check(read_chain(tmp_path / "merged.xlsx", date=TODAY))
    flagged = frame.assign(is_call=frame.pop("kind") == "C")
    for table in flagged, flagged.sample(frac=1, random_state=0), flagged.set_index("strike"), wide:
        check(read_chain(table, date=pd.Timestamp(TODAY)))
    (tmp_path / "cboe.csv").write_text(CBOE)
    check(read_chain(pd.read_csv(tmp_path / "cboe.csv", skiprows=2), date=TODAY))


def test_quotes_that_are_left_out_are_counted(read):
    faulty = [
        "2024-05-03,2000,C,1,2",
        "2024-06-21,9000,C,0,0.05",
        "2024-06-21,9100,C,-,1",
        "2024-06-21,9200,C,2,1",
    ]
    faulty += [
        "2024-06-21,9300,C,1,N/A",
        "2024-06-21,0,XX,1,2",
        "2024-06-21,,C,1,2",
        ",9400,C,1,2",
        "2024-06-21,95",
    ]
    chain = read(CLEAN + "".join(f"2024-05-03,{line}\n" for line in faulty))
    check(chain)
    reasons = [
        "expired",
        "crossed",
        "without an ask",
        "neither call nor put",
        "without a strike",
        "cut short",
    ]
    assert dict(chain.left_out) == dict.fromkeys([*reasons, "without an expiry"], 1) | {"without a bid": 2}
    assert "2 without a bid" in str(chain)


def test_a_chain_is_immutable_and_picklable(read):
    chain = read(CLEAN)
    copy = pickle.loads(pickle.dumps(chain))
    assert copy == chain != chain[chain.is_call]
    check(chain[chain.is_call], QUOTES[::2])
    with pytest.raises(ValueError, match="read-only"):
        copy.price[0] = 0
    with pytest.raises(AttributeError):
        copy.spot = 1

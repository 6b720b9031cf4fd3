"""One market, written in the layouts of exchanges, vendors and spreadsheets, gives one chain."""

import datetime
import math
import pickle
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.special import ndtr

from mellin import InputError
from payoffs import read_chain
from payoffs.chains.files import file_formats

TODAY, SPOT, RATE, DIVIDEND = datetime.date(2024, 5, 3), 2000.5, 0.05, 0.02
EXPIRIES = datetime.date(2024, 6, 21), datetime.date(2024, 12, 6)
MARKET = {"spot": SPOT, "rate": RATE, "dividend": DIVIDEND}


class Listed(NamedTuple):
    expiry: datetime.date
    strike: int
    kind: str
    bid: float
    ask: float

    @property
    def symbol(self):
        return f"XYZW{self.expiry:%y%m%d}{self.kind}{self.strike * 1000:08}"

    @property
    def mid(self):
        return (self.bid + self.ask) / 2

    @property
    def word(self):
        return "Call" if self.kind == "C" else "Put"


def forward(expiry):
    return SPOT * math.exp((RATE - DIVIDEND) * (expiry - TODAY).days / 365)


def listed(expiry, strike, kind):
    tau, sign = (expiry - TODAY).days / 365, 1 if kind == "C" else -1
    d = math.log(forward(expiry) / strike) / (s := 0.7 * tau**0.5) + s / 2
    price = sign * math.exp(-RATE * tau) * (forward(expiry) * ndtr(sign * d) - strike * ndtr(sign * (d - s)))
    return Listed(expiry, strike, kind, round(float(price) - 0.25, 2), round(float(price) + 0.25, 2))


QUOTES = [listed(e, k, kind) for e in EXPIRIES for k in range(1200, 3300, 400) for kind in "CP"]
PAIRS = list(zip(QUOTES[::2], QUOTES[1::2], strict=True))
NEAR = [pair for pair in PAIRS if pair[0].expiry == EXPIRIES[0]]


def stacked(header, line, quotes=QUOTES):
    return "\n".join([header, *(line.format(q=q) for q in quotes)]) + "\n"


def paired(header, line, pairs=PAIRS):
    return "\n".join([header, *(line.format(c=c, p=p) for c, p in pairs)]) + "\n"


CLEAN = stacked(
    "date,expiry,strike,type,bid,ask", "2024-05-03,{q.expiry},{q.strike},{q.kind},{q.bid},{q.ask}"
)
UNDATED = CLEAN.replace("date,", "").replace("2024-05-03,", "")
CBOE = paired(
    "^XYZ (Some 500 Index),2000.5,0.0001\nMay 03 2024 @ 04:47 ET,Bid,1999,Ask,2001,Size,1x1,Vol,\n"
    "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Vol,Strike,Puts,Last Sale,Net,Bid,Ask,Vol",
    "{c.expiry:%m/%d/%Y},{c.symbol},0,0,{c.bid},{c.ask},7,{c.strike}.000,{p.symbol},0,0,{p.bid},{p.ask},0",
)
MIRRORED = paired(
    "CALLS,,PUTS\n,OI,LTP,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,ASK QTY,LTP,OI,",
    ',"1,03,079",-,50,"{c.bid:,}","{c.ask:,}",25,"{c.strike:,}.00",5,"{p.bid:,}","{p.ask:,}",75,N/A,-,',
    NEAR,
)
LAYOUTS = {
    "clean": CLEAN,
    "cboe": CBOE,
    "cboe of today": '\nSOME INDEX,Last: 2000.5,Change: 1\n"Date: May 3, 2024 at 4:15 PM EDT",Bid: 1999\n'
    + paired(
        "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask",
        "{c.expiry:%a %b %d %Y},{c.symbol},{c.bid},{c.ask},{c.strike},{p.symbol},{p.bid},{p.ask}",
    ),
    "cboe of 2011": "XYZ (INDEX),2000.5,+7.24,\nMay 03 2024 @ 14:03 ET,\nCalls,Bid,Ask,Puts,Bid,Ask,\n"
    + "".join(
        f"24 X {c.strike}.00 (XYZ24{c.expiry:%d}{chr(64 + c.expiry.month)}{c.strike}-E),{c.bid},{c.ask},"
        f"24 X {c.strike}.00 (XYZ24{c.expiry:%d}{chr(76 + c.expiry.month)}{c.strike}-E),{p.bid},{p.ask},\n"
        for c, p in PAIRS
    ),
    "yahoo": stacked(
        "As of 2024-05-03\n,contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,inTheMoney,currency",
        "0,{q.symbol},2024-04-29 19:59:00+00:00,{q.strike}.0,1.5,{q.bid},{q.ask},True,USD",
    ),
    "optionmetrics": stacked(
        "secid,date,exdate,last_date,cp_flag,strike_price,best_bid,best_offer,ticker",
        "108105,20240503,{q.expiry:%Y%m%d},20240429,{q.kind},{q.strike}000,{q.bid},{q.ask},XYZ",
    ),
    "optionsdx": paired(
        "[QUOTE_UNIXTIME], [QUOTE_DATE], [EXPIRE_DATE], [DTE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]",
        "1714766400, 2024-05-03, {c.expiry}, 1.0, {c.bid}, {c.ask}, {c.strike}.000000, {p.bid}, {p.ask}",
    ),
    "datashop": stacked(
        "underlying_symbol,quote_date,root,expiration,strike,option_type,bid_1545,ask_1545,bid_eod,ask_eod",
        "^XYZ,2024-05-03,XYZW,{q.expiry},{q.strike},{q.kind},1,2,{q.bid},{q.ask}",
    ),
    "nasdaq": "As of May 3, 2024\nexpirygroup,expiryDate,c_Last,c_Bid,c_Ask,strike,p_Last,p_Bid,p_Ask\n"
    + "".join(
        paired(
            f'"{expiry:%B %d, %Y}",,,,,,,,',
            ",{c.expiry:%b %d},--,{c.bid},{c.ask},{c.strike},--,{p.bid},{p.ask}",
            [pair for pair in PAIRS if pair[0].expiry == expiry],
        )
        for expiry in EXPIRIES
    ),
    "broker": "Quotes for XYZ on 5/3/24 16:00:00\n\nUNDERLYING\n"
    "LAST,LX,BID,ASK\n2000.5,Q,2000,2001\n"
    + "".join(
        paired(
            f"\n{expiry:%d %b %y}  (49)  100\n,,Volume,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Volume,,",
            ",,<empty>,{c.bid},C,{c.ask},C,{c.expiry:%d %b %y},{c.strike},{p.bid},C,{p.ask},C,3,,",
            [pair for pair in PAIRS if pair[0].expiry == expiry],
        )
        for expiry in EXPIRIES
    ),
    "sections": "Date: 3 May 2024\n"
    + "".join(
        stacked(
            f"{word}s for {expiry:%B %d %Y}\nStrike,Bid,Ask",
            "{q.strike},${q.bid},${q.ask}",
            [q for q in QUOTES if (q.expiry, q.word) == (expiry, word)],
        )
        for expiry in EXPIRIES
        for word in ("Call", "Put")
    ),
    "descriptions": stacked(
        "Symbol|Bid|Ask", "XYZ {q.expiry:%m/%d/%Y} {q.strike}.00 {q.kind}|{q.bid}|{q.ask}"
    )
    + "Downloaded from a broker as of 05-03-2024 03:15pm CDT\n",
    "puts first, by their banner": paired(
        "2024-05-03\nPuts,,,,Calls\nAsk,Bid,Strike,Expiry,Bid,Ask",
        "{p.ask},{p.bid},{c.strike},{c.expiry},{c.bid},{c.ask}",
    ),
    "puts first, by their prices": paired(
        "2024-05-03\nBid\tAsk\tStrike\tExpiry\tBid\tAsk",
        "{p.bid}\t{p.ask}\t{c.strike}\t{c.expiry}\t{c.bid}\t{c.ask}",
    ),
    "german": stacked(
        "sep=;\nDatum;Verfall;Basispreis;Typ;Geld;Brief",
        "03_05_2024;{q.expiry:%d_%m_%Y};{q.strike:_};{q.word};{q.bid:_} €;{q.ask:_} €",
    )
    .replace(".", ",")
    .replace("_", "."),
    "serial numbers": CLEAN.replace("2024-05-03", "45415").replace("2024-06-21", "45464.0"),
    "days": stacked("Strike  Days  Right  Bid  Ask", "{q.strike}  {q.expiry}  {q.word}  {q.bid}  {q.ask}")
    .replace("2024-06-21", "49")
    .replace("2024-12-06", "217"),
    "interactive brokers": stacked(
        "2024-05-03\nFinancial Instrument,Bid,Ask,Last",
        "XYZ (XYZW) {q.expiry:%b%d'%y} {q.strike} {q.word} @SMART,{q.bid},{q.ask},c12.5",
    ),
    "polygon": stacked(
        "2024-05-03\ndetails.ticker,last_quote.bid,last_quote.ask,day.close", "O:{q.symbol},{q.bid},{q.ask},3"
    ),
    "types after the strikes": stacked(
        "2024-05-03\nExpiry,Strike,Last,Bid,Ask", '{q.expiry},"{q.strike:,}.00{q.kind}",1s,{q.bid}B,{q.ask}A'
    ),
    "types under another name": CLEAN.replace("type", "colour"),
    "other quantities in brackets": stacked(
        "2024-05-03\nExpiry,Strike (%),Strike,Type,Bid (IV),Bid (size),Bid ($),Ask ($),Ask (IV)",
        "{q.expiry},90,{q.strike},{q.kind},70,5,{q.bid},{q.ask},71",
    ),
    "other dates in titles": "Ex-dividend date: 2024-04-10\nAs of 2024-05-03\nEarnings date: 2024-05-22\n"
    + UNDATED,
    "upper case": CBOE.upper(),
    "lower case": CBOE.lower(),
    "totals": CLEAN + "\nTotal,,48000,,100,200\n",
    "spaces after the commas": CBOE.replace(",", ", "),
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="chain.csv", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return read_chain(tmp_path / name, **options)

    return read


def check(chain, quotes=QUOTES):
    assert chain.strike.tolist() == [q.strike for q in quotes]
    assert chain.is_call.tolist() == [q.kind == "C" for q in quotes]
    assert chain.maturity.tolist() == [(q.expiry - TODAY).days / 365 for q in quotes]
    assert chain.price.tolist() == [(q.bid + q.ask) / 2 for q in quotes]
    # The prices are rounded to a cent.
    assert chain.forward == pytest.approx([forward(q.expiry) for q in quotes], abs=0.01)
    assert chain.discount == pytest.approx(np.exp(-RATE * chain.maturity), abs=1e-5)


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
    "form",
    ["%d-%b-%y", "%d%b%Y", "%d %B %Y", '"%A, %B %d, %Y"', "%b %d '%y", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%y",
     "%d/%m/%y", "%y-%m-%d", "%Y-%m-%dT16:00:00-04:00", "%Y年%m月%d日", "%a %b %d 16:00:00 EST %Y"],
)  # fmt: skip
def test_spellings_of_dates(read, form):
    text = CLEAN
    for day in TODAY, *EXPIRIES:
        text = text.replace(str(day), day.strftime(form))
    check(read(text))


def test_the_names_of_files(read):
    near = [quote for pair in NEAR for quote in pair]
    check(read(MIRRORED, "option-chain-ED-XYZ-21-Jun-2024.csv", date=TODAY), near)
    check(read("Exported: 2018-10-05\n" + MIRRORED, "XYZ-21-Jun-2024.csv", date=TODAY), near)
    check(read(MIRRORED, "XYZ_2024-05-03_2024-06-21.csv"), near)
    check(read(MIRRORED, date="3 May 2024", expiry=np.datetime64("2024-06-21")), near)
    check(read(UNDATED, "xyz_20240503.csv"))
    with pytest.raises(InputError, match="--date"):
        read(UNDATED, "xyz_2024-06-21.csv")
    with pytest.raises(InputError, match="--date"):
        read(MIRRORED, "option-chain-ED-XYZ-21-Jun-2024.csv")
    with pytest.raises(InputError, match="--expiry"):
        read(MIRRORED, "xyz_2024-05-03.csv", date=TODAY)


@pytest.mark.parametrize("title", ["Exported: 2024-05-06", "Generated on 2024-05-06 10:00"])
def test_the_day_on_which_a_file_was_saved_comes_last(read, title):
    check(read(f"{title}\n{UNDATED}", "xyz_2024-05-03.csv"))
    check(read(f"{title.replace('05-06', '05-03')}\n{UNDATED}"))


@pytest.mark.parametrize("title", ["Report 2024-05-06", "Ex-dividend date: 2024-04-10"])
def test_an_ambiguous_date_is_not_taken(read, title):
    with pytest.raises(InputError, match="--date"):
        read(f"{title}\n{UNDATED}", "xyz_2024-05-03.csv" if "Report" in title else "xyz.csv")


@pytest.mark.parametrize(("unit", "years"), [("days", 1 / 365), ("weeks", 7 / 365), ("months", 1 / 12)])
def test_the_unit_of_a_time_to_maturity(read, unit, years):
    chain = read(f"Tenor ({unit}),Strike,Call\n2,2000,90\n4,2000,120\n", **MARKET)
    assert chain.maturity == pytest.approx([2 * years, 4 * years], 1e-15)


@pytest.mark.parametrize("form", ["%b %Y", "%b-%y", "%Y%m", "%Y-%m", "%m/%Y", "%b %d"])
def test_an_option_completes_an_expiry(read, form):
    text = CLEAN.replace("2024-06-21", f"{EXPIRIES[0]:{form}}").replace("2024-12-06", f"{EXPIRIES[1]:{form}}")
    with pytest.raises(InputError, match="--expiry"):
        read(text)
    check(read(text, expiry=EXPIRIES[0]), QUOTES[:12])


def test_a_day_is_not_taken_for_a_year(read):
    text = CLEAN.replace("2024-06-21", "Jun 21").replace("2024-12-06", "Jun 24")
    check(read(text, expiry=EXPIRIES[0]), QUOTES[:12])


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


def test_prices_in_units_of_the_underlying(read):
    lines = [
        f"ETH-{q.expiry:%d%b%y}-{q.strike}-{q.kind},{q.bid / unit},{q.ask / unit},1714766400000".upper()
        for q in QUOTES
        for unit in [forward(q.expiry) * math.exp(-RATE * (q.expiry - TODAY).days / 365)]
    ]
    chain = read("\n".join(["instrument_name,bid_price,ask_price,timestamp", *lines]), rate=RATE)
    assert chain.price == pytest.approx([(q.bid + q.ask) / 2 for q in QUOTES], 1e-5)
    assert chain.forward == pytest.approx([forward(q.expiry) for q in QUOTES], 1e-5)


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


def test_options_choose_among_days_and_expiries(read):
    two_days = CLEAN + CLEAN.replace("2024-05-03", "2024-05-02").partition("\n")[2]
    with pytest.raises(InputError, match=r"2 days.*--date"):
        read(two_days)
    chain = read(two_days, date=TODAY, expiry=EXPIRIES[1])
    check(chain, QUOTES[12:])
    assert dict(chain.left_out) == {"of another day": 24, "of another expiry": 12}


def test_two_readings_are_settled_by_an_option(read):
    far = stacked("expiry,strike,type,bid,ask", "06/12/2024,{q.strike},{q.kind},{q.bid},{q.ask}", QUOTES[12:])
    with pytest.raises(InputError, match=r"line 2.*2024-06-12 or 2024-12-06.*--date-order"):
        read(far, date=TODAY)
    check(read(far, date=TODAY, date_order="dmy"), QUOTES[12:])
    check(read(far, date=TODAY, expiry="2024-12-06"), QUOTES[12:])
    whole = "days;strike;call\n30;1.900;120\n30;2.000;50\n"
    with pytest.raises(InputError, match=r"'1\.900' is 1\.9 .* and 1900 .*--decimal"):
        read(whole, **MARKET)
    assert read(whole, decimal=",", **MARKET).strike.tolist() == [1900, 2000]


def test_what_is_given_comes_before_parity(read):
    chain = read(CLEAN, spot=2001, rate=[0.04, 0.045], dividend=0.01)
    rate = np.repeat([0.04, 0.045], 12)
    assert chain.discount == pytest.approx(np.exp(-rate * chain.maturity), 1e-15)
    assert chain.forward == pytest.approx(2001 * np.exp((rate - 0.01) * chain.maturity), 1e-15)
    calls = "".join(line for line in CLEAN.splitlines(True) if ",P," not in line)
    check(read(calls, **MARKET), QUOTES[::2])
    with pytest.raises(InputError, match=r"--spot.*--rate.*--dividend"):
        read(calls)
    with pytest.raises(InputError, match="prices are impossible"):
        read(calls, **MARKET | {"spot": 10 * SPOT})


def test_parity_ignores_a_stale_quote_and_interpolates_the_rate_of_an_expiry_with_one_pair(read):
    stale = QUOTES[0]._replace(bid=QUOTES[0].bid + 30, ask=QUOTES[0].ask + 30)
    quotes = [stale, *QUOTES[1:12], *QUOTES[16:18]]
    chain = read(
        stacked("expiry,strike,type,bid,ask", "{q.expiry},{q.strike},{q.kind},{q.bid},{q.ask}", quotes),
        date=TODAY,
    )
    assert chain.forward == pytest.approx([forward(q.expiry) for q in quotes], abs=0.01)
    assert chain.discount == pytest.approx(np.exp(-RATE * chain.maturity), abs=5e-5)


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


def test_a_chain_is_immutable_and_picklable(read):
    chain = read(CLEAN)
    copy = pickle.loads(pickle.dumps(chain))
    assert copy == chain != chain[chain.is_call]
    check(chain[chain.is_call], QUOTES[::2])
    with pytest.raises(ValueError, match="read-only"):
        copy.price[0] = 0
    with pytest.raises(AttributeError):
        copy.spot = 1

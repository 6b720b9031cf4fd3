"""One market with prices by Black's formula, and its quotes as text in many layouts."""

import datetime
import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import ndtr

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
NEAR_PAIRS = [pair for pair in PAIRS if pair[0].expiry == EXPIRIES[0]]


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
    NEAR_PAIRS,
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


def check(chain, quotes=QUOTES):
    assert chain.strike.tolist() == [q.strike for q in quotes]
    assert chain.is_call.tolist() == [q.kind == "C" for q in quotes]
    assert chain.maturity.tolist() == [(q.expiry - TODAY).days / 365 for q in quotes]
    assert chain.price.tolist() == [(q.bid + q.ask) / 2 for q in quotes]
    # The prices are rounded to a cent.
    assert chain.forward == pytest.approx([forward(q.expiry) for q in quotes], abs=0.01)
    assert chain.discount == pytest.approx(np.exp(-RATE * chain.maturity), abs=1e-5)

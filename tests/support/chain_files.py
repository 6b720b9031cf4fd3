"""One small Black-Scholes market as the rows of a file, and the check that a chain holds it."""

import datetime
import math
from statistics import NormalDist

import openpyxl
import pytest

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


def dated(day, rows):
    return [["Date", *HEADER], *([day, *row] for row in rows)]


def by_symbol(*parts):
    return [["Symbol", "Bid", "Ask"]] + [
        [f"{root}{e:%y%m%d}{kind}{k * 1000:08}", bid, ask]
        for root, rows in parts
        for e, k, kind, bid, ask in rows
    ]


def by_column(*parts, name="Symbol"):
    return [[name, *HEADER], *([root, *row] for root, rows in parts for row in rows)]


def grid(label, kinds, corner="Strike"):
    columns = [(e, kind) for kind in kinds for e in (NEAR, FAR)]
    rows = [[k, *(black(DAY, e, k, kind, 80) for e, kind in columns)] for k in range(70, 91, 5)]
    return [[corner, *(label(*column) for column in columns)], *rows]


def plain(expiry, kind):
    return expiry

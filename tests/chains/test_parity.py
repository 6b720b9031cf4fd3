"""The forwards and discount factors that put-call parity implies."""

import math

import numpy as np
import pytest
from chain_files import DAY, FIRST, HEADER
from chain_layouts import CLEAN, MARKET, QUOTES, RATE, SPOT, TODAY, check, forward, stacked

from mellin import InputError


@pytest.mark.parametrize(
    ("factor", "note"), [(1, None), (1.015, "above 1"), (1.045, "above 1"), (0.95, "above 20%")]
)
def test_unusual_discount_factors_get_a_note(text, factor, note):
    chain = text([HEADER, *([*row[:3], row[3] * factor, row[4] * factor] for row in FIRST)], date=DAY)
    notes = [line for line in chain.notes if "--rate" in line]
    assert [note in line for line in notes] == ([True] if note else [])


def test_prices_in_units_of_the_underlying(read):
    lines = [
        f"ETH-{q.expiry:%d%b%y}-{q.strike}-{q.kind},{q.bid / unit},{q.ask / unit},1714766400000".upper()
        for q in QUOTES
        for unit in [forward(q.expiry) * math.exp(-RATE * (q.expiry - TODAY).days / 365)]
    ]
    chain = read("\n".join(["instrument_name,bid_price,ask_price,timestamp", *lines]), rate=RATE)
    assert chain.price == pytest.approx([(q.bid + q.ask) / 2 for q in QUOTES], 1e-5)
    assert chain.forward == pytest.approx([forward(q.expiry) for q in QUOTES], 1e-5)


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

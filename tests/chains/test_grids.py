"""Tables with a column for each expiry."""

import pandas as pd
import pytest
from chain_files import DAY, FAR, FIRST, HEADER, MARKET, NEAR, check, grid, plain

from mellin import InputError
from payoffs import read_chain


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

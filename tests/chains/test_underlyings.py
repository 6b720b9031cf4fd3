"""Quotes on different underlyings are kept apart, and weekly roots are kept together."""

import pytest
from chain_files import DAY, FIRST, HEADER, NEAR, WEEKLY, by_column, by_symbol, check, dated, market

from mellin import InputError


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

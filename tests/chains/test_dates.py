"""Dates and times to maturity: their spellings, where they stand, and those that are ambiguous."""

import numpy as np
import pytest
from chain_layouts import (
    CLEAN,
    EXPIRIES,
    MARKET,
    MIRRORED,
    NEAR_PAIRS,
    QUOTES,
    TODAY,
    UNDATED,
    check,
    stacked,
)

from mellin import InputError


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
    near = [quote for pair in NEAR_PAIRS for quote in pair]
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

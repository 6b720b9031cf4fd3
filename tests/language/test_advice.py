"""Warnings about decimal commas, and suggestions for unknown names."""

import re
import warnings

import pytest

import payoffs
from mellin.runtime.errors import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.cli import main
from payoffs.language.payoff_reader import read_payoff


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("max(S-99,5,0)", "99.5"),
        ("max(0,S-99,50)", "99.50"),
        ("=MIN(S,102,25)", "102.25"),
        ("max(0,5*S-K,0)", "0.5"),
        ("min(max(S-1,500,0), C)", "1.500"),
        (r"\max\{S_T-99,5,0\}", "99.5"),
    ],
)
def test_a_likely_decimal_comma_warns_on_every_reading(text, number):
    for _ in range(2):
        with pytest.warns(UserWarning, match=rf"write {re.escape(number)} .*column") as caught:
            payoff = read_payoff(text)
        assert [warning.filename for warning in caught] == [__file__]
    assert payoff == read_payoff(text.replace(",", ", "))


@pytest.mark.parametrize(
    "text",
    [
        "max(S-100,0)",
        "max(S-99,5)",
        "max(S-K,0,K-S)",
        "max(S-100,0,K-S)",
        "max(S-110,0,90-S)",
        "max(0,90-S,S-110)",
        "max(S-99, 5, 0)",
        "max(S-99.5,5,0)",
        "max(S-K1,5,0)",
        "min(max(S-100,0),20)",
        "IF(S>100,1,0)",
        "S in [90,110]",
    ],
)
def test_ordinary_text_does_not_warn(text):
    with warnings.catch_warnings(action="error"):
        read_payoff(text)


def test_derive_attributes_the_warning_to_its_caller():
    for _ in range(2):
        with pytest.warns(UserWarning, match="98.5") as caught:
            payoffs.derive("max(S-98,5,0)", "black_scholes")
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("action", ["default", "error"])
def test_the_command_warns_in_one_line(capsys, action):
    text = f"max(S-9{len(action)},5,0)"
    market = ["--spot", "100", "--maturity", "1", "--sigma", "0.2"]
    with warnings.catch_warnings(action=action, category=UserWarning):
        assert main(["price", text, "--model", "black_scholes", *market, "--greeks", "--json"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mellin: warning: the comma in")


@pytest.mark.parametrize(
    ("meant", "names"),
    [
        ("european_call", ["call", "Call", "CALL", "cal", "vanilla", "call option", "EuropeanCall", "euro"]),
        ("european_put", ["put", "Put", "puts", "vanilla_put", "plain vanilla put", "put_european"]),
        ("cash_or_nothing_call", ["digital", "binary", "digital_call", "cash-or-nothing", "digtal"]),
        ("cash_or_nothing_put", ["binary put", "DigitalPut", "european digital put", "cashornothingput"]),
        ("asset_or_nothing_put", ["asset digital put", "aon_put", "asset or nothing put"]),
        ("power_cash_or_nothing_call", ["power digital"]),
        ("power_put", ["powered put"]),
        ("gap_call", ["gap", "gapcall"]),
        ("log_call", ["log", "logcall"]),
        ("abs(S - K)", ["straddle"]),
        ("max(S - K1, 0) - max(S - K2, 0)", ["call spread", "bull_call_spread"]),
        *(
            (name, [name.upper(), name.replace("_", " "), name.replace("_", ""), name[:-1]])
            for name in PAYOFFS
        ),
    ],
)
def test_suggestion(meant, names):
    for name in names:
        with pytest.raises(InputError, match=re.escape(f"did you mean {meant!r}?")):
            read_payoff(name)


@pytest.mark.parametrize("name", ["american_put", "knock-out call"])
def test_no_other_product_is_suggested_for_one_that_depends_on_the_path(name):
    with pytest.raises(InputError, match=r"unknown payoff.*at maturity$"):
        read_payoff(name)


def test_an_asian_option_is_pointed_to_the_average():
    with pytest.raises(InputError, match=r"unknown payoff.*GeometricAverage"):
        read_payoff("asian call")

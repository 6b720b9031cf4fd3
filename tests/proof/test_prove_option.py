"""--prove prints only digits that are proven, and finds what an enclosure contradicts."""

import json
import math
from fractions import Fraction

import mpmath
import pytest

import payoffs
from mellin import Result
from mellin.proof.enclosure import Enclosure
from mellin.proof.proven_digits import proven_digits
from payoffs.cli import main
from payoffs.cli.prove_option import provable_claims, proven_report
from payoffs.verification.enclosure_audit import fault_of
from payoffs.verification.report import Check, Report

CALL = "price european_call --spot 100 --strike 90 --maturity 1/10 --rate 10%"
CALL += " --sigma 0.12 --nu 0.2 --theta -0.14"
PRICE = "10.99370318672905608241935"
INPUTS = tuple({"spot": "100", "strike": "90", "maturity": "0.1", "sigma": "0.2"}.items())


def between(lower, upper):
    with mpmath.workdps(50):
        return Enclosure(mpmath.mpmathify(lower), mpmath.mpmathify(upper))


def test_the_price_is_correctly_rounded(capsys):
    assert main([*CALL.split(), "--prove", "--digits", "25"]) == 0
    assert capsys.readouterr().out == PRICE + "\n"
    assert main([*CALL.split(), "--prove", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["value"], record["digits"]) == ("10.9937031867291", 15)
    assert Fraction(record["lower"]) < Fraction(PRICE) < Fraction(record["upper"])


@pytest.mark.parametrize("option", ["--greeks", "--method=series"])
def test_what_cannot_be_proven_is_not_printed(option, capsys):
    assert main([*CALL.split(), "--prove", option]) == 2
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("lower", "upper", "value", "digits"),
    [
        ("1.23449", "1.234499", "1.234", 4),
        ("1.23449", "1.23451", "1.23", 3),
        ("-9.99996e-500", "-9.99995001e-500", "-1.000e-499", 4),
        ("0.99996", "1.00004", "1.000", 4),
        ("0.9996", "1.0004", "1.00", 3),
        ("2.00001-3.00002j", "2.00002-3.00001j", "(2.000 - 3.000j)", 4),
        ("-1e-9", "1e-9", "[-1.01e-9, 1.01e-9]", 0),
    ],
)
def test_digits_on_which_the_bounds_disagree_are_left_out(lower, upper, value, digits):
    found = proven_digits(lambda _: between(lower, upper), 4)
    assert (found.value, found.digits) == (value, digits)


def test_an_undecided_last_digit_is_settled_by_a_tighter_enclosure():
    found = proven_digits(lambda n: between("1.23449" if n == 4 else "1.234501", "1.23451"), 4)
    assert found.value == "1.235"


@pytest.mark.parametrize(
    ("value", "error", "words"),
    [
        (1 + 1e-12, 2e-12, ""),
        (1 + 1e-12, 5e-13, "it is off by 1.0e-12 but claims an error of 5.0e-13"),
        (1 + 1e-9, 1e-8, "it is off by 1.0e-9, which is more than its digits allow"),
        (math.inf, math.inf, "the value is not finite"),
        (math.nan, 0.0, "the value is not finite"),
        (1.0, math.nan, "the error is not a number"),
    ],
)
def test_faults_of_a_float(value, error, words):
    assert fault_of(Result(value, error, "series"), between("1", "1.0000000000000000000001")) == words


@pytest.mark.parametrize(("method", "digits"), [("series", 15), ("float64", None)])
def test_an_error_bound_that_is_too_small_fails_the_report(method, digits):
    claims, market = provable_claims("european_call", payoffs.BlackScholes), dict(INPUTS)
    model = payoffs.BlackScholes(market.pop("sigma"))
    found = payoffs.evaluate("european_call", model, digits=digits, **market)

    def proven(answer):
        check = Check("black_scholes", "european_call", method, "ordinary", INPUTS, "agreed", answer=answer)
        return proven_report(Report(15, 0, (check,)), claims, None, lambda *_: None)

    assert proven(found).passed
    assert proven(found).as_dict()["proofs"] == {"held": 1, "failed": 0, "unproven": 0}
    overconfident = proven(Result(found.value, 0.0, found.method))
    assert not overconfident.passed
    assert "by the enclosure, it is off by" in str(overconfident)


@pytest.mark.sweep
@pytest.mark.parametrize("model", ["vg", "black_scholes", "nig", "fmls", "bilateral_gamma"])
def test_verify_with_proofs(model, capsys):
    assert (
        main(
            ["verify", "european_put", "--model", model, "--prove", "--digits", "15", "--jobs", "2", "--json"]
        )
        == 0
    )
    record = json.loads(capsys.readouterr().out)
    prices = (
        row for row in record["agreement"] if row["method"] in ("formula", "series", "contour", "float64")
    )
    assert record["proofs"] == {
        "held": sum(row["agreed"] for row in prices),
        "failed": 0,
        "unproven": 0,
    }


def test_the_value_of_a_series_is_correctly_rounded(capsys):
    command = "series gamma(s)*x**-s --contour s=1/2 --set x=3/10 --prove --digits 25"
    assert main(command.split()) == 0
    assert capsys.readouterr().out.endswith("value: 0.7408182206817178660668738\n")

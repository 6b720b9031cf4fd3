"""Partial sums, and the expansion at the money forward, as a user computes them with `lambdify`."""

import csv
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from lambdified import lambdified
from references import DATA

import payoffs
from mellin import InputError
from payoffs import derive, price
from payoffs.cli import main
from payoffs.models.base import parameters_by_name

# Each model has a maturity, and a number of terms that gives six digits there.
MODELS = [
    (payoffs.VarianceGamma(0.2, 0.3, -0.14), 0.7, 30),
    (payoffs.SymmetricVarianceGamma(0.2, 0.3), 0.7, 10),
    (payoffs.BlackScholes(0.25), 0.7, 1),
    (payoffs.NormalInverseGaussian(15, -5, 0.5), 0.9, 35),
    # 1/Γ is at a pole in some terms of the next two.
    (payoffs.FiniteMomentLogStable(0.15, 1.5), 0.7, 10),
    (payoffs.BilateralGamma(2, 3.3, 12, 18), 0.5, 45),
    (payoffs.Merton(0.15, 0.5, -0.1, 0.2), 0.7, 8),
    (payoffs.Kou(0.16, 1, 0.4, 10, 5), 0.4, 14),
    pytest.param(payoffs.CGMY(1, 3, 5, 0.4137), 0.002, 17, marks=pytest.mark.slow),
    pytest.param(
        payoffs.TemperedStable(0.5, 0.7, 3, 5, 0.41421, 0.31831), 0.002, 17, marks=pytest.mark.sweep
    ),
]


def values_of(model, maturity, **others):
    return {"S": 100, "tau": maturity, "r": 0.03, "q": 0.01, "d": 0.01, **parameters_by_name(model), **others}


def market_of(maturity, strike):
    return {"spot": 100, "strike": strike, "maturity": maturity, "rate": 0.03, "dividend": 0.01}


@pytest.mark.parametrize(("model", "maturity", "count"), MODELS)
def test_the_partial_sums_converge_to_the_price(model, maturity, count):
    formula, values = derive("european_call", model), values_of(model, maturity, K=105)
    expected = price("european_call", model, **market_of(maturity, 105))
    first, last = formula.partial_sum(2), formula.partial_sum(count)
    assert not first.has(sympy.Sum)
    assert not last.has(sympy.oo)
    assert last.free_symbols <= formula.as_sympy().free_symbols
    assert lambdified(first, values) == pytest.approx(float(lambdified(first, values, 20)), 1e-10)
    assert lambdified(last, values) == pytest.approx(expected, 1e-6)
    assert count == 1 or lambdified(first, values) != pytest.approx(expected, 1e-6)


def test_a_partial_sum_takes_arrays_and_can_be_evaluated():
    model = payoffs.Kou(0.16, 1, 0.4, 10, 5)
    values, total = values_of(model, 0.4, K=105), derive("european_call", model).partial_sum(2)
    (spot,) = (symbol for symbol in total.free_symbols if symbol.name == "S")
    of_spot = total.subs({symbol: values[symbol.name] for symbol in total.free_symbols - {spot}})
    assert sympy.lambdify(spot, of_spot)(np.array([90.0, 100.0]))[1] == pytest.approx(
        lambdified(total, values), 1e-12
    )
    assert float(of_spot.subs(spot, 100).evalf()) == pytest.approx(lambdified(total, values), 1e-12)


@pytest.mark.parametrize("longest", [3, pytest.param(15, marks=pytest.mark.slow)])
def test_the_truncated_values_of_the_paper(longest):
    """The paper stops each index at n, which for an index that starts at 0 is n + 1 values.

    Its European options have one index that starts at 1, so their order of terms is not ours.
    """
    with (DATA / "paper_tables.csv").open() as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["method"] == "series" and "european" not in row["payoff"]
        ]
    rows = [row for row in rows if int(row["truncation"]) <= longest and row["spot"] != "atm"]
    assert len(rows) >= 12
    for row in rows:
        formula = derive(row["payoff"], "vg" if float(row["theta"]) else "symmetric_vg")
        values = {
            "S": row["spot"],
            "K": 4000,
            "r": 0.01,
            "sigma": 0.2,
            "nu": 0.85,
            "theta": row["theta"],
            "q": 0,
            "d": 0,
        }
        found = lambdified(
            formula.partial_sum(int(row["truncation"]) + 1),
            values | {"tau": float(Fraction(row["maturity"]))},
            25,
        )
        assert float(found) == pytest.approx(float(row["recomputed"]), rel=1e-9), row


@pytest.mark.parametrize("count", [0, 1001, 2.5, True, "3"])
def test_the_number_of_terms_is_checked(count):
    with pytest.raises(InputError, match="whole number from 1 to 1000"):
        derive("european_call", "vg").partial_sum(count)


def test_an_integral_has_no_terms():
    for call in lambda formula: formula.partial_sum(3), lambda formula: formula.at_the_money_forward():
        with pytest.raises(InputError, match="no series was found, since Meixner"):
            call(derive("european_call", "meixner"))


def cut_short(expression, count):
    return expression.replace(
        sympy.Sum, lambda term, *limits: sympy.Sum(term, *((n, a, a + count) for n, a, _ in limits))
    )


@pytest.mark.parametrize("payoff", ["european_call", "european_put"])
@pytest.mark.parametrize(
    ("model", "maturity"),
    [
        (payoffs.VarianceGamma(0.2, 0.3, -0.14), 0.7),
        (payoffs.VarianceGamma(0.2, 0.3, 0.1), 0.7),
        (payoffs.NormalInverseGaussian(15, -5, 0.5), 0.9),
        (payoffs.BilateralGamma(2.1, 3.3, 12, 18), 0.5),
        (payoffs.Merton(0.15, 0.5, -0.1, 0.2), 0.7),
    ],
)
def test_a_skewed_model_at_the_money_forward(payoff, model, maturity):
    forward, values = derive(payoff, model).at_the_money_forward(), values_of(model, maturity)
    expected = price(payoff, model, **market_of(maturity, 100 * math.exp(0.02 * maturity)))
    assert not {"K", "r"} & {symbol.name for symbol in forward.series.free_symbols}
    assert lambdified(cut_short(forward.series, 50), values) == pytest.approx(expected, 1e-9)
    assert lambdified(forward.leading, values) == pytest.approx(expected, 0.15)


def test_the_volatility_of_a_skewed_model():
    forward = derive("european_call", "vg").at_the_money_forward()
    value = price("european_call", payoffs.VarianceGamma(0.2, 0.3, -0.14), spot=100, strike=100, maturity=0.7)
    assert forward.implied_volatility(value, spot=100, maturity=0.7, nu=0.3, theta=-0.14) == pytest.approx(
        0.2, 0.03
    )
    symmetric = derive("european_call", "symmetric_vg").at_the_money_forward()
    at_zero = forward.implied_volatility(7, spot=100, maturity=0.7, nu=0.3, theta=0)
    assert at_zero == pytest.approx(symmetric.implied_volatility(7, spot=100, maturity=0.7, nu=0.3), 1e-14)
    with pytest.raises(InputError, match="cannot be solved for a scale"):
        derive("european_call", "bilateral_gamma").at_the_money_forward().implied_volatility(7)


def test_a_greek_has_its_partial_sums_where_a_reciprocal_gamma_vanishes():
    model, market = payoffs.FiniteMomentLogStable(0.15, 1.5), market_of(0.33, 95)
    terms, values = (
        derive("european_call", model).greek("d_alpha").partial_sum(16),
        values_of(model, 0.33, K=95),
    )
    expected = payoffs.greeks("european_call", model, **market)["d_alpha"]
    assert lambdified(terms, values) == pytest.approx(expected, 1e-10)
    assert float(lambdified(terms, values, 20)) == pytest.approx(expected, 1e-10)


@pytest.mark.slow
def test_there_are_no_partial_sums_where_the_formula_is_a_limit(capsys):
    market = {"spot": 100, "strike": 60, "maturity": 0.1}
    at_a_half, apart = (derive("european_call", payoffs.CGMY(0.1, 1, 2, Y), at=market) for Y in (0.5, 0.437))
    assert "only as a limit" in " ".join(str(at_a_half).split())
    assert "loses" not in str(at_a_half)
    assert "loses" in str(apart)
    assert apart.partial_sum(2).free_symbols
    with pytest.raises(ValueError, match="no such partial sum"):
        at_a_half.partial_sum(3)
    line = "derive european_call --model cgmy --C .1 --G 1 --M 2 --Y .5 --terms 3"
    line += " --spot 100 --strike 60 --maturity .1"
    assert main(line.split()) == 2
    assert "no such partial sum" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "values", "has_volatility"),
    [
        (payoffs.BlackScholes(0.2), {"sigma": 0.2}, False),
        (payoffs.FiniteMomentLogStable(0.2, 1.7), {"sigma": "1/5"}, False),
        (payoffs.VarianceGamma(0.2, 0.85, 0), {"theta": 0}, True),
        (payoffs.VarianceGamma(0.2, 0.33, -0.02), {"maturity": "nu"}, True),
        (payoffs.VarianceGamma(0.2, 0.85, -0.02), {"rate": 0.03, "dividend": 0.01}, True),
    ],
)
@pytest.mark.slow
def test_a_special_case_at_the_money_forward(model, values, has_volatility):
    forward = derive("european_call", model).subs(values).at_the_money_forward()
    expected = price("european_call", model, **market_of(0.33, 100 * math.exp(0.02 * 0.33)))
    numbers = values_of(model, 0.33)
    first_terms = forward.series.replace(
        sympy.Sum, lambda term, *limits: sympy.Sum(term, *((n, a, a + 15) for n, a, _ in limits))
    )
    assert float(
        first_terms.subs({s: numbers[s.name] for s in first_terms.free_symbols}).doit()
    ) == pytest.approx(expected, 1e-6)
    assert lambdified(forward.leading, numbers) == pytest.approx(expected, 0.15)
    assert (forward.volatility is not None) == has_volatility


def test_the_strike_of_the_forward_cannot_be_substituted():
    with pytest.raises(ValueError, match="the strike is the forward"):
        derive("european_call", "black_scholes").subs({"strike": 100}).at_the_money_forward()

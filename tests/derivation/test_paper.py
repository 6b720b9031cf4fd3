"""The derived terms against those printed in the paper, which are typed here and nowhere else."""

import csv
from itertools import product
from pathlib import Path

import pytest
import sympy
from sympy import Rational, exp, factorial, gamma, log, pi, sqrt

from payoffs.formula import derive
from payoffs.generation.in_memory import truncated_price

HALF = Rational(1, 2)
K, r, tau, sigma, nu = Rational(41, 10), Rational(3, 100), Rational(13, 11), Rational(2, 7), Rational(5, 9)
THETA = Rational(-1, 8)
F, alpha, sigma_nu = K * exp(-r * tau), tau / nu - HALF, sigma * sqrt(nu / 2)
LAST = 3
INDICES = range(LAST + 1)


def moneyness(spot, theta=0):
    return log(spot / K) + (r + log(1 - theta * nu - sigma**2 * nu / 2) / nu) * tau


def formula_1(k, scale, n2s, n1s=INDICES):
    """Formula 1 with n2 from 0, Formula 2 with n2 from 1, and F times Formula 4 with n2 = 0 alone."""
    terms = []
    for n1, n2 in product(n1s, n2s):
        regular = (
            gamma((n2 - n1 + 1) * HALF + alpha) / gamma((n2 - n1) * HALF + 1) * (-k / scale) ** n1 * scale**n2
        )
        singular = gamma(-2 * n1 - n2 - 1 - 2 * alpha) / gamma(-n1 + HALF - alpha)
        singular *= (-k / scale) ** (2 * n1 + 1 + 2 * alpha) * (-k) ** n2
        terms += [(-1) ** n1 / factorial(n1) * term for term in (regular, 2 * singular)]
    return [F / (2 * gamma(tau / nu)) * term for term in terms]


def formula_5(k, theta):
    tilt = theta / sigma**2
    q = (1 / sigma_nu**2 + tilt**2) / 4
    halves = ((n, (n + 1) * HALF) for n in INDICES)
    terms = [gamma(h) * gamma(h + alpha) * q ** (-h - alpha) * tilt**n / factorial(n) for n, h in halves]
    for n1, n2 in product(INDICES, INDICES):
        weight, order = 2 * (-1) ** n1 * tilt**n2 / (factorial(n1) * factorial(n2)), 2 * n1 + n2 + 1
        terms.append(weight * gamma(alpha - n1) / -order * (-k) ** order * q ** (n1 - alpha))
        terms.append(weight * gamma(-alpha - n1) / (-order - 2 * alpha) * (-k) ** (order + 2 * alpha) * q**n1)
    front = exp(-r * tau) / (2 ** (2 + 2 * alpha) * sqrt(pi) * sigma_nu ** (1 + 2 * alpha) * gamma(tau / nu))
    return [front * term for term in terms]


def log_call(k):
    terms = [gamma(1 + alpha) * sigma_nu + sqrt(pi) / 2 * gamma(HALF + alpha) * k]
    for n, shift in product(INDICES, (0, alpha)):
        order = 2 * n + 2 * shift + 2
        size = (
            gamma(alpha - 2 * shift - n)
            / (order * (order - 1))
            * (-k) ** order
            * (2 * sigma_nu) ** (1 - order)
        )
        terms.append((-1) ** n / factorial(n) * size)
    return [exp(-r * tau) / (sqrt(pi) * gamma(tau / nu)) * term for term in terms]


def terms_of(expression):
    """The terms of an expression, with each index run up to LAST."""
    if isinstance(expression, sympy.Sum):
        points = product(*(range(start, LAST + 1) for _, start, _ in expression.limits))
        return [
            expression.function.xreplace(dict(zip(expression.variables, map(sympy.S, p), strict=True)))
            for p in points
        ]
    if not expression.has(sympy.Sum):
        return [expression]
    if expression.is_Add:
        closed = sympy.Add(*(part for part in expression.args if not part.has(sympy.Sum)))
        return [closed, *(term for part in expression.args if part.has(sympy.Sum) for term in terms_of(part))]
    [series] = [factor for factor in expression.args if factor.has(sympy.Sum)]
    return [expression / series * term for term in terms_of(series)]


def at_market(expression, spot, dividend="q", theta=0):
    values = {"S": spot, "K": K, "r": r, dividend: 0, "tau": tau, "sigma": sigma, "nu": nu, "theta": theta}
    return expression.xreplace({symbol: sympy.S(values[symbol.name]) for symbol in expression.free_symbols})


def derived(payoff, branch, spot, theta=0):
    """The terms out of (0), in (1) or at (2) the money."""
    pieces = derive(payoff, "vg" if theta else "symmetric_vg").as_sympy()
    return [
        at_market(term, spot, "d" if theta else "q", theta) for term in terms_of(pieces.args[branch].expr)
    ]


def assert_same_terms(found, printed):
    found, printed = (sorted(float(t.evalf(25)) for t in terms if t != 0) for terms in (found, printed))
    assert found == pytest.approx(printed, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("payoff", "n2s", "scale", "forward"),
    [
        ("asset_or_nothing_call", INDICES, 1, [5]),
        ("european_call", INDICES[1:], 1, [5 - F]),
        ("cash_or_nothing_call", [0], 1 / K, [exp(-r * tau)]),
    ],
    ids=["formula 1", "formula 2", "formula 4"],
)
def test_symmetric_formulas(payoff, n2s, scale, forward):
    out = formula_1(moneyness(3), sigma_nu, n2s)
    assert_same_terms(derived(payoff, 0, 3), [scale * term for term in out])
    mirrored = formula_1(moneyness(5), -sigma_nu, n2s)
    assert_same_terms(derived(payoff, 1, 5), [*map(sympy.S, forward), *(-scale * term for term in mirrored)])
    at = formula_1(sympy.S.Zero, sigma_nu, n2s, n1s=[0])
    assert_same_terms(derived(payoff, 2, 4), [scale * term for term in at])


def test_formula_5():
    out, mirrored = formula_5(moneyness(3, THETA), THETA), formula_5(-moneyness(5, THETA), -THETA)
    assert_same_terms(derived("cash_or_nothing_call", 0, 3, THETA), out)
    assert_same_terms(derived("cash_or_nothing_call", 1, 5, THETA), [exp(-r * tau), *(-t for t in mirrored)])
    assert_same_terms(derived("cash_or_nothing_call", 2, 4, THETA), formula_5(sympy.S.Zero, THETA))


def test_log_call():
    assert_same_terms(derived("log_call", 0, 3), log_call(moneyness(3)))
    assert_same_terms(derived("log_call", 2, 4), log_call(sympy.S.Zero))


def test_formula_3_and_its_leading_term():
    """The paper approximates ω by -σ²/2 here, and the series keeps it."""
    forward = derive("european_call", "symmetric_vg").at_the_money_forward()
    found = [at_market(term, F) for term in terms_of(forward.series)]
    assert_same_terms(found, formula_1(tau * sympy.log(1 - sigma**2 * nu / 2) / nu, sigma_nu, INDICES[1:]))
    leading = F / sqrt(2 * pi) * gamma(HALF + tau / nu) / gamma(tau / nu) * sigma * sqrt(nu)
    assert_same_terms([at_market(forward.leading, F)], [leading])


def test_implied_volatility():
    estimate = derive("european_call", "symmetric_vg").at_the_money_forward().implied_volatility
    printed = sqrt(2 * pi / nu) * gamma(tau / nu) / gamma(HALF + tau / nu) * 7 / 100
    assert estimate(7, spot=100, maturity=tau, nu=nu) == pytest.approx(float(printed), rel=1e-14)
    brenner = derive("european_put", "black_scholes").at_the_money_forward().implied_volatility
    assert brenner(7, spot=100, maturity=2) == pytest.approx(float(sqrt(pi) * 7 / 100), rel=1e-14)


def test_the_series_rows_of_the_tables():
    with (Path(__file__).parents[1] / "data" / "paper_tables.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "series"]
    assert len(rows) == 172
    for row in rows:
        skew = {"theta": row["theta"]} if float(row["theta"]) else {}
        market = {"spot": row["spot"], "maturity": row["maturity"], "strike": 4000, "rate": 0.01}
        formula = derive(row["payoff"], "vg" if skew else "symmetric_vg")
        value = truncated_price(formula, market | skew | {"sigma": 0.2, "nu": 0.85}, int(row["truncation"]))
        assert value == pytest.approx(float(row["recomputed"]), rel=1e-9, abs=0), row

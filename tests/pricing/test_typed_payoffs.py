"""Random payoffs from the grammar, against SciPy's quadrature of a plain Python version of each."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from random_payoffs import random_parameters, random_payoff
from scipy import integrate, special

import payoffs
from payoffs.language.payoff_reader import read_payoff

SIGMA, NU, THETA, TAU, RATE = 0.2, 0.15, -0.1, 0.67, 0.03
MODEL = payoffs.VarianceGamma(SIGMA, NU, THETA)
DRIFT = (RATE + math.log(1 - THETA * NU - SIGMA**2 * NU / 2) / NU) * TAU


def density(x):
    a, root = TAU / NU, math.sqrt(2 * SIGMA**2 / NU + THETA**2)
    norm = 2 / (NU**a * math.sqrt(2 * math.pi) * SIGMA * math.gamma(a))
    bessel = special.kv(a - 0.5, root * abs(x) / SIGMA**2)
    return norm * math.exp(THETA * x / SIGMA**2) * (abs(x) / root) ** (a - 0.5) * bessel


def by_quadrature(payoff, values):
    """The range is cut at the plain levels; a fine partition and adaptive refinement find any other."""

    def integrand(x):
        return payoff.pays({"S": math.exp(DRIFT + x), **values}) * density(x)

    edges = np.union1d(np.linspace(-4, 4, 81), np.log([1, values["K"], values["L"], values["U"]]) - DRIFT)
    parts = [
        integrate.quad(integrand, a, b, epsabs=1e-12, epsrel=1e-11, limit=80) for a, b in pairwise(edges)
    ]
    return math.exp(-RATE * TAU) * sum(value for value, _ in parts)


def check(seed):
    generator = random.Random(seed)
    payoff = random_payoff(generator)
    names = [parameter.name for parameter in read_payoff(payoff.text).parameters]
    for _ in range(2):
        values = random_parameters(generator)
        given = {name: values[name] for name in names}
        price = payoffs.price(payoff.text, MODEL, spot=1, maturity=TAU, rate=RATE, **given)
        assert price == pytest.approx(by_quadrature(payoff, values), rel=1e-8, abs=1e-9), (payoff.text, given)


@pytest.mark.parametrize("seed", range(25))
def test_random_payoffs(seed):
    check(seed)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(25, 400))
def test_many_random_payoffs(seed):
    check(seed)


def test_every_order_of_the_breakpoints():
    text, market = "max(S - K1, 0) * (S < K2) + max(K3 - S, 0)", {"spot": 100, "maturity": 0.4}
    k1, k2, k3 = np.meshgrid(*[[80.0, 100, 125]] * 3)
    calls = payoffs.price("european_call", MODEL, strike=k1, **market)
    beyond = payoffs.price("gap_call", MODEL, strike=k1, trigger=np.maximum(k1, k2), **market)
    expected = calls - beyond + payoffs.price("european_put", MODEL, strike=k3, **market)
    assert payoffs.price(text, MODEL, K1=k1, K2=k2, K3=k3, **market) == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize(
    "name", ["E", "N", "I", "gamma", "beta", "lambda", "maximum", "power", "terms", "Step", "self", "price"]
)
def test_any_name_is_a_plain_parameter(name):
    market = {"spot": 100, "maturity": 0.4}
    expected = payoffs.price("european_call", MODEL, strike=95, **market)
    for digits in None, 15:
        found = payoffs.price(f"max(S - {name}, 0)", MODEL, digits=digits, **{name: 95}, **market)
        assert float(found) == pytest.approx(expected, 1e-10)


def test_a_formula_prices_under_its_own_model_only():
    formula, market = (
        payoffs.derive("abs(S - K)", payoffs.VarianceGamma),
        {"spot": 100, "maturity": 1, "K": 90},
    )
    assert payoffs.price(formula, MODEL, **market) == payoffs.price("abs(S - K)", MODEL, **market)
    with pytest.raises(ValueError, match="derived for VarianceGamma"):
        payoffs.price(formula, payoffs.BlackScholes(0.2), **market)

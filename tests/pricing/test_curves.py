"""Curved payoffs: those whose transform is a ratio of Gammas."""

import math
import random

import mpmath
import numpy as np
import pytest
import sympy
from differences import assert_greeks
from random_markets import DRAWS, LEVY_DRAWS, log_uniform, option
from references import cases
from scipy.integrate import quad

import payoffs
from mellin import AccuracyError, InputError

BLACK = payoffs.BlackScholes(0.3)
MARKET = {"spot": 100, "maturity": 0.8, "rate": 0.04, "dividend": 0.01}
CURVES = [
    ("max(K - S, 0)^p * S", {"p": 0.3}, lambda s: max(95 - s, 0) ** 0.3 * s),
    ("max((S/K)^a - 1, 0)^p", {"a": 2.5, "p": 1.2}, lambda s: max((s / 95) ** 2.5 - 1, 0) ** 1.2),
    ("sqrt(S^2 + K^2) - S", {}, lambda s: math.hypot(s, 95) - s),
    ("(1 + S/K)^g", {"g": 0.6}, lambda s: (1 + s / 95) ** 0.6),
    ("log(K + S) + max(S - K, 0)", {}, lambda s: math.log(95 + s) + max(s - 95, 0)),
    ("S^2 * exp(-(K/S)^3)", {}, lambda s: s * s * math.exp(-((95 / s) ** 3))),
    ("tanh(a*log(S/K))", {"a": 7}, lambda s: math.tanh(7 * math.log(s / 95))),
]


def against_the_normal_density(pays):
    deviation = 0.3 * math.sqrt(0.8)
    median = 100 * math.exp(0.03 * 0.8 - deviation**2 / 2)

    def integrand(w):
        return (
            pays(median * math.exp(deviation * w))
            * math.exp(-w * w / 2 - 0.04 * 0.8)
            / math.sqrt(2 * math.pi)
        )

    level = math.log(95 / median) / deviation
    return sum(quad(integrand, level, end, epsabs=0, epsrel=1e-12)[0] * np.sign(end) for end in (-12, 12))


def test_reference_prices():
    for number, case in enumerate(cases("smooth_payoffs")):
        result = case.evaluate()
        assert case.miss(result.value)[0] <= result.error <= 1e-10 * result.value
        if number % 3 == 0:
            assert case.miss(case.evaluate(digits=20).value)[1] < 1e-17


@pytest.mark.parametrize(("text", "values", "pays"), CURVES, ids=[row[0] for row in CURVES])
def test_the_evaluator_and_the_printed_integral_give_the_expectation(text, values, pays):
    expected = against_the_normal_density(pays)
    assert payoffs.price(text, BLACK, K=95, **values, **MARKET) == pytest.approx(expected, 1e-10)
    numbers = {"S": 100, "tau": 0.8, "r": 0.04, "q": 0.01, "sigma": 0.3, "K": 95} | values
    formula = payoffs.derive(text, BLACK).as_sympy()
    formula = formula.xreplace({symbol: sympy.Float(numbers[symbol.name]) for symbol in formula.free_symbols})

    def integrated(integrand, limits):
        function = sympy.lambdify(limits[0], integrand, "scipy")
        return quad(lambda u: function(u).real, -40, 40, points=[0], epsabs=1e-13)[0]

    assert float(formula.replace(sympy.Integral, integrated)) == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize(("a", "g"), [(-3, -1.5), (2, 0), (1, 3), (0.5, 4.7), (-2, 1.3), (40, 0.025)])
def test_a_symbolic_slope_and_exponent_may_have_either_sign(a, g):
    expected = against_the_normal_density(lambda s: (1 + (s / 95) ** a) ** g)
    assert payoffs.price("(1 + (S/K)^a)^g", BLACK, K=95, a=a, g=g, **MARKET) == pytest.approx(expected, 1e-10)


@pytest.mark.sweep
def test_whole_powers_are_the_piecewise_payoffs_under_a_heavy_tail_and_at_the_cusp():
    heavy, cusped = payoffs.FiniteMomentLogStable(0.2, 1.6), payoffs.VarianceGamma(0.2, 0.5, -0.02)
    for model, market in (heavy, MARKET), (cusped, {"spot": 100, "maturity": 0.01}):
        for side in "S - K", "K - S":
            expected = payoffs.price(f"max({side}, 0)^2", model, K=[70, 100, 130], **market)
            found = payoffs.price(f"max({side}, 0)^p", model, K=[70, 100, 130], p=2, **market)
            assert found == pytest.approx(expected, 2e-10, abs=0)


def test_greeks():
    model = payoffs.Kou(0.15, 1, 0.4, 12, 8)
    assert_greeks("max(K - S, 0)^1.5 + 1/(1 + (K/S)^a)", model, MARKET | {"K": 95, "a": 20})


def test_a_module_prices_a_curve_and_says_that_it_has_no_series():
    module = {}
    exec(payoffs.derive("1 - exp(-S/K)", "vg").to_python(), module)
    market = {"spot": 100, "maturity": 0.1, "rate": 0.1, "sigma": 0.12, "nu": 0.2, "theta": -0.14, "K": 80}
    assert module["price"](**market) == pytest.approx(0.709546106169493031, 1e-10)
    assert module["price"](**market | {"maturity": 0}) == pytest.approx(1 - math.exp(-1.25))
    assert module["price"](method="formula", **market) == pytest.approx(0.709546106169493031, 1e-10)
    with pytest.raises(AccuracyError, match="no series was found"):
        module["price"](method="series", **market)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("exp(S/K)", "an exponent can depend"),
        ("1/(S - K)", "divides by a difference"),
        ("sqrt(S - K)", "cannot be cut off"),
        ("exp(-S/K)*(S > H)", "cannot be cut off"),
        ("log(S)/(1 + S)", "not by a logarithm"),
        ("1/((1 + S)*(2 + S))", "different curves"),
        ("log(1 + S/K)^2", "has no powers"),
        ("tanh(S)", "argument of tanh"),
    ],
)
def test_what_is_outside_the_class_is_refused_by_its_fault(text, fault):
    with pytest.raises(InputError, match=f"outside the class of payoffs: .*{fault}"):
        payoffs.derive(text, "vg")


def test_an_infinite_moment_is_refused():
    with pytest.raises(InputError, match=r"E\[S\^30\].*infinite"):
        payoffs.price("max(S - K, 0)^p", payoffs.VarianceGamma(0.2, 0.5), K=100, p=30, **MARKET)


def test_tanh_is_still_a_name_for_a_parameter():
    assert payoffs.price("tanh*S", BLACK, tanh=2, spot=3, maturity=1) == pytest.approx(6)


@pytest.mark.sweep
def test_verification_by_fourier_inversion():
    assert payoffs.verify("(1 + (S/K)^a)^g", "kou", digits=8).passed


@pytest.mark.sweep
@pytest.mark.parametrize("text", sorted({case.payoff for case in cases("smooth_payoffs")}))
def test_verification_of_the_reference_payoffs(text):
    assert payoffs.verify(text, "vg", digits=20).passed


@pytest.mark.sweep
def test_floats_are_within_their_bounds_at_extreme_markets():
    generator = random.Random(1)
    for _ in range(400):
        _, model, drawn = option(generator, generator.choice([*DRAWS, *LEVY_DRAWS]))
        market = {name: drawn[name] for name in ("spot", "maturity", "rate", "dividend")}
        market["K"] = drawn.get("trigger") or drawn["strike"] ** (1 / drawn.get("power", 1))
        text = generator.choice(
            ["max(K - S, 0)^a", "tanh(a*log(S/K))", "(1 + S/K)^(-a)", "1 - exp(-(S/K)^a)"]
        )
        market["a"] = log_uniform(generator, 0.1, 30)
        found = payoffs.evaluate(text, model, **market)
        with mpmath.workdps(30):
            assert abs(found.value - payoffs.price(text, model, digits=16, **market)) <= found.error + 1e-300


@pytest.mark.parametrize(
    ("text", "pays"),
    [
        ("log(1 + w*(S/K - 1))", lambda s: math.log(0.7 + 0.3 * s / 95)),
        ("sqrt(w*S^2 + (1 - w)*K^2)", lambda s: math.sqrt(0.3 * s * s + 0.7 * 95**2)),
        ("sqrt(max((1 - w)*S - 0.7*K, 0))", lambda s: math.sqrt(0.7 * max(s - 95, 0))),
        ("exp(-(1 - w)*S/K)", lambda s: math.exp(-0.7 * s / 95)),
        ("log(w*S/(S + K)^2)", lambda s: math.log(0.3 * s / (s + 95) ** 2)),
    ],
)
def test_weights_and_logarithms_of_products(text, pays):
    found = payoffs.price(text, BLACK, K=95, w=0.3, **MARKET)
    assert found == pytest.approx(against_the_normal_density(pays), 1e-10)


def test_a_weight_or_a_factor_of_the_wrong_sign_is_refused():
    with pytest.raises(InputError, match=r"need K\*\(1 - w\)/w > 0"):
        payoffs.price("log(1 + w*(S/K - 1))", BLACK, K=95, w=1.5, **MARKET)
    with pytest.raises(InputError, match="not positive"):
        payoffs.price("log(-S/(S + K))", BLACK, K=95, **MARKET)


def test_an_integral_is_printed_after_its_denominator():
    formula = payoffs.derive("tanh(a*log(S/K))", BLACK)
    assert "exp(-r·τ)/a · ∫" in str(formula)
    assert r"{a} \int" in formula.latex()

"""Options on two assets."""

import math
import random
import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from differences import assert_greeks
from random_markets import log_uniform
from references import cases
from scipy.integrate import quad
from scipy.special import ndtr

import payoffs
from mellin import AccuracyError, InputError
from mellin.numerics.summation.convergence import converges
from mellin.runtime.joint import region_parts
from payoffs.cli import main
from payoffs.derivation.joint import quadrant_series
from payoffs.verification.sweep import verify_evaluator

VG = payoffs.BivariateVarianceGamma(0.2, 0.3, 0.45, 0.35, -0.1, 0.05)
BLACK = payoffs.BivariateBlackScholes(0.2, 0.3, -0.4)
MARKET = {"spot1": 101, "spot2": 97, "maturity": 0.7, "rate": 0.03, "dividend1": 0.01, "dividend2": 0.02}
DIGITAL, CORRELATION = "(S1 > K1) * (S2 > K2)", "max(S2 - K2, 0) * (S1 > K1)"


def value_of(formula, **numbers):
    value = formula.as_sympy()
    return value.xreplace({symbol: sympy.Float(numbers[symbol.name]) for symbol in value.free_symbols})


def test_reference_prices():
    for case in cases("two_assets"):
        result = case.evaluate()
        assert case.miss(result.value)[0] <= result.error + 1e-12 * result.value
        assert result.error <= 1e-10 * result.value


@pytest.mark.parametrize(
    "row", [3, 19, 24, 32, *(pytest.param(n, marks=pytest.mark.sweep) for n in (27, 31, 35))]
)
def test_twenty_digits(row):
    case = cases("two_assets")[row]
    result = case.evaluate(digits=20)
    assert case.miss(result.value)[1] < 1e-12
    assert result.error < 1e-20 * result.value


def test_black_scholes_gives_the_formula_of_margrabe():
    formula = payoffs.derive("max(S1 - S2, 0)", payoffs.BivariateBlackScholes)
    assert "V = S1·exp(-q1·τ)·N(d_1) - S2·exp(-q2·τ)·N(d_2)" in str(formula)
    deviation = math.sqrt((0.2**2 + 0.3**2 + 2 * 0.4 * 0.2 * 0.3) * 0.7)
    first, second = 101 * math.exp(-0.007), 97 * math.exp(-0.014)
    d = math.log(first / second) / deviation + deviation / 2
    found = value_of(formula, S1=101, S2=97, tau=0.7, q1=0.01, q2=0.02, sigma1=0.2, sigma2=0.3, rho=-0.4)
    assert float(found) == pytest.approx(first * ndtr(d) - second * ndtr(d - deviation), 1e-13)


def test_the_spread_of_hurd_and_zhou_by_the_evaluator_and_by_its_printed_transform():
    pair, formula = payoffs.BivariateBlackScholes(0.2, 0.1, 0.5), payoffs.derive("max(S1 - S2 - K, 0)", BLACK)
    market = {"spot1": 100, "spot2": 96, "maturity": 1, "rate": 0.1, "dividend1": 0.05, "dividend2": 0.05}
    assert payoffs.price(formula, pair, K=2, **market) == pytest.approx(7.542323895849, 1e-12)
    assert "Γ(z_1 + z_2 - 1)/Γ(z_1 + 1)" in str(formula)
    value = value_of(
        formula, S1=100, S2=96, K=2, tau=1, r=0.1, q1=0.05, q2=0.05, sigma1=0.2, sigma2=0.1, rho=0.5
    )
    inner, outer = sorted(value.atoms(sympy.Integral), key=lambda integral: integral.count(sympy.Integral))
    # The variables are turned so that the poles, which are close to the lines, lie along the axes.
    t = np.arange(-7.5, 7.5, 0.03)
    nodes, weights = np.sinh(t) / 20, np.cosh(t) / 20 * 0.03
    integrand = sympy.lambdify([outer.variables[-1], inner.variables[0]], inner.function, "scipy")
    total = weights @ np.nan_to_num(integrand(nodes[:, None] - nodes, nodes)).real @ weights
    assert float(value.xreplace({outer: outer.function.xreplace({inner: total})})) == pytest.approx(
        7.5423239, 1e-6
    )


@pytest.mark.parametrize(("k1", "k2"), [(100.5, 108), (106, 90), (112, 96), (92, 97.7)])
def test_the_series_of_a_wedge_holds_with_its_corner_on_any_side(k1, k2):
    pair = payoffs.BivariateVarianceGamma(0.2, 0.3, 0.45, -0.1)
    arguments = MARKET | {"K1": k1, "K2": k2, "spot1": 100.6 if k1 != 106 else 105}
    for model in pair, BLACK:
        series = payoffs.price(DIGITAL, model, method="formula", digits=8, **arguments)
        assert float(series) == pytest.approx(payoffs.price(DIGITAL, model, **arguments), 1e-8)


@pytest.mark.parametrize(
    ("a", "rho", "tilt"),
    [("0.6", "0.5", "0.1"), ("0.64", "0.5", "0.1"), ("0.01", "0.5", "0.97"), ("0.01", "0.5", "1.03")],
)
def test_the_printed_region_of_convergence_is_that_of_horns_test(a, rho, tilt):
    point = list(map(sympy.Rational, (a, 1, rho, tilt, tilt)))
    values = dict(zip(quadrant_series.wedge_arguments(True), point, strict=True)) | {
        quadrant_series.SHAPE: sympy.Rational(97, 131)
    }
    assert all(quadrant_series.wedge_convergence(*point)) == converges(
        quadrant_series.wedge_series(True), values
    )


def test_the_formula_refuses_a_market_outside_its_region():
    with pytest.raises(AccuracyError, match="its series diverge"):
        payoffs.price(DIGITAL, VG, method="formula", K1=117, K2=103, **MARKET)


@pytest.mark.parametrize("model", [VG, BLACK], ids=["vg", "black_scholes"])
def test_parities_between_regions_and_lines(model):
    def price(text):
        return payoffs.price(text, model, K=np.array([-5, 0, 60, 100, 170]), **MARKET)

    calls = price("max(S1 - K, 0) + max(S2 - K, 0)")
    assert price("max(min(S1, S2) - K, 0)") + price("max(max(S1, S2) - K, 0)") == pytest.approx(calls, 1e-10)
    assert price("max(min(S1, S2) - K, 0)") - price("max(K - min(S1, S2), 0)") == pytest.approx(
        price("min(S1, S2) - K"), 1e-9
    )
    assert price("max(S1 - S2 - K, 0)") - price("max(K + S2 - S1, 0)") == pytest.approx(
        price("S1 - S2 - K"), 1e-9
    )
    assert price("max(S1 - S2 - K, 0)")[1] == pytest.approx(
        payoffs.price("(S1 - S2)^+", model, **MARKET), 1e-10
    )


def test_a_far_put_on_the_minimum_keeps_its_digits():
    """Without correlation it is two plain puts, less what is paid twice, which is far smaller still."""
    pair, market = payoffs.BivariateBlackScholes(0.2, 0.2, 0), {"maturity": 0.5, "rate": 0.03}
    put = payoffs.price("european_put", payoffs.BlackScholes(0.2), spot=100, strike=20, **market)
    found = payoffs.price("max(K - min(S1, S2), 0)", pair, spot1=100, spot2=100, K=20, **market)
    assert found == pytest.approx(2 * put, 1e-10, abs=0)


def test_twins_are_exactly_on_the_cusp():
    twins = payoffs.BivariateVarianceGamma(0.2, 0.2, 0.5, 0.3, -0.1, -0.1)
    market = {"spot1": 100, "spot2": 100, "maturity": 0.02}
    assert payoffs.price("(S1 > S2)", twins, **market) == pytest.approx(0.5, 1e-10)
    above = payoffs.price("(min(S1, S2) > K)", twins, K=99, **market)
    assert payoffs.price("(S1 > S2) * (S2 > K)", twins, K=99, **market) == pytest.approx(above / 2, 1e-9)


@pytest.mark.parametrize("model", [VG, BLACK], ids=["vg", "black_scholes"])
@pytest.mark.parametrize(
    "text",
    ["S2*max(S1 - K, 0) + max(sqrt(S1*S2) - K, 0)", "max(K - max(S1, S2), 0)", "max(S1 + S2 - 2*K, 0)"],
)
def test_greeks(text, model):
    assert_greeks(text, model, MARKET | {"K": 104})


def test_greeks_to_twenty_digits():
    market = MARKET | {"K1": 95, "K2": 105}
    for text, model, arguments in (CORRELATION, BLACK, market), ("max(S1 - S2, 0)", VG, MARKET):
        found = payoffs.greeks(text, model, digits=20, **arguments)["delta2"]
        up, down = (
            payoffs.price(text, model, digits=32, **arguments | {"spot2": s})
            for s in ("97.00000000001", "96.99999999999")
        )
        with mpmath.workdps(40):
            assert abs((up - down) / mpmath.mpf("2e-11") / found - 1) < 1e-19


def test_a_stored_module_still_runs():
    module = runpy.run_path(str(Path(__file__).parents[1] / "data" / "stored" / "format_2_two_assets.py.txt"))
    exchange, digital = (cases("two_assets")[row] for row in (0, 20))
    for case, weights in (exchange, {"a": 1, "b": 0}), (digital, {"a": 0, "b": 1}):
        arguments = {"K1": 100, "K2": 100} | case.arguments | vars(case.model) | weights
        for method in None, "formula":
            assert case.miss(module["price"](method=method, **arguments))[1] < 1e-10


def test_a_stored_module_on_an_average_still_runs():
    module = runpy.run_path(str(Path(__file__).parents[1] / "data" / "stored" / "format_2_average.py.txt"))
    case = cases("asian_prices")[14]
    assert case.miss(module["price"](**case.arguments, **vars(case.model.model)))[1] < 1e-10


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("max(S - K, 0)", "no price S"),
        ("european_call", "pays on one asset"),
        ("max(S1 - S2 - K, 0) * (S2 > K)", "second condition"),
        ("log(S1) * (S1 > K) * (S2 > K)", "only sums of powers"),
        ("exp(K*S1*S2)", r"with S for sqrt\(S1\)\*sqrt\(S2\)"),
        ("S2^60 * max(S1 - K, 0)", r"finite moment E\[S2\^60\]"),
        ("S2^60 * (S1 > K) * (S2 > K)", "finite moment"),
        ("max(S1 - rho*K, 0)", "collides with a parameter"),
    ],
)
def test_bad_payoffs_are_refused(text, fault):
    with pytest.raises(InputError, match=fault):
        payoffs.price(text, VG, K=100, **MARKET)


@pytest.mark.parametrize("rho", [1, -1, 1.2, [0, -1]])
def test_a_perfect_correlation_is_refused(rho):
    with pytest.raises(InputError, match="need rho"):
        payoffs.BivariateBlackScholes(0.2, 0.3, rho)


def test_verification_compares_the_series_of_the_exchange_option():
    report = payoffs.verify("max(S1 - S2, 0)", "bivariate_vg", digits=12)
    assert report.passed
    assert "formula" in {row.method for row in report.agreement}


@pytest.mark.sweep
def test_verification_sees_a_wrong_region():
    source = payoffs.derive(DIGITAL, BLACK).to_python()
    wrong = source.replace("((0, 1), (1, 1))", "((0, 1), (1, -1))")
    report = verify_evaluator(wrong, DIGITAL, BLACK, digits=6)
    greeks = ["delta1", "delta2", "gamma1", "gamma2", "gamma12"]
    greeks += ["d_maturity", "d_rate", "d_sigma1", "d_sigma2", "d_rho"]
    assert {row.method: row.passed for row in report.agreement} == {
        "formula": True,
        "series": True,
        "contour": False,
        "float64": False,
        **dict.fromkeys(greeks, False),
    }


@pytest.mark.sweep
@pytest.mark.parametrize("text", sorted({case.payoff for case in cases("two_assets")}))
def test_verification_of_the_reference_payoffs(text):
    assert payoffs.verify(text, "bivariate_vg", digits=12).passed


@pytest.mark.sweep
def test_the_quadrature_is_within_its_bound_of_a_much_finer_one(monkeypatch):
    generator, usual = random.Random(1), region_parts._INITIAL_RESOLUTION
    much_finer = usual._replace(tail_depth=12, clock_divisor=2.3, plane_divisor=2.3)
    # The finer rule would exceed the limit on work in a few of these markets.
    for module in "joint.region_parts", "pricing.float_prices":
        monkeypatch.setattr(f"mellin.runtime.{module}.FALLBACK_WORK", math.inf)
    texts = [
        CORRELATION,
        "max(K1 - min(S1, S2*K1/K2), 0)",
        "max(S1 - S2 - (K1 - K2), 0)",
        "max(S1 + S2 - K1 - K2, 0)",
    ]
    for _ in range(300):
        maturity, sigmas = log_uniform(generator, 1e-3, 10), [log_uniform(generator, 0.03, 0.8) for _ in "12"]
        rho = generator.choice([-1, 1]) * (1 - log_uniform(generator, 1e-3, 1))
        model = payoffs.BivariateVarianceGamma(
            *sigmas, log_uniform(generator, 1e-3, 1), rho, *(generator.uniform(-0.4, 0.1) for _ in "12")
        )
        levels = [100 * math.exp(generator.gauss(0, 1.5) * sigma * math.sqrt(maturity)) for sigma in sigmas]
        text = generator.choice(texts)
        market = {"spot1": 100, "spot2": 100, "maturity": maturity, "K1": levels[0]} | {"K2": levels[1]}
        monkeypatch.setattr(region_parts, "_INITIAL_RESOLUTION", usual)
        found = payoffs.evaluate(text, model, **market)
        monkeypatch.setattr(region_parts, "_INITIAL_RESOLUTION", much_finer)
        finer = payoffs.evaluate(text, model, **market)
        assert abs(found.value - finer.value) <= found.error + finer.error


def test_the_commands(capsys, tmp_path):
    market = "--spot1 100 --spot2 96 --maturity 1 --rate 0.1 --dividend1 0.05 --dividend2 0.05 --set K=2"
    model = "--model bivariate_black_scholes --sigma1 0.2 --sigma2 0.1 --rho 0.5"
    assert main(["price", "max(S1 - S2 - K, 0)", *f"{market} {model} --digits 13".split()]) == 0
    assert capsys.readouterr().out == "7.542323895849\n"
    out = tmp_path / "exchange.py"
    assert (
        main(
            ["derive", "max(S1 - S2, 0)", "--model", "bivariate_black_scholes", "--steps", "--out", str(out)]
        )
        == 0
    )
    assert "With S2_T as the numeraire" in capsys.readouterr().out
    assert runpy.run_path(str(out))["price"](spot1=2, spot2=1, maturity=0, sigma1=1, sigma2=1, rho=0) == 1
    for words in ("--average", "0"), ("--average", "daily"), ("--average", "2", "--model", "bivariate_vg"):
        assert main(["derive", "european_call", *words]) == 2


def test_a_wedge_whose_corner_is_far_stays_in_float64(monkeypatch):
    """Each asset alone often ends below the strike, but both together seldom do."""
    monkeypatch.delattr(region_parts.Regions, "precisely")
    model, deviations = payoffs.BivariateBlackScholes(0.2, 0.3, -0.9), np.array([0.2, 0.3]) * math.sqrt(0.7)
    means = np.log([101, 97]) + np.array([0.02, 0.01]) * 0.7 - deviations**2 / 2

    def both_below(level):
        h, k = (math.log(level) - means) / deviations

        def given(x):
            return math.exp(-x * x / 2) * ndtr((k + 0.9 * x) / math.sqrt(0.19))

        return quad(given, h - 8, h, epsabs=0, epsrel=1e-12)[0] / math.sqrt(2 * math.pi)

    expected = math.exp(-0.021) * quad(both_below, 45, 80, epsabs=0, epsrel=1e-12)[0]
    found = payoffs.price("max(K - max(S1, S2), 0)", model, K=80, **MARKET)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("name", ["X", "spot"])
def test_names_that_only_one_asset_reserves_are_parameters(name):
    found = payoffs.price(f"{name} * {DIGITAL}", BLACK, K1=100, K2=95, **{name: 3}, **MARKET)
    assert found == pytest.approx(3 * payoffs.price(DIGITAL, BLACK, K1=100, K2=95, **MARKET), 1e-12)


def test_a_constant_product_of_powers_is_refused():
    with pytest.raises(InputError, match="need a != 0 or b != 0"):
        payoffs.price("max(S1^a * S2^b - 1/2, 0)", BLACK, a=0, b=0, **MARKET)


def test_the_cumulant_of_a_reduced_asset_is_spelled_out():
    numbers = {"S1": 101, "S2": 97, "tau": 0.7, "r": 0.03, "q1": 0.01, "q2": 0.02}
    formula = payoffs.derive("log(S1/S2)^2", VG)
    found = value_of(formula, **numbers, **vars(VG))
    assert float(found) == pytest.approx(payoffs.price(formula, VG, **MARKET), 1e-10)

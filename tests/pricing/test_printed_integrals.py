"""`method="formula"` integrates a printed integral on its own line, or declines the market."""

import math
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import pytest
import sympy
from jump_diffusions import KouByCumulant, MertonByCumulant
from references import cases

import payoffs
from mellin import AccuracyError
from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.pricing import NamedIntegral, precise_prices
from mellin.runtime.pricing.formula.line_quadrature import Line, single_integral
from mellin.runtime.pricing.formula.segment_means import MovingMeans
from mellin.runtime.sums.term_selection import OutOfReach
from payoffs.claims import read_claim
from payoffs.models.base import parameters_by_name
from payoffs.verification.oracle.one_asset_oracle import Oracle
from payoffs.verification.oracle.oracle_inputs import ExactMarket

MARKET = {"spot": 100, "strike": 100, "maturity": 1}
PAIR = {"spot1": 100, "spot2": 96, "maturity": 1, "rate": 0.1, "dividend1": 0.05, "dividend2": 0.05}


@pytest.mark.parametrize(
    ("table", "stride"),
    [
        ("levy_prices", 9),
        ("smooth_payoffs", 6),
        ("asian_prices", 8),
        *(
            pytest.param(table, 1, marks=pytest.mark.sweep)
            for table in ("levy_prices", "smooth_payoffs", "asian_prices")
        ),
    ],
)
def test_the_reference_prices(table, stride):
    integrals = [x for x in cases(table) if "No series was found" in str(payoffs.derive(x.payoff, x.model))]
    for case in integrals[::stride]:
        result = payoffs.evaluate(case.payoff, case.model, method="formula", digits=15, **case.arguments)
        assert result.method == "formula"
        assert case.miss(result.value)[1] < 1e-15, case.row
    assert integrals


def test_nothing_comes_from_the_contour(monkeypatch):
    monkeypatch.setattr(precise_prices, "price_by_contour", None)
    without_jumps = MertonByCumulant(0.2, 0, 0, 0)
    found = payoffs.price("european_call", without_jumps, method="formula", **MARKET | {"spot": [100, 100]})
    assert found == pytest.approx(100 * math.erf(0.1 / 2**0.5), rel=1e-14)


@pytest.mark.parametrize(("k", "power"), [("0.3", "0.5"), ("1e-7", "1.25"), ("-0.3", "1.5"), ("0", "2.5")])
def test_a_tail_that_decays_as_a_power(k, power):
    """The inverse Laplace transform of z^-power is k^(power - 1)/Γ(power) for k > 0, and otherwise 0."""
    with working_precision(45):
        k, power = mp.mpf(k), mp.mpf(power)
        value, error = single_integral(Line(lambda z: mp.exp(k * z) * z**-power, [mp.one], []), 20)
        assert abs(value - max(k, 0) ** (power - 1) / mp.gamma(power)) <= error < 1e-20


@dataclass(frozen=True)
class JumpingLogarithm(payoffs.SymmetricVarianceGamma):
    """The same law, but the principal value of this logarithm jumps on every vertical line."""

    def cumulant(self, z):
        return -sympy.log((1 - self.nu * self.sigma**2 * z**2 / 2) ** 5) / (5 * self.nu)


def test_a_cumulant_is_continuous_along_the_line():
    model = JumpingLogarithm(Fraction(1, 5), Fraction(3, 10))
    market = ExactMarket(
        payoffs.SymmetricVarianceGamma, parameters_by_name(model), Fraction(100), Fraction(1)
    )
    expected = Oracle(market, 15).price(read_claim("max(S - 110, 0)", model).payoff, {}).value
    found = payoffs.price("max(S - 110, 0)", model, spot=100, maturity=1, method="formula")
    assert found == pytest.approx(float(expected), rel=1e-13)


def test_the_line_stays_near_the_poles_in_a_wide_strip():
    without_jumps = KouByCumulant(0.2, 0, 0.5, 5000, 5000)
    found = payoffs.price("european_call", without_jumps, method="formula", **MARKET)
    assert found == pytest.approx(100 * math.erf(0.1 / 2**0.5), rel=1e-14)


def test_a_spread():
    """The expected value is Black's formula for the first asset, integrated over the second."""
    model = payoffs.BivariateBlackScholes(0.2, 0.1, 0.5)

    def given_second(x):
        forward, strike = 100 * mpmath.exp(0.05 + 0.1 * x - 0.005), 2 + 96 * mpmath.exp(0.045 + 0.1 * x)
        d = mpmath.log(forward / strike) / 0.03**0.5 + 0.03**0.5 / 2
        return (forward * mpmath.ncdf(d) - strike * mpmath.ncdf(d - 0.03**0.5)) * mpmath.npdf(x)

    expected = float(mpmath.quad(given_second, [-10, 0, 10])) * math.exp(-0.1)
    result = payoffs.evaluate("max(S1 - S2 - K, 0)", model, K=2, method="formula", **PAIR)
    assert (result.value, result.method) == (pytest.approx(expected, rel=1e-12), "formula")
    with pytest.raises(AccuracyError, match="summed in float64"):
        payoffs.price("max(S1 - S2 - K, 0)", model, K=2, method="formula", digits=20, **PAIR)


def test_the_mean_along_a_segment_that_moves():
    with working_precision(40):
        means = MovingMeans(25)
        for u in (0, 1, 1.1, 1.2, 50, 51, 1):
            start, end = mp.mpc(2, -u / 3), mp.mpc(1, u)
            expected = (end * mp.log(end) - start * mp.log(start)) / (end - start) - 1
            assert abs(means(lambda w: mp.log(w), start, end) - expected) < 1e-24
        with pytest.raises(OutOfReach, match="does not converge"):
            means(lambda w: abs(w - mp.mpf(1) / 3), 0, 1)


@pytest.mark.parametrize(
    ("payoff", "model", "market", "words"),
    [
        ("european_call", MertonByCumulant(0.002, 300, -0.05, 0), {}, "narrow peaks"),
        (
            "max(S - strike, 0)^(3/2)",
            payoffs.VarianceGamma(0.02, 1e-3, 0),
            {"strike": 170},
            "cancels by over 40 digits",
        ),
        ("log(1 + S/strike)", payoffs.CGMY(1, 5, 10, 1), {}, "not finite at this market"),
        # The price is 2e-1737, which is within the error of the integral, and yet is not 0.
        (
            "cash_or_nothing_call",
            KouByCumulant(0.00125, 67.7, 0.4, 1.0191, 40.2),
            {"maturity": 3.71},
            "cancels",
        ),
    ],
)
@pytest.mark.slow
def test_a_market_that_is_declined(payoff, model, market, words):
    with pytest.raises(AccuracyError, match=words):
        payoffs.price(payoff, model, method="formula", digits=12, **MARKET | market)


@pytest.mark.parametrize(
    ("integrand", "words"),
    [
        (lambda z: z ** mp.mpf(-1.01), "decays too slowly"),
        (lambda z: mp.cos(z.imag**2) / abs(z) + 1 / z**2, "oscillates over too long a range"),
        (lambda z: mp.nan, "is not finite on its line"),
    ],
)
def test_an_integrand_that_is_out_of_reach(integrand, words):
    with working_precision(20), pytest.raises(OutOfReach, match=words):
        single_integral(Line(integrand, [mp.one], []), 10)


def test_an_integral_is_not_called_outside_its_formula():
    with pytest.raises(TypeError, match="method='formula'"):
        NamedIntegral(abs)(1)

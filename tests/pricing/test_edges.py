"""Edge cases of pricing. In most, digits cancel before or after the series or the contour is computed."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import mpmath
import numpy as np
import pytest

import payoffs
from mellin import InputError

BS = payoffs.BlackScholes(0.2)
CUSP = payoffs.VarianceGamma(0.2, 0.2, -0.02)
MARKET = {"spot": 100, "maturity": 0.25}

mp = mpmath.MPContext()
mp.dps = 120


def above(level):
    """The price under `BS` of 1 if S > level."""
    return mp.ncdf(mp.log(100 / level) * 10 - mp.mpf(1) / 20)


def between_roots(c, K):
    root = mp.sqrt(c * c - 4 * K)
    return above((c - root) / 2) - above((c + root) / 2)


@pytest.mark.parametrize(
    ("payoff", "arguments", "exact_price"),
    [
        ("(S + K/S < c)", {"c": "1e8", "K": "9e9"}, between_roots),
        ("(S + K/S < c)", {"c": "1e30", "K": "9e31"}, between_roots),
        ("(exp(a) - 1)*(S > 100)", {"a": "1e-40"}, lambda a: mp.expm1(a) * above(mp.mpf(100))),
        ("(S > a - b - c)", {"a": "1e12", "b": "0.1", "c": "999999999900"}, lambda a, b, c: above(a - b - c)),
        ("(a + b - c)*S", {"a": "0.1", "b": "0.2", "c": "0.3"}, lambda **_: 0),
        (
            "power_cash_or_nothing_call",
            {"power": "1e-9", "strike": "1.0000000046"},
            lambda power, strike: above(strike ** (1 / power)),
        ),
    ],
)
def test_terms_that_lose_digits(payoff, arguments, exact_price):
    expected = exact_price(**{name: mp.mpf(text) for name, text in arguments.items()})
    for given in arguments, {name: [float(text)] * 2 for name, text in arguments.items()}:
        result = payoffs.evaluate(payoff, BS, **MARKET, **given)
        assert np.all(abs(result.value - float(expected)) <= result.error)
        assert np.all(result.error <= 1e-10 * expected)
    assert abs(expected - payoffs.price(payoff, BS, digits=30, **MARKET, **arguments)) <= 1e-30 * expected


@pytest.mark.parametrize("maturity", [0, 1])
def test_a_divisor_that_is_zero_but_for_rounding(maturity):
    with pytest.raises(InputError, match="at index 1"):
        payoffs.price("S/(a + b - c)", BS, spot=1, maturity=maturity, a=0.1, b=0.2, c=[1, 0.3])


def test_a_coefficient_that_overflows_is_not_taken_to_cancel():
    price = payoffs.price("a*b*S", BS, a=1e200, b=1e200, spot=1e-300, maturity=1)
    assert price == pytest.approx(1e100, rel=1e-10)


def test_a_level_that_underflows_still_cuts_a_heavy_tail():
    """Far out, P(X < -x) is τ·σ^α·x^-α/(Γ(1 - α)·cos(πα/2))."""
    model, x = payoffs.FiniteMomentLogStable(0.2, 1.5), 1e12 * mp.log(2)
    price = payoffs.price("power_cash_or_nothing_put", model, power=1e-12, strike=0.5, **MARKET)
    tail = (0.2 / x) ** 1.5 / (4 * mp.gamma(-0.5) * mp.cospi(0.75))
    assert price == pytest.approx(float(tail), rel=1e-9, abs=0)


def test_only_some_options_lose_digits():
    c, K = np.array([200, 1e12, 100]), np.array([9900, 9e13, 9900])
    expected = [float(between_roots(mp.mpf(c[i]), mp.mpf(K[i]))) for i in (0, 1)] + [0]
    assert payoffs.price("(S + K/S < c)", BS, c=c, K=K, **MARKET) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("payoff", "arguments", "expected"),
    [
        ("power_cash_or_nothing_call", {"spot": 1.1, "power": 2, "strike": 1.21}, 0),
        ("power_call", {"spot": 1.1, "power": 2, "strike": 1.21}, 0),
        ("(S >= a + b)", {"spot": 0.3, "a": 0.1, "b": 0.2}, 1),
        ("european_call", {"spot": 100.0000001, "strike": 100}, 1e-7),
        ("power_asset_or_nothing_put", {"spot": 1e200, "power": 2, "strike": 5}, 0),
        ("(S > K) * sqrt(log(S/K))", {"spot": 100, "K": 110}, 0),
    ],
)
def test_the_payoff_at_maturity(payoff, arguments, expected, digits):
    result = payoffs.evaluate(payoff, BS, maturity=0, digits=digits, **arguments)
    assert (float(result.value), result.method) == (expected, "payoff")


@pytest.mark.parametrize("rate", [1e-60, -1e-60])
def test_a_tiny_rate_moves_a_digital_off_its_cusp(rate):
    """Near 0 the density is c·|x|^(2a - 1) with a = τ/ν, so the price moves by c·|k|^(2a)/(2a)."""
    a, k = mp.mpf("0.005"), mp.mpf("1e-63")
    c = mp.gamma(0.5 - a) / (mp.sqrt(mp.pi) * mp.gamma(a)) / mp.mpf("0.016") ** a
    for digits, tolerance in (None, 1e-10), (20, 1e-19):
        at_zero, moved = payoffs.price(
            "cash_or_nothing_call", CUSP, spot=100, strike=100, maturity=0.001, rate=[0, rate], digits=digits
        )
        assert abs(np.sign(rate) * c * k ** (2 * a) / (2 * a) + at_zero - moved) < tolerance


@pytest.mark.parametrize(("digits", "tolerance"), [(None, 1e-10), (20, 1e-19)])
@pytest.mark.parametrize("maturity", ["1e-12", "1e-14", "1e-16"])
@pytest.mark.slow
def test_a_digital_exactly_on_the_sharpest_cusps(maturity, digits, tolerance):
    """Here ω = 0, and X is a difference of Gamma variables with the rates (√65 ± 1)/2.

    So the probability that X > 0 is a regularised incomplete Beta function.
    """
    model, shape = payoffs.VarianceGamma(0.5, 0.5, -0.125), 2 * mp.mpf(maturity)
    expected = mp.betainc(shape, shape, 0, (1 - 1 / mp.sqrt(65)) / 2, regularized=True)
    found = payoffs.price(
        "cash_or_nothing_call", model, spot=100, strike=100, maturity=Fraction(maturity), digits=digits
    )
    assert abs(expected - found) < tolerance


def test_a_forward_has_no_time_decay():
    assert payoffs.greeks("S - K", CUSP, K=90, **MARKET)["d_maturity"] == 0
    deep = payoffs.greeks("european_call", BS, strike=30, **MARKET)["d_maturity"]
    d1 = mp.log(mp.mpf(10) / 3) * 10 + mp.mpf(1) / 20
    assert deep == pytest.approx(float(20 * mp.npdf(d1)), rel=2e-9, abs=0)


def test_a_sensitivity_that_cancels_against_the_compensator():
    def exact_price(beta):
        def psi(z):
            return 1000 * (mp.sqrt(10**10 - beta**2) - mp.sqrt(10**10 - (beta + z) ** 2))

        return 10_000 * mp.exp((psi(2) - 2 * psi(1)) / 4)

    found = payoffs.greeks("S^2", payoffs.NormalInverseGaussian(1e5, 0, 1000), **MARKET)["d_beta"]
    assert found == pytest.approx(float(mp.diff(exact_price, 0)), rel=2e-9, abs=0)


def test_a_call_near_the_gaussian_limit_has_its_sensitivity_to_skew():
    market, step = {"spot": 100, "strike": 95, "maturity": 2}, Fraction(1, 1000)
    up, down = (
        payoffs.price("european_call", payoffs.NormalInverseGaussian(1e5, beta, 4000), digits=35, **market)
        for beta in (step, -step)
    )
    found = payoffs.greeks("european_call", payoffs.NormalInverseGaussian(1e5, 0, 4000), **market)["d_beta"]
    assert found == pytest.approx(float((mp.mpf(up) - down) * 500), rel=2e-9, abs=0)


def test_two_breakpoints_that_meet_at_the_cusp():
    market = {"spot": 100, "maturity": 0.05}
    spread = payoffs.greeks("2*(S - K)^+ - (S - L)^+", CUSP, K=100, L=100, **market)
    assert dict(spread) == pytest.approx(dict(payoffs.greeks("european_call", CUSP, strike=100, **market)))


def test_an_error_estimate_that_is_small_by_chance_does_not_stop_the_refinement():
    sigma, strike = Fraction("0.0884"), 51.415575690962626
    market = {"spot": 100, "maturity": 0.25, "rate": -0.01, "strike": strike}
    found = payoffs.price("european_put", payoffs.FiniteMomentLogStable(sigma, 2), method="contour", **market)
    expected = payoffs.price("european_put", payoffs.BlackScholes(0.0884 * 2**0.5), **market)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_finite_moment_is_not_called_infinite():
    with pytest.raises(InputError, match=r"E\[\|log S\|\^0.5\], which is infinite or nearly so"):
        payoffs.price("max(log(K/S), 0)^0.5", payoffs.FiniteMomentLogStable(0.15, 1.7), K=90, **MARKET)


def test_greeks_take_the_keywords_of_a_price():
    assert payoffs.greeks("S", BS, method=None, digits=None, **MARKET)["delta"] == 1
    with pytest.raises(InputError, match="come from the contour"):
        payoffs.greeks("S", BS, method="series", **MARKET)


def test_subclasses_of_a_model():
    @dataclass(frozen=True, slots=True)
    class Slotted(payoffs.BlackScholes):
        pass

    class Caching(payoffs.BlackScholes):
        variance = cached_property(lambda self: self.sigma**2)

    @dataclass(frozen=True)
    class Wider(payoffs.BlackScholes):
        extra: float = 0

    caching = Caching(0.2)
    assert caching.variance == pytest.approx(0.04)
    for model in Slotted(0.2), caching:
        assert payoffs.price("(S > 90)", model, **MARKET) == pytest.approx(
            float(above(mp.mpf(90))), rel=1e-10
        )
    with pytest.raises(InputError, match="typical needs a range for extra"):
        payoffs.price("(S > 90)", Wider(0.2), **MARKET)


def test_a_left_tail_that_is_lost_to_cancellation_is_not_called_zero():
    """At α = 2 the put is about 1e-900, which the contour has only as a call less a forward."""
    model, market = payoffs.FiniteMomentLogStable(0.1, 2), {"spot": 1e4, "strike": 1, "maturity": 1}
    assert payoffs.price("european_put", model, **market) == 0
    with pytest.raises(ValueError, match="no method reaches"):
        payoffs.price("european_put", model, digits=15, method="contour", **market)


def check_a_saddle_in_an_interval_of_4e_7():
    model = payoffs.VarianceGamma(0.8815523497977484, 3.715127542416033, -0.11939777891550207)
    market = {"spot": 33, "maturity": 0.8, "rate": 0.07, "strike": 78, "trigger": 88}
    cash, asset = (
        payoffs.price(f"{kind}_or_nothing_put", model, spot=33, maturity=0.8, rate=0.07, strike=88, digits=15)
        for kind in ("cash", "asset")
    )
    assert payoffs.price("gap_put", model, **market) == pytest.approx(float(78 * cash - asset), 1e-10)


def test_the_saddle_stays_inside_a_narrow_strip():
    check_a_saddle_in_an_interval_of_4e_7()


@pytest.mark.slow
@pytest.mark.xdist_group("compiled")
def test_the_compiled_saddle_stays_inside_a_narrow_strip(compiled):
    check_a_saddle_in_an_interval_of_4e_7()


def test_the_error_covers_values_at_the_money_that_cancel():
    model = payoffs.VarianceGamma(1.0648635925853773, 0.0033952307620456657)
    market = {"spot": 4.06, "maturity": 0.6347389251786907, "rate": 0.07, "strike": np.linspace(1.5, 2, 21)}
    series, contour = (
        payoffs.evaluate("european_call", model, method=m, **market) for m in (None, "contour")
    )
    assert np.all(abs(series.value - contour.value) <= series.error + contour.error)


def test_a_price_that_underflows_needs_no_digits():
    model = payoffs.FiniteMomentLogStable(0.11425392322351877, 2)
    market = {"spot": 404.1036, "strike": 395.1129, "maturity": 1.16886e-05, "rate": 0.0177}
    assert payoffs.price("cash_or_nothing_put", model, method="contour", **market) == 0


@pytest.mark.parametrize("maturity", [0, 1])
@pytest.mark.parametrize(
    "payoff", ["(K > L)/3 * (S > 0)", "min(K + L, 1)/3 * (S > 0)", "sign(K - L)/3 * (S > 0)"]
)
def test_a_whole_constant_that_is_chosen_and_divided_keeps_its_digits(payoff, maturity):
    for method in "formula", "series", "contour":
        price = payoffs.price(payoff, BS, spot=1, maturity=maturity, K=2, L=1, digits=30, method=method)
        assert abs(3 * mp.mpf(price) - 1) < 1e-30

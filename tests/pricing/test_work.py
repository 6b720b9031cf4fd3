"""Inputs that could take very long. Each is priced or refused within a bounded amount of work."""

import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from jump_diffusions import black, first_jump, merton_put, mp
from work import A_SECOND, counted

import payoffs
from mellin.runtime.pricing import float_prices
from mellin.runtime.pricing.drivers import further_passes

MERTON = payoffs.Merton(0.2, 1, -0.1, 0.15)


def work_for_strikes(function, payoff, model, *strikes):
    function(payoff, model, spot=100, maturity=1, strike=[90, 110])
    return counted(function, payoff, model, spot=100, maturity=1, strike=np.linspace(*strikes))[1]


@pytest.mark.parametrize(
    ("payoff", "model", "strikes"),
    [
        ("european_call", MERTON, (50, 51.5)),
        ("european_call", MERTON, (50, 200)),
        ("european_put", payoffs.Kou(0.2, 1, 0.4, 10, 5), (1, 1000)),
    ],
)
def test_the_work_grows_more_slowly_than_the_count_of_strikes(payoff, model, strikes):
    few, many = (work_for_strikes(payoffs.price, payoff, model, *strikes, count) for count in (100, 4000))
    assert many < 4 * few


def test_strikes_near_the_zero_of_a_greek_take_no_further_paths():
    """The derivative in ν changes its sign near the strike 94.5, where no path gives it more digits."""
    model = payoffs.VarianceGamma(0.2, 1e-7, -0.1)
    few, many = (work_for_strikes(payoffs.greeks, "european_put", model, 90, 110, n) for n in (100, 4000))
    assert many < 1.5 * few


def test_strikes_that_no_shared_path_serves_are_right():
    strikes = np.linspace(50, 51.5, 2000)
    found = payoffs.evaluate("european_call", MERTON, spot=100, maturity=1, strike=strikes)
    for i in range(0, 2000, 111):
        expected = merton_put(0.2, 1, -0.1, 0.15, strikes[i], 1) + 100 - strikes[i]
        assert abs(found.value[i] - expected) <= found.error[i]


def test_threads_leave_their_fine_passes_once_the_caller_has_stopped(monkeypatch):
    """The first chunk fails once the second has come to its fine passes, which that one must give up."""
    begun, ended, outcomes, improve = threading.Event(), threading.Event(), [], further_passes.improve

    def watched(options, *arguments):
        if len(options.methods) == float_prices.CHUNK:
            begun.wait(60)
            raise KeyboardInterrupt
        begun.set()
        further_passes.cancelled.get().wait(60)
        try:
            return improve(options, *arguments)
        except CancelledError:
            outcomes.append("cancelled")
            raise
        finally:
            ended.set()

    monkeypatch.setattr(further_passes, "improve", watched)
    monkeypatch.setattr(float_prices, "CHUNK", 4)
    monkeypatch.setattr(float_prices.os, "cpu_count", lambda: 2)
    with pytest.raises(KeyboardInterrupt):
        model = payoffs.Merton(0.02, 300, -0.03, 0)
        payoffs.price("european_put", model, spot=100, maturity=1, strike=np.full(6, 100.0))
    assert ended.wait(60)
    assert outcomes == ["cancelled"]


NO_JUMPS = [payoffs.Kou(0.2, 0, 0.4, 10, 5), payoffs.Merton(0.2, 0, -0.1, 0.15)]


def check_without_jumps(model, strike, maturity, digits):
    sign, variance = 1 if strike >= 100 else -1, mp.mpf("0.04") * mp.mpf(str(maturity))
    payoff, market = "european_call" if sign > 0 else "european_put", {"spot": 100, "strike": strike}
    market |= {"maturity": maturity, "digits": digits}
    payoffs.price(payoff, model, spot=100, strike=100, maturity=1)
    price, work = counted(payoffs.price, payoff, model, **market)
    greeks, more_work = counted(payoffs.greeks, payoff, model, **market)
    assert max(work, more_work) < A_SECOND
    value, absolute_tolerance = black(mp.mpf(100), strike, variance, sign), 0 if digits else 1e-300
    delta = mp.diff(lambda spot: black(spot, strike, variance, sign), 100)
    jump = first_jump(model, strike, mp.mpf(str(maturity)), sign)
    pairs = (price, value), (greeks["value"], value), (greeks["delta"], delta), (greeks["d_intensity"], jump)
    for found, expected in pairs:
        assert abs(found - expected) <= (1e-15 if digits else 1e-10) * abs(expected) + absolute_tolerance
    assert not any(list(greeks.values())[7:])


@pytest.mark.parametrize("digits", [None, 15])
@pytest.mark.parametrize(("strike", "maturity"), [(200, 0.002), (70, 0.002), (110, 0.02), (100, 1)])
@pytest.mark.parametrize("model", NO_JUMPS)
@pytest.mark.slow
def test_an_intensity_of_zero(model, strike, maturity, digits):
    check_without_jumps(model, strike, maturity, digits)


@pytest.mark.sweep
@pytest.mark.parametrize("model", NO_JUMPS)
def test_an_intensity_of_zero_in_compiled_code(model, compiled):
    for strike, maturity in (200, 0.002), (70, 0.002), (100, 1):
        check_without_jumps(model, strike, maturity, None)


def test_only_some_of_the_intensities_are_zero():
    model, market = payoffs.Merton(0.2, [0, 1], -0.1, 0.15), {"spot": 100, "strike": 70, "maturity": 0.002}
    found = payoffs.greeks("european_put", model, **market)
    assert found["d_intensity"][0] == pytest.approx(float(first_jump(NO_JUMPS[1], 70, 0.002, -1)), 1e-10, 0)
    assert found["value"][1] == pytest.approx(float(merton_put(0.2, 1, -0.1, 0.15, 70, 0.002)), 1e-10, 0)


def test_jumps_in_one_direction_only():
    """With no jump up, the call lies between those of the drift alone with and without the chance of none."""
    model = payoffs.Kou(0.2, 1, 0, 10, 5)
    payoffs.price("european_call", model, spot=100, strike=100, maturity=1)
    found, work = counted(payoffs.greeks, "european_call", model, spot=100, strike=130, maturity=0.002)
    highest = black(100 * mp.exp(mp.mpf("0.002") / 6), 130, mp.mpf("0.00008"))
    assert highest * mp.exp(-0.002) < found["value"] < highest * mp.exp(-0.00199)
    assert work < A_SECOND


def test_an_average_without_jumps():
    market = {"spot": 100, "K": 110, "maturity": 0.002}
    expected = payoffs.price(
        "max(A - K, 0)", payoffs.GeometricAverage(payoffs.BlackScholes(0.2), 12), **market
    )
    for model in NO_JUMPS:
        found = payoffs.greeks("max(A - K, 0)", payoffs.GeometricAverage(model, 12), **market)
        assert found["value"] == pytest.approx(expected, 1e-10, 0)


def test_many_spots_under_a_payoff_that_chooses_between_its_parameters():
    """Such a choice between floats gives an array of no dimension, which has no chunks."""
    market = {"maturity": 1, "K": 100, "C": 10}
    found = payoffs.price(
        "min(max(S - K, 0), C)", MERTON, spot=np.full(float_prices.CHUNK + 1, 100.0), **market
    )
    expected = 10 + merton_put(0.2, 1, -0.1, 0.15, 100, 1) - merton_put(0.2, 1, -0.1, 0.15, 110, 1)
    assert found[-1] == pytest.approx(float(expected), 1e-10)

"""What may be passed, and what is refused."""

import decimal
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest

import payoffs
from mellin import InputError
from mellin.runtime.pricing import float_prices

VG = payoffs.VarianceGamma(sigma=0.12, nu=0.2, theta=-0.14)
MARKET = {"spot": 100, "strike": 90, "maturity": 0.1, "rate": 0.1}
VALUE = 10.99370318672905608241935


def call(model=VG, payoff="european_call", function=payoffs.price, **changes):
    return function(payoff, model, **MARKET | changes)


def check_broadcasting():
    sigmas, strikes, maturities = [[[0.12]], [[0.3]]], [[60], [90], [130]], [0.1, 0.37, 1, 0]
    grid = call(payoffs.VarianceGamma(sigmas, 0.2, -0.14), strike=strikes, maturity=maturities)
    assert grid.shape == (2, 3, 4)
    for (i, j, n), value in np.ndenumerate(grid):
        model = payoffs.VarianceGamma(sigmas[i][0][0], 0.2, -0.14)
        assert value == pytest.approx(
            float(call(model, strike=strikes[j][0], maturity=maturities[n], digits=15)), 1e-10
        )


def test_every_number_broadcasts(monkeypatch):
    check_broadcasting()
    monkeypatch.setattr(float_prices, "CHUNK", 5)
    check_broadcasting()


@pytest.mark.slow
@pytest.mark.xdist_group("compiled")
def test_compiled_code_broadcasts_in_chunks(compiled, monkeypatch):
    check_broadcasting()
    monkeypatch.setattr(float_prices, "CHUNK", 5)
    check_broadcasting()


@pytest.mark.parametrize(
    "strike",
    [
        [90],
        (90.0,),
        pd.Series([90], index=[7]),
        np.array([90], np.int32),
        ["90"],
        [Fraction(90)],
        np.array([90, 1.0])[::2],
    ],
)
def test_sequences(strike):
    assert call(strike=strike) == pytest.approx(np.array([VALUE]), 1e-12)
    assert float(call(strike=strike, digits=20)[0]) == pytest.approx(VALUE, 1e-15)


def test_an_empty_array():
    assert call(strike=[]).shape == call(strike=[], digits=20).shape == (0,)


@pytest.mark.parametrize(
    "tenth", [0.1, "0.1", "1/10", Fraction(1, 10), decimal.Decimal("0.1"), np.float32(0.1)]
)
def test_a_float_means_its_shortest_decimal(tenth):
    with mpmath.workdps(40):
        assert (
            abs(call(maturity=tenth, rate=tenth, digits=30) - mpmath.mpf("10.99370318672905608241935"))
            < 1e-23
        )


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("gap", [math.nan, None, pd.NA])
def test_nan_stays_in_its_element(digits, gap):
    model = payoffs.VarianceGamma([0.12, 0.12, math.nan], 0.2, -0.14)
    result = call(model, function=payoffs.evaluate, strike=[90, gap, 90], digits=digits)
    assert [math.isnan(value) for value in result.value] == [False, True, True]
    assert float(result.value[0]) == pytest.approx(VALUE, 1e-12)
    assert list(result.method) == ["series", "none", "none"]


@pytest.mark.parametrize("digits", [None, 20])
def test_maturity_zero_gives_the_payoff(digits):
    expired = {"maturity": 0, "strike": [90, 100, 110], "digits": digits}
    assert list(call(**expired)) == [10, 0, 0]
    assert list(call(payoff="cash_or_nothing_call", **expired)) == [1, 0, 0]
    assert list(call(payoff="cash_or_nothing_put", **expired)) == [0, 0, 1]
    assert call(function=payoffs.evaluate, maturity=0, digits=digits).method == "payoff"


def test_a_strike_of_zero():
    assert call(strike=0, dividend=0.2) == pytest.approx(100 * math.exp(-0.02), 1e-14)
    assert call(payoff="european_put", strike=0) == 0


def test_steps_that_cancel_give_zero():
    assert payoffs.price("(S > L) * (S < U)", VG, L=95, U=95, spot=100, maturity=1) == 0
    assert payoffs.price("(S > L) * (S < U)", VG, L=105, U=95, spot=100, maturity=1) == 0


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strike": -1}, "need strike >= 0, but strike = -1$"),
        ({"strike": [90, math.nan, -5]}, "strike = -5 at index 2"),
        ({"spot": [[1, 1], [1, 0]]}, r"need spot > 0, but spot = 0 at index \(1, 1\)"),
        ({"maturity": -1}, "maturity >= 0"),
        ({"rate": [0, math.inf]}, "rate must be finite at index 1"),
        ({"strike": "ninety"}, "strike must be a finite real number"),
        ({"strike": 90 + 1j}, "strike must be a real number"),
        ({"strike": None}, "strike must be a real number"),
        ({"strike": [1, 2], "spot": [1, 2, 3]}, r"do not broadcast: spot \(3,\), strike \(2,\)"),
        ({"strke": 90}, "did you mean 'strike'"),
        ({"sigma": 0.3}, "pass it to the model"),
        ({"method": "seris"}, "did you mean 'series'"),
        ({"payoff": "european_cal"}, "did you mean 'european_call'"),
        ({"payoff": "gap_call"}, "missing argument: trigger"),
        ({"payoff": "log_call", "strike": 0}, "strike > 0"),
        ({"payoff": "power_call", "power": [2, 40]}, r"E\[S\^40\], which is infinite.* at index 1"),
        ({"model": payoffs.VarianceGamma}, "must be an instance"),
        (
            {"model": payoffs.FiniteMomentLogStable(0.2, 1.5), "payoff": "power_call", "power": -1},
            r"E\[S\^-1\]",
        ),
    ],
)
def test_refusals(changes, message, digits):
    with pytest.raises(InputError, match=message):
        call(digits=digits, **changes)


def test_a_ragged_array_is_refused():
    with pytest.raises(InputError, match="strike must be a number or a rectangular array"):
        call(strike=[[1, 2], [3]])


def test_the_index_counts_across_chunks(monkeypatch):
    monkeypatch.setattr(float_prices, "CHUNK", 4)
    with pytest.raises(InputError, match="at index 9"):
        call(strike=[90] * 9 + [-1])


@pytest.mark.parametrize("digits", [0, 1001, 2.5, True, "30"])
def test_digits_are_limited(digits):
    with pytest.raises(InputError, match="digits"):
        call(digits=digits)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: payoffs.VarianceGamma(0, 0.2), "need sigma > 0, but sigma = 0"),
        (lambda: payoffs.VarianceGamma(0.2, [0.2, -1.0]), "nu = -1 at index 1"),
        (lambda: payoffs.VarianceGamma(0.2, 2.0, 0.5), r"1 - theta\*nu - sigma\*\*2\*nu/2 > 0"),
        (lambda: payoffs.FiniteMomentLogStable(0.2, 2.1), "alpha <= 2"),
        (lambda: payoffs.NormalInverseGaussian(2, 1.5, 1), r"beta \+ 1 < alpha"),
        (lambda: call(payoffs.VarianceGamma(0.2, 1, 0.98)), r"1 - theta|E\[S\]"),
    ],
)
def test_the_domain_of_a_model(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_bounded_payoff_needs_no_moment():
    """S^40 has no expectation here, and the put on it pays between 0 and the strike."""
    market = {"spot": 1, "maturity": 0.3, "strike": 2, "power": 40}
    put = payoffs.price("power_put", VG, **market)
    cash, asset = (payoffs.price(f"power_{kind}_or_nothing_put", VG, **market) for kind in ("cash", "asset"))
    assert 0 < put < 2
    assert put == pytest.approx(2 * cash - asset, 1e-9)
    assert cash == pytest.approx(
        payoffs.price("cash_or_nothing_put", VG, spot=1, maturity=0.3, strike=2**0.025), 1e-9
    )


def test_the_callers_precision_is_neither_read_nor_changed():
    expected = call(digits=40)
    with mpmath.workdps(5), decimal.localcontext(decimal.Context(prec=3, traps=[decimal.Inexact])):
        assert call(digits=40) == expected
        assert (mpmath.mp.dps, decimal.getcontext().prec) == (5, 3)


def test_threads():
    requests = [{"strike": 80 + i, "digits": [None, 20, 60][i % 3]} for i in range(30)]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda request: call(**request), requests)) == [call(**r) for r in requests]


def test_results_are_immutable_and_pickle():
    result, greeks = call(function=payoffs.evaluate, digits=30), call(function=payoffs.greeks)
    assert pickle.loads(pickle.dumps((result, greeks, VG))) == (result, greeks, VG)
    with pytest.raises(TypeError, match="cannot be changed"):
        greeks["delta"] = 0


def test_one_price_imports_neither_sympy_nor_numba(monkeypatch):
    monkeypatch.delenv("MELLIN_COMPILE")
    program = (
        "import sys, payoffs\n"
        "for f in payoffs.price, payoffs.greeks:\n"
        "    for d in None, 20:\n"
        "        f('log_put', payoffs.VarianceGamma(.1, .2), spot=1, strike=1, maturity=1, digits=d)\n"
        "print({'sympy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_deriving_from_threads_leaves_the_precision_alone():
    def priced(n):
        text = f"max(sqrt({n})*S - K, 0) * (S < sqrt({n + 1})*100)"
        return str(payoffs.derive(text, "vg")), payoffs.price(text, VG, spot=100, maturity=1, K=90)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(priced, [2, 3, 5, 6]))
    finally:
        sys.setswitchinterval(interval)
    assert mpmath.mp.prec == 53
    assert found == [priced(n) for n in (2, 3, 5, 6)]


@pytest.mark.slow
@pytest.mark.xdist_group("compiled")
def test_compiled_code_frees_all_that_it_allocates(compiled):
    from numba.core.runtime import _nrt_python, rtsys

    def held():
        counts = rtsys.get_allocation_stats()
        return counts.alloc, counts.alloc - counts.free

    market = {"strike": np.linspace(50, 200, 40)[:, None], "maturity": [0.1, 0.37, 1]}
    call(**market)
    _nrt_python.memsys_enable_stats()
    try:
        before = held()
        for function in payoffs.price, payoffs.greeks:
            call(payoff="log_call", function=function, **market)
        after = held()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after[0] > before[0]
    assert after[1] == before[1]


def test_with_numba_switched_off_numpy_takes_over(monkeypatch):
    monkeypatch.setenv("MELLIN_COMPILE", "1")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    program = (
        f"from payoffs import *; print(price('european_call', {VG}, **{MARKET | {'strike': [90] * 20}})[0])"
    )
    assert float(subprocess.check_output([sys.executable, "-c", program])) == pytest.approx(VALUE, 1e-12)


@pytest.mark.parametrize("text", ["5%", " 5 % ", "+5.0%", "10/2%", "1/20", "0.1/2", "5e-2", "0.0_5"])
@pytest.mark.parametrize("digits", [None, 20])
def test_text_is_a_decimal_a_fraction_or_a_percentage(text, digits):
    market = {"spot": 100, "strike": 100, "maturity": 1, "digits": digits}
    expected = payoffs.price("european_call", payoffs.BlackScholes(0.05), rate=0.05, **market)
    assert payoffs.price("european_call", payoffs.BlackScholes(text), rate=[text], **market)[0] == expected


@pytest.mark.parametrize("text", ["%", "5%%", "%5", "5%/2", "nan%", "inf%"])
def test_a_misplaced_percent_sign_is_refused(text):
    with pytest.raises(InputError, match="rate must be a finite real number"):
        payoffs.price("european_call", payoffs.BlackScholes(0.2), spot=1, strike=1, maturity=1, rate=text)

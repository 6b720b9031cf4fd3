"""Pricing within a user's program: beside its packages, and under its signals, pickles and forks."""

import os
import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import payoffs
from mellin.runtime.arithmetic.precision import mpmath_lock
from mellin.runtime.pricing import float_prices
from mellin.runtime.pricing.drivers import kernel_choice
from mellin.runtime.pricing.pricing_problem import PricingProblem

VG = payoffs.VarianceGamma(sigma=0.12, nu=0.2, theta=-0.14)
MARKET = {"spot": 100, "strike": 90, "maturity": 0.1, "rate": 0.1}
VALUE = 10.99370318672905608241935


@pytest.mark.parametrize("files", [["foo_pb2.py"], ["foo_pb2.py", "__init__.py"]])
@pytest.mark.slow
def test_a_project_may_have_its_own_generated(tmp_path, files):
    (tmp_path / "generated").mkdir()
    for name in files:
        (tmp_path / "generated" / name).write_text("NAME = 'theirs'\n")
    program = (
        "from generated import foo_pb2\n"
        "from payoffs import *\n"
        f"print(foo_pb2.NAME, price('european_call', {VG}, **{MARKET}))"
    )
    name, value = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()
    assert (name, float(value)) == ("theirs", pytest.approx(VALUE, 1e-12))


@pytest.mark.parametrize("digits", [None, 20])
def test_an_evaluator_pickles_after_it_has_been_called(digits):
    from generated.vg.european_call import price

    market = MARKET | {"sigma": 0.12, "nu": 0.2, "theta": -0.14, "digits": digits}
    first = price(**market)
    assert pickle.loads(pickle.dumps(price))(**market) == first == pytest.approx(VALUE, 1e-12)


@pytest.fixture
def interruptible():
    """A shell starts a background job with Ctrl-C ignored, and then these tests would wait for ever."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_stops_the_options_that_need_a_higher_precision(monkeypatch, interruptible):
    solved = []

    def interrupted(*arguments):
        solved.append(arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(PricingProblem, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        payoffs.price("european_call", VG, **MARKET | {"strike": [90] * 9000, "method": "formula"})
    assert len(solved) == 1


def test_ctrl_c_drops_the_chunks_that_have_not_begun(monkeypatch, interruptible):
    begun, stopped = [], threading.Event()

    def kernel(*_):
        begun.append(None)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT) if len(begun) == 1 else None
        stopped.wait()

    monkeypatch.setattr(kernel_choice.Kernels, "by_numpy", kernel)
    with pytest.raises(KeyboardInterrupt):
        payoffs.price("european_call", VG, **MARKET | {"strike": np.full(100 * float_prices.CHUNK, 90.0)})
    stopped.set()
    assert len(begun) <= os.cpu_count()


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("lets_go", [True, False])
def test_a_child_forked_while_another_thread_holds_the_lock(lets_go, monkeypatch):
    holding, forked = threading.Event(), threading.Event()

    def hold():
        with mpmath_lock:
            holding.set()
            forked.wait(0.05 if lets_go else None)

    monkeypatch.setattr(type(mpmath_lock), "_FORK_TIMEOUT", 5 if lets_go else 0.05)
    threading.Thread(target=hold, daemon=True).start()
    holding.wait()
    if not (child := os.fork()):
        try:
            signal.alarm(60)
            os._exit(int(abs(payoffs.price("max(S - strike, 0)", VG, digits=20, **MARKET) - VALUE) > 1e-12))
        finally:
            os._exit(1)
    forked.set()
    assert os.waitpid(child, 0)[1] == 0


FORK_DURING_IMPORT = """
import os, signal, sys, threading, time, payoffs
threading.Thread(target=lambda: payoffs.derive("max(S - K, 0)", "vg")).start()
while "sympy" not in sys.modules:
    time.sleep(0.001)
if not (child := os.fork()):
    signal.alarm(60)
    print(payoffs.price("S", payoffs.BlackScholes(0.2), spot=3, maturity=1), flush=True)
    os._exit(0)
os.waitpid(child, 0)
"""


def test_a_child_forked_while_another_thread_imports_the_engine():
    assert float(subprocess.check_output([sys.executable, "-c", FORK_DURING_IMPORT])) == pytest.approx(3)


def test_the_greeks_make_a_data_frame():
    greeks = payoffs.greeks("european_call", VG, **MARKET | {"strike": [90, 100]})
    frame = pd.DataFrame(greeks)
    assert frame.shape == (2, 8)
    assert frame["value"][0] == pytest.approx(VALUE, 1e-10)


@pytest.mark.parametrize("strike", [np.float32(90.1), np.array([90.1], np.float32)])
def test_a_float32_means_the_same_with_and_without_digits(strike):
    expected = float(payoffs.price("european_call", VG, **MARKET | {"strike": "90.1"}, digits=20))
    for digits in None, 20:
        found = payoffs.price("european_call", VG, **MARKET | {"strike": strike}, digits=digits)
        assert float(np.ravel(found)[0]) == pytest.approx(expected, 1e-12)


def test_each_price_of_a_likely_decimal_comma_warns():
    for _ in range(2):
        with pytest.warns(UserWarning, match="comma"):
            payoffs.price("max(S-99,5,0)", VG, spot=100, maturity=1)

"""Inputs that could take very long. Each is priced or refused within a bounded amount of work."""

import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from jump_diffusions import merton_put
from work import counted

import payoffs
from mellin.runtime.pricing import floats, passes

MERTON = payoffs.Merton(0.2, 1, -0.1, 0.15)


@pytest.mark.parametrize(
    ("function", "payoff", "model", "strikes"),
    [
        (payoffs.price, "european_call", MERTON, (50, 51.5)),
        (payoffs.price, "european_call", MERTON, (50, 200)),
        (payoffs.greeks, "european_put", payoffs.VarianceGamma(0.2, 1e-7, -0.1), (95, 110)),
        (payoffs.price, "european_put", payoffs.Kou(0.2, 1, 0.4, 10, 5), (1, 1000)),
    ],
)
def test_the_work_grows_more_slowly_than_the_count_of_strikes(function, payoff, model, strikes):
    def work(count):
        return counted(function, payoff, model, spot=100, maturity=1, strike=np.linspace(*strikes, count))[1]

    work(2)
    assert work(4000) < 4 * work(100)


def test_strikes_that_no_shared_path_serves_are_right():
    strikes = np.linspace(50, 51.5, 2000)
    found = payoffs.evaluate("european_call", MERTON, spot=100, maturity=1, strike=strikes)
    for i in range(0, 2000, 111):
        expected = merton_put(0.2, 1, -0.1, 0.15, strikes[i], 1) + 100 - strikes[i]
        assert abs(found.value[i] - expected) <= found.error[i]


def test_threads_leave_their_fine_passes_once_the_caller_has_stopped(monkeypatch):
    """The first chunk fails once the second has come to its fine passes, which that one must give up."""
    begun, ended, outcomes, improve = threading.Event(), threading.Event(), [], passes.improve

    def watched(options, *arguments):
        if len(options.methods) == floats.CHUNK:
            begun.wait(60)
            raise KeyboardInterrupt
        begun.set()
        passes.cancelled.get().wait(60)
        try:
            return improve(options, *arguments)
        except CancelledError:
            outcomes.append("cancelled")
            raise
        finally:
            ended.set()

    monkeypatch.setattr(passes, "improve", watched)
    monkeypatch.setattr(floats, "CHUNK", 4)
    monkeypatch.setattr(floats.os, "cpu_count", lambda: 2)
    with pytest.raises(KeyboardInterrupt):
        model = payoffs.Merton(0.02, 300, -0.03, 0)
        payoffs.price("european_put", model, spot=100, maturity=1, strike=np.full(6, 100.0))
    assert ended.wait(60)
    assert outcomes == ["cancelled"]

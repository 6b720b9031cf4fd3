"""Fits and implied volatilities that cannot be had, and the words with which each is refused."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import payoffs
from mellin import AccuracyError, InputError
from payoffs import calibrate, implied_volatility, read_chain, volatility
from payoffs.calibration.objective import Objective


@pytest.fixture(scope="module")
def chain():
    table = pd.DataFrame({"days": 365, "strike": [90, 100, 110], "call": [13.6, 8.0, 4.3]})
    return read_chain(table, spot=100, rate=0)


def test_a_model_without_parameters(chain):
    @dataclass(frozen=True)
    class Fixed(payoffs.Model):
        def cumulant(self, z):
            return z**2 / 50

    with pytest.raises(InputError, match="Fixed has no parameters to fit"):
        calibrate(Fixed, chain)


def test_residuals_that_are_nowhere_finite(chain, monkeypatch):
    monkeypatch.setattr(Objective, "residuals", lambda self, model: np.full(len(self.chain), np.nan))
    with pytest.raises(AccuracyError, match="no finite price at any start"):
        calibrate(payoffs.BlackScholes, chain)


def test_greeks_that_need_more_than_float64(chain):
    nearly_discrete = payoffs.Merton(1e-6, 1, -0.1, 1e-6)
    with pytest.raises(AccuracyError, match="in float64"):
        Objective(chain, "price").jacobian(nearly_discrete, np.zeros(len(chain)), ["sigma"])


def test_newtons_method_out_of_steps(monkeypatch):
    monkeypatch.setattr(volatility, "_MOST_PRECISE_STEPS", 1)
    with pytest.raises(AccuracyError, match="cannot be found to 30 digits"):
        implied_volatility(8, "european_call", spot=100, strike=100, maturity=1, digits=30)

"""The rival methods refuse what float64 cannot hold."""

from dataclasses import dataclass

import pytest
import sympy

import payoffs
from mellin import AccuracyError, InputError
from payoffs import rivals

VG = payoffs.VarianceGamma(0.2, 0.85)
MARKET = {"spot": 100, "strike": 100, "maturity": 1}


@dataclass(frozen=True)
class SlowPhase(payoffs.BlackScholes):
    """At k = 0 the real part of Lewis's integrand is sin(log u)/u or so, whose integral has no limit."""

    def cumulant(self, z):
        return sympy.log((1 + z) / 2) * sympy.I


@pytest.mark.parametrize(
    ("method", "model", "changes", "error", "words"),
    [
        (rivals.carr_madan, VG, {"spot": 1e301}, InputError, "spot is too large for float64"),
        (
            rivals.gauss_laguerre,
            VG,
            {"maturity": 200, "generalized": True},
            InputError,
            "maturity/nu below 170",
        ),
        (rivals.carr_madan_fft, payoffs.Meixner(0.4, -1, 0.5), {}, AccuracyError, "not finite in float64"),
        (
            rivals.carr_madan,
            payoffs.Meixner(0.4, -1, 1e-5),
            {},
            AccuracyError,
            "the quadrature over .* reached",
        ),
        (rivals.lewis_cash_or_nothing, SlowPhase(0.2), {}, AccuracyError, "does not converge"),
    ],
)
def test_a_method_refuses(method, model, changes, error, words):
    with pytest.raises(error, match=words):
        method(model, **MARKET | changes)


def test_a_payoff_that_overflows_on_some_path():
    with pytest.raises(AccuracyError, match="not finite in float64 on some path"):
        rivals.monte_carlo("S^p", VG, spot=100, maturity=1, p=400)

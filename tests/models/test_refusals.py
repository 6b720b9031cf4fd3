"""Models that are refused, and the words that say why."""

from dataclasses import dataclass

import pytest

import payoffs
from mellin.runtime.errors import InputError


@dataclass(frozen=True)
class ConstantCumulant(payoffs.BlackScholes):
    def cumulant(self, z):
        return self.sigma**2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: payoffs.VarianceGamma.from_cgm(5, 10, 1), "need M > 1, but M = 1"),
        (lambda: payoffs.GeometricAverage(payoffs.BlackScholes(0.2), [[1, 2], [3]]), "rectangular array"),
        (lambda: payoffs.derive("european_call", ConstantCumulant), "cumulant does not depend on z"),
    ],
)
def test_model(call, words):
    with pytest.raises(InputError, match=words):
        call()

"""Cumulants with poles or branch points off the real axis, which an inclined contour must not cross."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import mpmath
import numpy as np
import pytest
import sympy
from sympy import cosh, exp, log, sqrt, tanh

import payoffs
from payoffs.generation.law.law_code import computed_cumulant
from payoffs.language.payoff_reader import read_payoff
from payoffs.models import MODELS
from payoffs.models.symbolic import z as variable
from payoffs.verification.oracle.one_asset_oracle import Oracle
from payoffs.verification.oracle.oracle_inputs import ExactMarket

mp = mpmath.MPContext()
mp.dps = 25


@dataclass(frozen=True)
class Poles(payoffs.Model):
    """A diffusion with jumps whose density is exp(-10x)·(1 - cos bx), up to a factor."""

    b: float

    typical: ClassVar = {"b": (6, 10)}

    def domain(self):
        return {"b > 0": self.b > 0}

    def jumps(self, z):
        return 10 * (100 + self.b**2) / ((10 - z) * ((10 - z) ** 2 + self.b**2)) - 1

    def cumulant(self, z):
        return z**2 / 200 + self.jumps(z)

    def strip(self):
        return -sympy.oo, 10


class OnTheLeft(Poles):
    def jumps(self, z):
        return super().jumps(-z)

    def strip(self):
        return -10, sympy.oo


class Quartic(Poles):
    """Its denominator has no factors."""

    def jumps(self, z):
        return (10**4 + 100 * self.b**2 + 10) / ((10 - z) ** 4 + self.b**2 * (10 - z) ** 2 + (10 - z)) - 1


class BranchPoints(Poles):
    def jumps(self, z):
        return log(100 * ((10 - z) ** 2 + self.b**2) / ((10 - z) ** 2 * (100 + self.b**2))) / 3


class Roots(Poles):
    def jumps(self, z):
        return sqrt(100 + self.b**2) - 10 - sqrt((10 - z) ** 2 + self.b**2) + (10 - z) + 9 * z / (10 - z)


class Lattice(Poles):
    """Jumps of geometric size put a row of poles on the edge of the strip."""

    def jumps(self, z):
        return (exp(10 / self.b) - 1) / (exp(10 / self.b) - exp(z / self.b)) - 1


class Hyperbolic(Poles):
    def jumps(self, z):
        return 1 / tanh((10 - z) / self.b) - 1 / tanh(10 / self.b) + (cosh(z / 100) - 1)


class NoDiffusion(Poles):
    cumulant = Poles.jumps


def on_the_vertical(model, strike, maturity):
    """The call of spot 100, by the trapezoid rule on Re z = 1/2, where the strip has no singularity."""
    psi, maturity = (
        sympy.lambdify(
            variable,
            model.cumulant(variable),
            [{name: getattr(mp, name) for name in ("cosh", "exp", "log", "sqrt", "tanh")}],
        ),
        mp.mpf(maturity),
    )
    k, step = mp.log(mp.mpf(100) / strike) - maturity * psi(mp.one), mp.mpf(1) / 20

    def term(n):
        z = mp.mpc(0.5, (n + 0.5) * step)
        return (mp.exp(z * k + maturity * psi(z)) / (z * (z - 1))).real

    return 100 + strike * step / mp.pi * mp.fsum(map(term, range(4000)))


def test_poles_beside_the_end_of_the_strip():
    for digits in None, 15:
        found = payoffs.price("european_call", Poles(8), spot=100, strike=400, maturity=0.25, digits=digits)
        assert found == pytest.approx(0.000326048224903700, 1e-14 if digits else 1e-10, 0)


@pytest.mark.parametrize("kind", [Poles, OnTheLeft, Quartic, BranchPoints, Roots, Lattice, Hyperbolic])
@pytest.mark.slow
def test_the_price_and_the_oracle_avoid_the_singularities(kind):
    strike = 25 if kind is OnTheLeft else 400
    expected = on_the_vertical(kind(sympy.Integer(8)), strike, 0.25)
    found = payoffs.evaluate("european_call", kind(8), spot=100, strike=strike, maturity=0.25)
    assert abs(found.value - expected) <= found.error
    oracle = Oracle(ExactMarket(kind, {"b": Fraction(8)}, Fraction(100), Fraction(1, 4)), 12)
    checked = oracle.price(read_payoff("european_call"), {"K": Fraction(strike)}).value
    assert abs(checked / expected - 1) < 1e-12


def test_without_a_diffusion_the_path_is_inclined_above_the_poles():
    """On Re z = 5 the integral converges once the case of no jump, which pays nothing, is left out."""
    z, jumps = 5 + 1j * np.arange(0.25, 20_000, 0.5), NoDiffusion(8).jumps
    k = np.log(100 / 150) - jumps(1) / 4
    terms = np.exp(z * k) * (np.exp(jumps(z) / 4) - np.exp(-1 / 4)) / (z * (z - 1))
    found = payoffs.price("european_call", NoDiffusion(8), spot=100, strike=150, maturity=0.25)
    assert found == pytest.approx(150 * 0.5 / np.pi * terms.real.sum(), 1e-10, 0)


def test_an_average_of_one_fixing_is_the_last_price():
    model = payoffs.GeometricAverage(Poles(8), 1)
    found = payoffs.price("max(A - K, 0)", model, spot=100, K=400, maturity=0.25)
    assert found == pytest.approx(0.000326048224903700, 1e-10, 0)


class GammaClock(Poles):
    """A normal inverse Gaussian process on a Gamma clock, whose integrand decays only on an inclined path."""

    def cumulant(self, z):
        return -log(1 + (sqrt(144 - z**2) - 12) / self.b)

    def strip(self):
        edge = sqrt(144 - (12 - self.b) ** 2)
        return -edge, edge


@pytest.mark.parametrize("kind", [*MODELS.values(), GammaClock])
def test_cumulants_whose_singularities_are_all_real_are_recognised(kind):
    assert computed_cumulant(kind).singularity_distance == 0


@pytest.mark.sweep
def test_compiled_code_avoids_the_singularities(compiled):
    found = payoffs.price("european_call", Poles(8), spot=100, strike=400, maturity=0.25)
    assert found == pytest.approx(0.000326048224903700, 1e-10, 0)

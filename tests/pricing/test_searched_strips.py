"""Further laws of the maturity, whose singularities or forms could mislead the search for the strip."""

import math
from dataclasses import dataclass
from typing import ClassVar

import mpmath
import pytest
import sympy
from c_files import in_c
from heston_forms import Textbook, call_by_lewis
from scipy.special import ndtr

import payoffs
from mellin import AccuracyError, InputError


def put_on_a_line(cumulant, strike, abscissa):
    """At the spot 100, from a cumulant in mpmath, along a line left of 0 and within the strip."""
    k = mpmath.log(100 / mpmath.mpf(strike)) - cumulant(mpmath.mpf(1))

    def integrand(u):
        z = mpmath.mpc(abscissa, u)
        return (mpmath.exp(z * k + cumulant(z)) / (z * (z - 1))).real

    return float(strike * mpmath.quad(integrand, [0, 1, 2, 4, *range(8, 400, 8)]) / mpmath.pi)


@dataclass(frozen=True)
class TwoStageFalls(payoffs.Model):
    """A diffusion with falls, each the sum of two exponential variables. Its two poles may coincide."""

    a: float
    b: float

    typical: ClassVar = {"a": (0.05, 0.1), "b": (0.03, 0.06)}

    def domain(self):
        return {"a > 0": self.a > 0, "b > 0": self.b > 0}

    def cumulant(self, z, tau):
        return tau * (z * z / 50 + 1 / (1 + (self.a + self.b) * z + self.a * self.b * z * z) - 1)

    def strip(self):
        return -1 / sympy.Max(self.a, self.b), sympy.oo


@dataclass(frozen=True)
class WideFalls(TwoStageFalls):
    def strip(self):
        return -13, sympy.oo

    def slope_bound(self, z, y, tau):
        return tau * z / 25, tau * (1 / self.a + 1 / self.b) * 2 / (self.a * self.b * y**4) + 2 * tau / (
            self.a * self.b * y**3
        )


@pytest.mark.parametrize("kind", [TwoStageFalls, WideFalls])
@pytest.mark.parametrize(("a", "b"), [(0.1, 0.1), (0.1, 0.0999), (0.08, 0.06), (0.3, 0.25)])
def test_two_zeros_of_a_factor_do_not_hide_each_other(kind, a, b):
    model, market = kind(a, b), {"spot": 100, "strike": 70, "maturity": 0.5}
    expected = pytest.approx(put_on_a_line(lambda z: model.cumulant(z, 0.5), 70, -1), 1e-10)
    assert payoffs.price("european_put", model, **market) == expected
    assert float(payoffs.price("european_put", model, digits=15, **market)) == expected
    assert in_c("european_put", model, **market).values[0] == expected


def test_a_proof_does_not_rely_on_a_strip_that_is_too_wide():
    market = {"spot": 100, "strike": 70, "maturity": 0.5, "digits": 15}
    sound = WideFalls(0.07, 0.05)
    expected = put_on_a_line(lambda z: sound.cumulant(z, 0.5), 70, -1)
    assert float(payoffs.enclose("european_put", sound, **market).lower) == pytest.approx(expected, 1e-12)
    with pytest.raises(AccuracyError, match=r"WideFalls\.strip is too wide at this market"):
        payoffs.enclose("european_put", WideFalls(0.2, 0.15), **market)


@dataclass(frozen=True)
class OnARandomClock(payoffs.Model):
    """Variance Gamma on the integral of a square-root process (Carr, Geman, Madan and Yor, 2003)."""

    xi: float

    typical: ClassVar = {"xi": (0.5, 1.5)}

    def domain(self):
        return {"xi > 0": self.xi > 0}

    def cumulant(self, z, tau, library=sympy):
        psi = -10 * library.log(1 + z / 100 - z * z / 500)
        d = library.sqrt(1 - 2 * self.xi**2 * psi)
        growth = psi * (1 - library.exp(-d * tau)) / (d * (1 + d))
        w = 1 + self.xi**2 * growth
        return 2 * psi * tau / (1 + d) - 2 * library.log(w) / self.xi**2 + (1 + d) * growth / w

    def strip(self):
        return -1, sympy.Rational(3, 2)


def test_a_root_whose_radicand_holds_a_logarithm():
    model = OnARandomClock(1.0)
    expected = put_on_a_line(lambda z: model.cumulant(z, 1, mpmath), 90, -1)
    found = payoffs.price("european_put", model, spot=100, strike=90, maturity=1)
    assert found == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize(
    ("values", "maturity"), [((0.04, 0.739, 0.04, 2.35, 0.3), 12), ((0.0606, 0.122, 0.248, 2.59, -0.7), 8)]
)
def test_an_end_that_is_close_to_0_or_1(values, maturity):
    model, market = Textbook(*values), {"spot": 100, "strike": 100, "maturity": maturity}
    assert payoffs.price("european_call", model, **market) == pytest.approx(
        call_by_lewis(model, **market), 1e-10
    )


def test_a_cumulant_without_a_value_at_1_is_refused():
    @dataclass(frozen=True)
    class Unbounded(Textbook):
        def domain(self):
            return {"xi > 0": self.xi > 0}

    market = {"spot": 100, "strike": 100, "maturity": 1}
    with pytest.raises(AccuracyError, match="as it is written, divides by zero"):
        payoffs.price("european_call", Unbounded(0.04, 0.5, 0.04, 1, 0.5), **market)
    with pytest.raises(InputError, match="as it is written is singular short of z = 1"):
        payoffs.price("european_call", Unbounded(0.04, 0.3, 0.04, 1.2, 0.7), **market)


def law_of(cumulant, strip=(-sympy.oo, sympy.oo)):
    """A model with this cumulant, at sigma = 0.2."""
    members = {
        "domain": lambda self: {"sigma > 0": self.sigma > 0},
        "strip": lambda self: strip,
    }
    members |= {"__annotations__": {"sigma": float}, "typical": {"sigma": (0.1, 0.3)}, "cumulant": cumulant}
    return dataclass(frozen=True)(type("Mine", (payoffs.Model,), members))(0.2)


@pytest.mark.parametrize(
    ("clock", "at_four", "slope"),
    [
        (lambda tau: sympy.Min(tau, 1) + 2 * sympy.Max(tau - 1, 0), 7, 2),
        (lambda tau: tau + abs(tau - 1) / 2, 5.5, 1.5),
    ],
)
def test_a_term_structure_in_cases(clock, at_four, slope):
    model = law_of(lambda self, z, *, tau=1: clock(tau) * (self.sigma * z) ** 2 / 2)
    found, d = payoffs.greeks("european_call", model, spot=1, strike=1, maturity=4), 0.1 * at_four**0.5
    theta = math.exp(-d * d / 2) / math.sqrt(2 * math.pi) * d * slope / at_four
    assert (found["value"], found["d_maturity"]) == pytest.approx((2 * ndtr(d) - 1, theta), 1e-9)
    with pytest.raises(InputError, match="no Lévy process"):
        payoffs.GeometricAverage(model)


def test_a_root_that_enters_only_at_later_maturities_ends_the_strip():
    model = law_of(
        lambda self, z, tau: (
            tau * (self.sigma * z) ** 2 / 2 + sympy.Max(tau - 1, 0) * (4 - sympy.sqrt(16 - z * z))
        ),
        strip=(-4, 4),
    )
    expected = put_on_a_line(lambda z: z * z / 25 + 4 - mpmath.sqrt(16 - z * z), 2, -3)
    assert payoffs.price("european_put", model, spot=100, strike=2, maturity=2) == pytest.approx(
        expected, 1e-10
    )
    with pytest.raises(InputError, match="is infinite or out of reach"):
        payoffs.price("S^5", model, spot=1, maturity=2)


def test_a_variance_that_turns_negative_is_refused():
    model = law_of(lambda self, z, tau: tau * (3 - tau) * (self.sigma * z) ** 2 / 2)
    with pytest.raises(InputError, match="not convex at the maturity 4"):
        payoffs.price("european_call", model, spot=1, strike=1, maturity=4)


def test_a_levy_model_whose_cumulant_has_an_optional_time_keeps_its_averages():
    model = law_of(lambda self, z, tau=1: tau * (self.sigma * z) ** 2 / 2)
    found = payoffs.price("A", payoffs.GeometricAverage(model), spot=100, maturity=3)
    assert found == pytest.approx(100 * math.exp(-(0.2**2) * 3 / 12), 1e-10)

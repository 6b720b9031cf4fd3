"""The manual's Heston model, other ways to write it, and its price by the Riccati equations' solution."""

import runpy
from dataclasses import dataclass
from pathlib import Path

import mpmath
from sympy import cosh, exp, log, sinh, sqrt

EXAMPLE = Path(__file__).parents[2] / "examples" / "heston.py"
Heston = runpy.run_path(str(EXAMPLE))["Heston"]


def b_and_d(model, z, root=sqrt):
    b = model.kappa - model.rho * model.xi * z
    return b, root(b**2 - model.xi**2 * (z**2 - z))


@dataclass(frozen=True)
class Textbook(Heston):
    """The usual form without a jump, which cancels where xi is small."""

    def cumulant(self, z, tau):
        b, d = b_and_d(self, z)
        g, e = (b - d) / (b + d), exp(-d * tau)
        of_mean = self.kappa * self.theta * ((b - d) * tau - 2 * log((1 - g * e) / (1 - g)))
        return (of_mean + self.v0 * (b - d) * (1 - e) / (1 - g * e)) / self.xi**2


@dataclass(frozen=True)
class Original(Heston):
    """Heston's own form, with its fractions cleared. The logarithm jumps at long maturities."""

    def cumulant(self, z, tau):
        b, d = b_and_d(self, z)
        w = ((b + d) * exp(d * tau) - (b - d)) / (2 * d)
        of_mean = self.kappa * self.theta * ((b + d) * tau - 2 * log(w)) / self.xi**2
        return of_mean + self.v0 * z * (z - 1) * (exp(d * tau) - 1) / (2 * d * w)


@dataclass(frozen=True)
class Hyperbolic(Heston):
    """Another form whose logarithm jumps."""

    def cumulant(self, z, tau):
        b, d = b_and_d(self, z)
        w = cosh(d * tau / 2) + b * sinh(d * tau / 2) / d
        of_mean = self.kappa * self.theta * (b * tau - 2 * log(w)) / self.xi**2
        return of_mean + self.v0 * z * (z - 1) * sinh(d * tau / 2) / (d * w)


@dataclass(frozen=True)
class TooWide(Textbook):
    """This strip holds at the typical parameters, and not at a large xi or a long maturity."""

    def strip(self, tau):
        return -1 - 2 * tau**2, 2 + 5 * tau**2


def call_by_lewis(model, spot, strike, maturity, rate=0):
    """The integral along Re z = 1/2, where the textbook's form is known not to jump (Lord and Kahl, 2010)."""
    with mpmath.workdps(30):
        m = type(model)(**{name: mpmath.mpf(repr(x)) for name, x in vars(model).items()})
        spot, strike, tau, rate = (mpmath.mpf(repr(x)) for x in (spot, strike, maturity, rate))

        def integrand(u):
            z = mpmath.mpc(0.5, u)
            b, d = b_and_d(m, z, mpmath.sqrt)
            g, e = (b - d) / (b + d), mpmath.exp(-d * tau)
            of_mean = m.kappa * m.theta * ((b - d) * tau - 2 * mpmath.log((1 - g * e) / (1 - g)))
            cumulant = (of_mean + m.v0 * (b - d) * (1 - e) / (1 - g * e)) / m.xi**2
            return mpmath.exp(z * (mpmath.log(spot / strike) + rate * tau) + cumulant).real / (u * u + 0.25)

        points = [0, 1]
        while abs(integrand(points[-1])) + abs(integrand(1.1 * points[-1])) > 1e-28:
            points.append(points[-1] + min(points[-1], 10 / (abs(mpmath.log(spot / strike)) + 0.05)))
        total = mpmath.quad(integrand, points, method="gauss-legendre")
        return float(spot - strike * mpmath.exp(-rate * tau) * total / mpmath.pi)

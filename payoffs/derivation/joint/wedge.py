"""The probability of a quadrant, as a Mellin-Barnes integral and its residue series.

On a Gamma clock of shape c, two variables in suitable units have the density

    C·exp(λx + μy)·∫ g^(c - 2)·exp(-g - (x² + y² - 2ρxy)/g) dg/Γ(c).

Each of the five exponentials in x and y is one fold. The integrals over x > a and y > b are then those of
powers, and the one over g is a Gamma function. Without a clock g is 1, and a tilt only moves a and b.
"""

from functools import cache

import sympy
from sympy import Rational
from sympy.logic.boolalg import Boolean

from mellin.engine import mellin_pairs
from mellin.engine.integral import Integral
from mellin.engine.residues.residue_series import cones_of, series_of
from mellin.engine.series import ResidueSeries
from payoffs.derivation.legs.blocks import rises
from payoffs.derivation.legs.factorization import DISTANCE, GROWTH_RATE

A, LAMBDA = DISTANCE, GROWTH_RATE
B, SHAPE = sympy.symbols("_b _c", positive=True)
RHO, MU = sympy.symbols("_rho _mu", real=True)

_SAMPLE = {A: Rational(1, 100), B: Rational(1, 7), SHAPE: Rational(97, 131)}
_SAMPLE |= {RHO: Rational(1, 10), LAMBDA: Rational(1, 11), MU: Rational(1, 13)}


def wedge_arguments(has_clock: bool) -> tuple[sympy.Symbol, ...]:
    """Those that are shown. The series on a clock depends on `SHAPE` too."""
    return (A, B, RHO, LAMBDA, MU) if has_clock else (A, B, RHO)


@cache
def wedge_series(has_clock: bool) -> ResidueSeries:
    """The series in rising powers of a, ρ and the tilts. It holds for an a of either sign."""
    integral = _integral(has_clock)
    sample = {symbol: _SAMPLE[symbol] for symbol in integral.parameters}
    rising = [symbol for symbol in wedge_arguments(has_clock) if symbol != B]
    candidates = (series_of(integral, cone, sample) for cone in cones_of(integral, sample))
    return next(series for series in candidates if all(rises(series, symbol, sample) for symbol in rising))


def _integral(has_clock: bool) -> Integral:
    s, t, u, v, w = variables = sympy.symbols("s_1:6")
    v, w = (v, w) if has_clock else (0, 0)
    # The folds of exp(-x²/g) and exp(-y²/g) are shifted so that a and b each belong to one variable.
    of_x, of_y = s + (1 - u - v) / 2, t + (1 - u - w) / 2
    integrand = (
        mellin_pairs.exponential(1, of_x)
        * mellin_pairs.exponential(1, of_y)
        * mellin_pairs.exponential(-2 * RHO, u)
    )
    for start, decay in (A, 2 * of_x + u + v), (B, 2 * of_y + u + w):
        integrand *= start ** (1 - decay) / (decay - 1)
    integrand *= sympy.sqrt(1 - RHO**2) / sympy.pi
    if has_clock:
        integrand *= mellin_pairs.exponential(-LAMBDA, v) * mellin_pairs.exponential(-MU, w)
        integrand *= sympy.gamma(SHAPE - 1 + of_x + of_y + u) / sympy.gamma(SHAPE)
        integrand *= (1 - (LAMBDA**2 + MU**2 + 2 * RHO * LAMBDA * MU) / (4 * (1 - RHO**2))) ** SHAPE
    point = (Rational(1, n) for n in (2, 2, 3, 4, 5))
    return Integral(integrand, dict(zip(variables[: 5 if has_clock else 3], point, strict=False)))


def wedge_convergence(
    a: sympy.Expr, b: sympy.Expr, rho: sympy.Expr, lam: sympy.Expr, mu: sympy.Expr
) -> list[Boolean]:
    """Where the series on a clock converges, at (a, b) or at (b, a).

    The family with the power b^(2c) expands (b² + a² - 2ρab)^(c - 1) in a/b, which needs a² + 2|ρab| < b².
    The family without a or b is the integral over the whole quadrant. With every term at its modulus, that is
    finite while the tilts are weaker than the decay exp(-2·sqrt(x² + y² - 2|ρ|xy)) of the density.
    """
    return [
        2 * abs(rho * a * b) < sympy.Abs(a**2 - b**2),
        lam**2 + mu**2 + 2 * abs(rho * lam * mu) < 4 * (1 - rho**2),
    ]

"""The probability of a quadrant or of a half-plane, from one Mellin-Barnes integral and its residue series.

On a Gamma clock g of shape c, two correlated variables x and y in suitable units have the density

    C·exp(λx + μy)·∫ g^(c - 2)·exp(-g - (x² + y² - 2ρxy)/g) dg/Γ(c).

The wedge W(a, b, ρ, λ, μ) is its integral over x > a and y > b. Each of the five exponentials in x and y is
one fold. The integrals over x and y are then those of powers, and the one over g is a Gamma function. Under a
normal law there is no clock: g is 1, and λ and μ only move a and b, which leaves three folds.

The series of W needs |a| < b. A quadrant P with any other corner, and a half-plane T, follow by symmetry.
"""

from collections.abc import Sequence
from functools import lru_cache, partial

import sympy
from sympy import Rational
from sympy.logic.boolalg import Boolean

from mellin.engine import pairs
from mellin.engine.display.arrangement import Equation, arranged
from mellin.engine.integral import Integral
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from payoffs.derivation.legs.blocks import has_rising_powers
from payoffs.derivation.notation import DISTANCE, GROWTH_RATE, Call, Normal, Notation

# The parameters of the wedge. a and λ take the places of a block's κ and λ.
A, B = DISTANCE, sympy.Symbol("_b", positive=True)
LAMBDA, MU = GROWTH_RATE, sympy.Symbol("_mu", real=True)
RHO = sympy.Symbol("_rho", real=True)
SHAPE = sympy.Symbol("_c", positive=True)  # c = τ/ν.

_WEDGE_SAMPLE = {
    A: Rational(1, 100),
    B: Rational(1, 7),
    SHAPE: Rational(97, 131),  # 2c is not whole, so no poles collide.
    RHO: Rational(1, 10),
    LAMBDA: Rational(1, 11),
    MU: Rational(1, 13),
}
"""Arbitrary values within `wedge_convergence`, at which the engine decides the sides of poles."""

_WEDGE_CONTOUR = Rational(1, 2), Rational(1, 2), Rational(1, 3), Rational(1, 4), Rational(1, 5)
"""The real part of each fold: an arbitrary point at which the integrals over x, y and g converge."""

_FEWEST_OPERATIONS_NAMED = 2
"""An argument of P or T gets a shorthand if it takes this many operations. One such as -ρ is as short."""


def wedge_arguments(has_clock: bool) -> tuple[sympy.Symbol, ...]:
    """The arguments of W that are printed. The series on a clock depends on `SHAPE` too."""
    return (A, B, RHO, LAMBDA, MU) if has_clock else (A, B, RHO)


@lru_cache(maxsize=2)
def wedge_series(has_clock: bool) -> ResidueSeries:
    """The series of W in rising powers of a, ρ and the tilts. It holds for an a of either sign."""
    integral = _wedge_integral(has_clock)
    sample = {symbol: _WEDGE_SAMPLE[symbol] for symbol in integral.parameters}
    rising = [symbol for symbol in wedge_arguments(has_clock) if symbol != B]
    candidates = (series_of(integral, cone, sample) for cone in cones_of(integral, sample))
    return next(series for series in candidates if all(has_rising_powers(series, s, sample) for s in rising))


def _wedge_integral(has_clock: bool) -> Integral:
    """The integral for W. The folds s and t belong to x² and y², u to 2ρxy, and v and w to λx and μy."""
    variables = sympy.symbols("s_1:6" if has_clock else "s_1:4")
    s, t, u, v, w = variables if has_clock else (*variables, 0, 0)
    # The folds of the squares are shifted, so that the powers of a and b each hold one variable.
    of_x, of_y = s + (1 - u - v) / 2, t + (1 - u - w) / 2
    integrand = pairs.exponential(1, of_x) * pairs.exponential(1, of_y) * pairs.exponential(-2 * RHO, u)
    for start, decay in (A, 2 * of_x + u + v), (B, 2 * of_y + u + w):
        integrand *= start ** (1 - decay) / (decay - 1)
    integrand *= sympy.sqrt(1 - RHO**2) / sympy.pi
    if has_clock:
        integrand *= pairs.exponential(-LAMBDA, v) * pairs.exponential(-MU, w)
        integrand *= sympy.gamma(SHAPE - 1 + of_x + of_y + u) / sympy.gamma(SHAPE)
        integrand *= (1 - (LAMBDA**2 + MU**2 + 2 * RHO * LAMBDA * MU) / (4 * (1 - RHO**2))) ** SHAPE
    return Integral(integrand, dict(zip(variables, _WEDGE_CONTOUR, strict=False)))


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


class QuadrantFunctions:
    """The functions P, T and W in the notation of one formula.

    `symbols` has the printed symbol for each parameter of the wedge's integral. `implicit_arguments` are
    those on which the functions depend although they are not printed among their arguments.
    """

    def __init__(self, notation: Notation, clock_variance: sympy.Expr) -> None:
        self._notation, self.has_clock = notation, clock_variance != 0
        self._quadrant, self._half_plane = notation.new_symbol("P", "Q"), notation.new_symbol("T", "H")
        self._wedge = notation.new_symbol("W")
        names = {A: ("a", "x"), B: ("b", "y"), RHO: ("gamma", "eta"), MU: ("mu", "eta")}
        self.symbols = {symbol: notation.new_symbol(*choices, real=True) for symbol, choices in names.items()}
        self.symbols[LAMBDA] = notation.translate(LAMBDA)
        if self.has_clock:
            self.symbols[SHAPE] = notation.define(notation.maturity / clock_variance, "c", positive=True)
        self.implicit_arguments = (self.symbols[SHAPE],) if self.has_clock else ()

    def probability(
        self,
        distances: Sequence[sympy.Expr],
        drifts: Sequence[sympy.Expr],
        correlation: sympy.Expr,
        number: int,
    ) -> tuple[sympy.Expr, list[Boolean]]:
        """The probability that one or two variables are positive, and where the series for it converge.

        Each is distance + drift·g + √g·Z, with standard normal Z. `number` is the subscript of the shorthand.
        """

        def named(names: Sequence[str], meanings: Sequence[sympy.Expr]) -> list[sympy.Expr]:
            # The last definition is printed first.
            backwards = reversed(list(zip(names, meanings, strict=False)))
            return [self._shorthand(f"{name}_{number}", meaning) for name, meaning in backwards][::-1]

        (rho,) = named(["gamma"], [correlation])
        if not self.has_clock:
            means = named(["d", "e"], [h + drift for h, drift in zip(distances, drifts, strict=True)])
            return Call(self._quadrant, *means, rho) if len(means) > 1 else Normal(0, *means), []
        # A half-plane is a quadrant whose second variable has no drift, and is not bounded.
        u, v = named(["u", "v"], [*drifts, sympy.S.Zero])
        # Multiplying out the exponent of the normal density gives a term linear in the variables, which is
        # the tilt, and a term in g, which speeds up the clock's exp(-g). The scale ξ restores exp(-g).
        radicand = 2 * (1 - rho**2) + u**2 + v**2 - 2 * rho * u * v
        (scale,) = named(["xi"], [sympy.sqrt(radicand) / (2 * (1 - rho**2))])
        tilts = [(own - rho * other) / (scale * (1 - rho**2)) for own, other in ((u, v), (v, u))]
        lam, mu = named(["lambda", "mu"], tilts)
        corner = named(["a", "b"], [-scale * h for h in distances])
        off_axes = [sympy.Ne(coordinate, 0) for coordinate in corner]
        if len(corner) == 1:
            return Call(self._half_plane, *corner, rho, lam, mu), off_axes
        a, b = corner
        return Call(self._quadrant, a, b, rho, lam, mu), [*wedge_convergence(a, b, rho, lam, mu), *off_axes]

    def _shorthand(self, name: str, meaning: sympy.Expr) -> sympy.Expr:
        is_short = sympy.count_ops(meaning) < _FEWEST_OPERATIONS_NAMED
        return meaning if is_short else self._notation.define(meaning, name, real=True)

    def definitions(self, price: sympy.Expr) -> tuple[Equation, ...]:
        """The equations of the functions that a price needs, each before those that it calls, so W last."""
        called = {call.args[0] for call in price.atoms(Call)}
        if not called & {self._quadrant, self._half_plane}:
            return ()
        series = arranged(wedge_series(self.has_clock).families, (A, LAMBDA)).mapped(self.translate)
        arguments = [self.symbols[symbol] for symbol in wedge_arguments(self.has_clock)]
        cases = self._cases_on_clock(*arguments) if self.has_clock else self._normal_case(*arguments)
        needed = [case for case in cases if self._quadrant in called or case.left.args[0] == self._half_plane]
        return *needed, Equation(Call(self._wedge, *arguments), sympy.S.Zero, series)

    def translate(self, expression: sympy.Basic) -> sympy.Basic:
        """An expression in the symbols of the wedge's integral, in the notation of the formula."""
        return self._notation.translate(expression, self.symbols)

    @property
    def glossary(self) -> tuple[tuple[sympy.Symbol, str], ...]:
        """What the functions are, in words."""
        if not self.has_clock:
            return ((self._quadrant, "is the bivariate normal distribution function"),)
        quadrant = self._quadrant, "is the probability of a quadrant"
        return quadrant, (self._half_plane, "is that of a half-plane")

    def _normal_case(self, a: sympy.Expr, b: sympy.Expr, rho: sympy.Expr) -> list[Equation]:
        unit = -sympy.sqrt(2 * (1 - rho**2))
        return [Equation(Call(self._quadrant, a, b, rho), Call(self._wedge, a / unit, b / unit, rho))]

    def _cases_on_clock(
        self, a: sympy.Expr, b: sympy.Expr, rho: sympy.Expr, lam: sympy.Expr, mu: sympy.Expr
    ) -> list[Equation]:
        """P and T in terms of W, whose second argument must be positive and the greater in modulus.

        Exchanging the variables makes it the greater. If it is negative, the quadrant is a half-plane less
        the quadrant on the other side of that boundary.
        """
        W, T = partial(Call, self._wedge), partial(Call, self._half_plane)
        quadrant, half = Call(self._quadrant, a, b, rho, lam, mu), T(a, rho, lam, mu)
        return [
            Equation(quadrant, W(a, b, rho, lam, mu), when=abs(a) < b),
            Equation(quadrant, half - W(a, -b, -rho, lam, -mu), when=abs(a) < -b),
            Equation(quadrant, W(b, a, rho, mu, lam), when=abs(b) < a),
            Equation(quadrant, T(b, rho, mu, lam) - W(b, -a, -rho, mu, -lam), when=abs(b) < -a),
            Equation(half, W(0, a, rho, mu, lam) + W(0, a, -rho, -mu, lam), when=a > 0),
            Equation(half, 1 - W(0, -a, rho, -mu, -lam) - W(0, -a, -rho, mu, -lam), when=a < 0),
        ]

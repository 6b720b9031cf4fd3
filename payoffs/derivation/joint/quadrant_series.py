"""The probability of a quadrant, as a Mellin-Barnes integral and its residue series.

On a Gamma clock of shape c, two variables in suitable units have the density

    C·exp(λx + μy)·∫ g^(c - 2)·exp(-g - (x² + y² - 2ρxy)/g) dg/Γ(c).

Each of the five exponentials in x and y is one fold. The integrals over x > a and y > b are then those of
powers, and the one over g is a Gamma function. Without a clock g is 1, and a tilt only moves a and b.

The probability of a quadrant or a half-plane with its corner anywhere, from the one series of `wedge`.
"""

from collections.abc import Sequence
from functools import cache, partial

import sympy
from sympy import Rational
from sympy.logic.boolalg import Boolean

from mellin.engine import mellin_pairs
from mellin.engine.integral import Integral
from mellin.engine.residues.residue_series import ResidueSeries, cones_of, series_of
from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.formula.statement import Equation, without_weaker
from payoffs.derivation.joint.notation import JointNotation
from payoffs.derivation.legs.blocks import rises
from payoffs.derivation.legs.factorization import DISTANCE, GROWTH_RATE
from payoffs.derivation.notation import Normal
from payoffs.derivation.terms import arranged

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


class Quadrants:
    """Names the functions of one formula. `variance` is that of the clock, and 0 under a normal law.

    `given` has the symbols that stand for those of the engine, and `hidden` the arguments that are not shown.
    """

    def __init__(self, notation: JointNotation, variance: sympy.Expr) -> None:
        self._notation, self.has_clock = notation, variance != 0
        self._quadrant, self._half_plane, self.name = (
            notation.fresh(*names) for names in (("P", "Q"), ("T", "H"), ("W",))
        )
        names = {
            A: ("a", "x"),
            B: ("b", "y"),
            RHO: ("gamma", "eta"),
            MU: ("mu", "eta"),
        }
        self.given = {symbol: notation.fresh(*choices, real=True) for symbol, choices in names.items()}
        self.given[LAMBDA] = notation.own(LAMBDA)
        self.arguments = [self.given[symbol] for symbol in wedge_arguments(self.has_clock)]
        self.hidden = (
            [notation.define(notation.maturity / variance, "c", positive=True)] if self.has_clock else []
        )
        self.given |= dict(zip([SHAPE], self.hidden, strict=False))

    def probability(
        self,
        distances: Sequence[sympy.Expr],
        drifts: Sequence[sympy.Expr],
        correlation: sympy.Expr,
        number: int,
    ) -> tuple[sympy.Expr, list[Boolean]]:
        """That each distance + drift·g + √g·Z is positive, and where the series for it converge."""

        def named(name: str, meaning: sympy.Expr) -> sympy.Expr:
            return (
                meaning
                if sympy.count_ops(meaning) < 2
                else self._notation.define(meaning, f"{name}_{number}", real=True)
            )

        def both(first: str, second: str, meanings: Sequence[sympy.Expr]) -> list[sympy.Expr]:
            # Definitions are shown last first.
            return [named(*pair) for pair in list(zip((first, second), meanings, strict=False))[::-1]][::-1]

        rho = named("gamma", correlation)
        if not self.has_clock:
            means = both("d", "e", [h + t for h, t in zip(distances, drifts, strict=True)])
            return Call(self._quadrant, *means, rho) if len(means) > 1 else Normal(0, *means), []
        s, t = both("u", "v", [*drifts, sympy.S.Zero])
        # The drifts are an exponential tilt of the density, and quicken its decay.
        scale = named("xi", sympy.sqrt(2 * (1 - rho**2) + s**2 + t**2 - 2 * rho * s * t) / (2 * (1 - rho**2)))
        tilts = [(own - rho * other) / (scale * (1 - rho**2)) for own, other in ((s, t), (t, s))]
        lam, mu = both("lambda", "mu", tilts)
        corner = both("a", "b", [-scale * h for h in distances])
        conditions = [sympy.Ne(x, 0) for x in corner]
        if len(corner) == 1:
            return Call(self._half_plane, *corner, rho, lam, mu), conditions
        return Call(self._quadrant, *corner, rho, lam, mu), [
            *wedge_convergence(corner[0], corner[1], rho, lam, mu),
            *conditions,
        ]

    def definitions(self, price: sympy.Expr) -> list[Equation]:
        """The functions that a price needs, each before those that it calls."""
        called = {call.args[0] for call in price.atoms(Call)}
        if not called & {self._quadrant, self._half_plane}:
            return []
        series = arranged(wedge_series(self.has_clock).families, lambda family: (0,) * len(family.indices))
        own = series.mapped(lambda part: self._notation.own(part, self.given))
        cases = self._by_signs(*self.arguments) if self.has_clock else self._normal(*self.arguments)
        needed = [case for case in cases if self._quadrant in called or case.left.args[0] == self._half_plane]
        return [*needed, Equation(Call(self.name, *self.arguments), sympy.S.Zero, own)]

    def defines(self, equation: Equation) -> bool:
        return equation.left.args[0] in (self._quadrant, self._half_plane, self.name)

    @property
    def assumptions(self) -> tuple[Boolean, ...]:
        stated = (self._notation.own(a, self.given) for a in wedge_series(self.has_clock).assumptions)
        return without_weaker(list(stated))

    @property
    def glossary(self) -> list[tuple[sympy.Symbol, str]]:
        if not self.has_clock:
            return [(self._quadrant, "is the bivariate normal distribution function")]
        return [
            (self._quadrant, "is the probability of a quadrant"),
            (self._half_plane, "is that of a half-plane"),
        ]

    def _normal(self, a: sympy.Expr, b: sympy.Expr, rho: sympy.Expr) -> list[Equation]:
        unit = -sympy.sqrt(2 * (1 - rho**2))
        return [Equation(Call(self._quadrant, a, b, rho), Call(self.name, a / unit, b / unit, rho))]

    def _by_signs(
        self, a: sympy.Expr, b: sympy.Expr, rho: sympy.Expr, lam: sympy.Expr, mu: sympy.Expr
    ) -> list[Equation]:
        """The series needs the farther side to keep the origin out. If it does not, its opposite does."""
        W, T = partial(Call, self.name), partial(Call, self._half_plane)
        quadrant, half = Call(self._quadrant, a, b, rho, lam, mu), T(a, rho, lam, mu)
        return [
            Equation(quadrant, W(a, b, rho, lam, mu), when=abs(a) < b),
            Equation(quadrant, half - W(a, -b, -rho, lam, -mu), when=abs(a) < -b),
            Equation(quadrant, W(b, a, rho, mu, lam), when=abs(b) < a),
            Equation(quadrant, T(b, rho, mu, lam) - W(b, -a, -rho, mu, -lam), when=abs(b) < -a),
            Equation(half, W(0, a, rho, mu, lam) + W(0, a, -rho, -mu, lam), when=a > 0),
            Equation(half, 1 - W(0, -a, rho, -mu, -lam) - W(0, -a, -rho, mu, -lam), when=a < 0),
        ]

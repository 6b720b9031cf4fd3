"""The probability of a quadrant or a half-plane with its corner anywhere, from the one series of `wedge`."""

from collections.abc import Sequence
from functools import partial

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.conditions import without_weaker
from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.formula.statement import Equation
from payoffs.derivation.joint import wedge
from payoffs.derivation.joint.notation import JointNotation
from payoffs.derivation.notation import Normal
from payoffs.derivation.terms import arranged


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
            wedge.A: ("a", "x"),
            wedge.B: ("b", "y"),
            wedge.RHO: ("gamma", "eta"),
            wedge.MU: ("mu", "eta"),
        }
        self.given = {symbol: notation.fresh(*choices, real=True) for symbol, choices in names.items()}
        self.given[wedge.LAMBDA] = notation.own(wedge.LAMBDA)
        self.arguments = [self.given[symbol] for symbol in wedge.wedge_arguments(self.has_clock)]
        self.hidden = (
            [notation.define(notation.maturity / variance, "c", positive=True)] if self.has_clock else []
        )
        self.given |= dict(zip([wedge.SHAPE], self.hidden, strict=False))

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
            *wedge.wedge_convergence(corner[0], corner[1], rho, lam, mu),
            *conditions,
        ]

    def definitions(self, price: sympy.Expr) -> list[Equation]:
        """The functions that a price needs, each before those that it calls."""
        called = {call.args[0] for call in price.atoms(Call)}
        if not called & {self._quadrant, self._half_plane}:
            return []
        series = arranged(
            wedge.wedge_series(self.has_clock).families, lambda family: (0,) * len(family.indices)
        )
        own = series.mapped(lambda part: self._notation.own(part, self.given))
        cases = self._by_signs(*self.arguments) if self.has_clock else self._normal(*self.arguments)
        needed = [case for case in cases if self._quadrant in called or case.left.args[0] == self._half_plane]
        return [*needed, Equation(Call(self.name, *self.arguments), sympy.S.Zero, own)]

    def defines(self, equation: Equation) -> bool:
        return equation.left.args[0] in (self._quadrant, self._half_plane, self.name)

    @property
    def assumptions(self) -> tuple[Boolean, ...]:
        stated = (self._notation.own(a, self.given) for a in wedge.wedge_series(self.has_clock).assumptions)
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

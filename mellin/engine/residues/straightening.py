"""Replaces a bent contour with a straight one, plus the residues at the poles that lie between the two.

In several folds, a residue is an integral in one fold fewer. Its contour must still give each remaining pole
its side, so the step is repeated (Smirnov and Smirnov's form of Tausk's method).
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy

from mellin.engine.integral import Bendable, Integral
from mellin.engine.integrand.gamma_product import Affine, Vector, canonical, leading_position
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.integrand.polynomial_factors import read_affine
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.contour_placement import line_between_poles
from mellin.engine.poles.pinches import pinch
from mellin.engine.poles.pole_records import Divisor
from mellin.engine.residues.laurent_coefficients import laurent_coefficients
from mellin.engine.size_limits import RESIDUE_LIMIT
from mellin.runtime.errors import InputError

Divisors = Sequence[Divisor]
_DISTANCE = sympy.Dummy("distance")
"""The value of the form whose zero is the hyperplane at which a residue is taken."""


@dataclass(frozen=True)
class Piece:
    """An integrand on the straight contour through `point`. Without variables, it is a closed term."""

    integrand: sympy.Expr
    variables: Vector
    point: Vector


@dataclass(frozen=True)
class Combination:
    """A term in closed form plus integrals."""

    closed: sympy.Expr
    integrals: tuple[Integral, ...]

    @staticmethod
    def of(pieces: Sequence[Piece], bends: bool) -> "Combination":
        """The sum of the pieces. With `bends`, a contour may become a loop if its line diverges."""
        kind = Bendable if bends else dict
        lines = (
            Integral(p.integrand, kind(zip(p.variables, p.point, strict=True))) for p in pieces if p.variables
        )
        return Combination(sympy.Add(*(p.integrand for p in pieces if not p.variables)), tuple(lines))

    def as_sympy(self) -> sympy.Expr:
        """The sum, with each integral as a `sympy.Integral` over the imaginary parts of its variables."""
        return sympy.Add(self.closed, *map(_over_imaginary_parts, self.integrals))


ZERO_COMBINATION = Combination(sympy.S.Zero, ())


def _over_imaginary_parts(integral: Integral) -> sympy.Expr:
    imaginary = [sympy.Dummy(variable.name, real=True) for variable in integral.variables]
    line = {s: c + sympy.I * t for s, c, t in zip(integral.variables, integral.point, imaginary, strict=True)}
    limits = [(t, -sympy.oo, sympy.oo) for t in imaginary]
    return sympy.Integral(integral.integrand.xreplace(line), *limits) / (2 * sympy.pi) ** len(limits)


@dataclass(frozen=True)
class Straightener:
    """Straightens contours. Its lines avoid all poles at the values in `limit`, such as ε = 0.

    Those parameters stay symbols in the pieces.
    """

    sample: Sample
    limit: Values

    def pieces(
        self, integrand: sympy.Expr, variables: Vector, divisors: Divisors, point: Vector | None = None
    ) -> list[Piece]:
        """The pieces of the integral whose contour gives the divisors their sides.

        The first piece is on the line through `point`, which is chosen here if it is None.
        """
        return list(self._pieces(Piece(integrand, variables, point or ()), divisors, itertools.count(1)))

    def _pieces(self, piece: Piece, divisors: Divisors, counter: Iterator[int]) -> Iterator[Piece]:
        """`pieces`, recursively. The residues are counted against the limit before they are computed."""
        if piece.variables and not piece.point:
            piece = replace(piece, point=self._line(piece, divisors))
        yield piece
        sides = [plane for divisor in divisors for plane in self._single_planes(divisor, piece.point)]
        on_wrong_side = [d for d in sides if self.sample.sign(self._real_part(d.form, piece.point)) != d.sign]
        for _ in {plane.form.primitive(signed=True)[1] for plane in on_wrong_side}:
            RESIDUE_LIMIT.check(next(counter))
        while on_wrong_side:
            plane, crossed, after = self._next_crossing(on_wrong_side, sides, len(piece.variables))
            yield from self._residue(piece, sides, plane, counter)
            sides, on_wrong_side = after, [other for other in on_wrong_side if other not in crossed]

    def _line(self, piece: Piece, divisors: Divisors) -> Vector:
        """A line that also avoids the zeros of each 1/Γ, whose derivatives are written with polygammas."""
        functions = sympy.ordered(piece.integrand.atoms(sympy.gamma, sympy.polygamma))
        forms = filter(None, (read_affine(function.args[-1], piece.variables) for function in functions))
        at_limit = Sample(self.sample.values | self.limit)
        avoided = [form for form in forms if not form.is_constant]
        return line_between_poles(divisors, avoided, len(piece.variables), at_limit)

    def _real_part(self, form: Affine, point: Vector) -> sympy.Expr:
        return sympy.re(form.at(point).xreplace(self.limit))

    def _single_planes(self, divisor: Divisor, point: Vector) -> Iterator[Divisor]:
        """One divisor for each hyperplane that may be on the wrong side, and one for all the rest."""
        if divisor.count is None:
            count = max(-(self.sample.value(self._real_part(divisor.form, point)) // 1), 0)
        else:
            count = int(divisor.count)
        RESIDUE_LIMIT.check(count)
        for n in range(count):
            yield replace(divisor, form=divisor.form.shifted(n), count=sympy.S.One)
        if divisor.count is None:
            yield replace(divisor, form=divisor.form.shifted(count))

    def _next_crossing(
        self, wrong: list[Divisor], sides: list[Divisor], folds: int
    ) -> tuple[Divisor, list[Divisor], list[Divisor]]:
        """A hyperplane that can be crossed without a pinch, all that coincide with it, and the new sides."""
        for plane in wrong:
            crossed = [other for other in wrong if _coincide(other.form, plane.form)]
            after = [replace(other, sign=-other.sign) if other in crossed else other for other in sides]
            if folds == 1 or not pinch(after, self.sample):
                return plane, crossed, after
        raise InputError("the poles are so interlaced that the contour cannot be made straight")

    def _residue(
        self, piece: Piece, sides: Divisors, plane: Divisor, counter: Iterator[int]
    ) -> Iterator[Piece]:
        """The pieces of the residue at a hyperplane. It eliminates a variable of slope ±1 if it can."""
        slopes, variables = plane.form.slopes, piece.variables
        _, position = max((slope in (1, -1), k) for k, slope in enumerate(slopes) if slope)
        slope, others = slopes[position], _without(variables, position)
        moved = sympy.expand(variables[position] + (_DISTANCE - plane.form.at(variables)) / slope)
        near = _with_canonical_arguments(piece.integrand.xreplace({variables[position]: moved}))
        if residue := laurent_coefficients(near, _DISTANCE, -1).get(-1):
            restricted = [(d, d.form.restricted_to(plane.form, position)) for d in sides]
            remaining = [
                replace(d, form=Affine(_without(f.slopes, position), f.offset))
                for d, f in restricted
                if not f.is_constant
            ]
            sign = plane.sign * self.sample.sign(slope.xreplace(self.limit))
            yield from self._pieces(Piece(residue * sign / slope, others, point=()), remaining, counter)


def _coincide(first: Affine, second: Affine) -> bool:
    """Whether two forms vanish on the same hyperplane."""
    return first.restricted_to(second, leading_position(second.slopes)).is_zero


def _with_canonical_arguments(integrand: sympy.Expr) -> sympy.Expr:
    """The integrand with the arguments of its Gammas multiplied out, so that variables cancel in them."""
    functions = integrand.atoms(sympy.gamma, sympy.polygamma)
    changed = (f for f in functions if canonical(f.args[-1]) != f.args[-1])
    return integrand.xreplace({f: f.func(*map(canonical, f.args)) for f in changed})


def _without(entries: Vector, position: int) -> Vector:
    return entries[:position] + entries[position + 1 :]

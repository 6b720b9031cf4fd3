"""A bent contour as a straight one, plus the residues at the poles that it leaves on the wrong side.

In several folds a residue is an integral in one fold fewer, whose contour must still give each remaining pole
its side, so the step repeats (Smirnov and Smirnov's form of Tausk's method).
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy

from mellin.engine.integral import Bendable, Integral
from mellin.engine.integrand.gamma_product import Affine, canonical
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.integrand.polynomial_factors import read_affine
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.contour_placement import clear_line
from mellin.engine.poles.divisors import Vector
from mellin.engine.poles.pinches import pinch
from mellin.engine.poles.pole_records import Divisor
from mellin.engine.residues.laurent_coefficients import laurent
from mellin.engine.size_limits import MAX_PIECES
from mellin.runtime.errors import InputError

_DISTANCE = sympy.Dummy("distance")


@dataclass(frozen=True)
class Piece:
    """An integrand on a straight contour; without variables, a residue in closed form."""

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
        """The sum of the pieces. With `bends`, a contour becomes a loop where its line diverges."""
        kind = Bendable if bends else dict
        lines = (
            Integral(p.integrand, kind(zip(p.variables, p.point, strict=True))) for p in pieces if p.variables
        )
        return Combination(sympy.Add(*(p.integrand for p in pieces if not p.variables)), tuple(lines))

    def as_sympy(self) -> sympy.Expr:
        """The sum, with each integral as a `sympy.Integral` over the imaginary parts of its variables."""
        return sympy.Add(self.closed, *map(_over_heights, self.integrals))


ZERO_COMBINATION = Combination(sympy.S.Zero, ())


def _over_heights(integral: Integral) -> sympy.Expr:
    heights = [sympy.Dummy(variable.name, real=True) for variable in integral.variables]
    moves = {s: c + sympy.I * t for s, c, t in zip(integral.variables, integral.point, heights, strict=True)}
    limits = ((t, -sympy.oo, sympy.oo) for t in heights)
    return sympy.Integral(integral.integrand.xreplace(moves), *limits) / (2 * sympy.pi) ** len(heights)


@dataclass(frozen=True)
class Straightener:
    """Chooses lines that are clear of all poles at the values `limit`, which stay symbols in the pieces."""

    sample: Sample
    limit: Values

    def pieces(
        self,
        integrand: sympy.Expr,
        variables: Vector,
        divisors: Sequence[Divisor],
        point: Vector | None = None,
    ) -> list[Piece]:
        """The integral whose contour gives the divisors their sides. Its line is `point`, if given."""
        return list(self._pieces(integrand, variables, divisors, point, itertools.count(1)))

    def _pieces(
        self,
        integrand: sympy.Expr,
        variables: Vector,
        divisors: Sequence[Divisor],
        point: Vector | None,
        tally: Iterator[int],
    ) -> Iterator[Piece]:
        """`tally` counts the residues before they are worked out, so that too many are refused at once."""
        point = point or (self._line(integrand, variables, divisors) if variables else ())
        yield Piece(integrand, variables, point)
        sides = [plane for divisor in divisors for plane in self._peeled(divisor, point)]
        wrong = [plane for plane in sides if self.sample.sign(self._height(plane.form, point)) != plane.sign]
        for _ in {plane.form.primitive(signed=True)[1] for plane in wrong}:
            _within_limit(next(tally))
        while wrong:
            plane, crossed, after = self._next_crossing(wrong, sides, len(variables))
            yield from self._residue(integrand, variables, sides, plane, tally)
            sides, wrong = after, [other for other in wrong if other not in crossed]

    def _line(self, integrand: sympy.Expr, variables: Vector, divisors: Sequence[Divisor]) -> Vector:
        """A Gamma of the denominator is avoided too, since its derivatives are written with polygammas."""
        functions = sympy.ordered(integrand.atoms(sympy.gamma, sympy.polygamma))
        forms = filter(None, (read_affine(function.args[-1], variables) for function in functions))
        at_limit = Sample(tuple((self.sample.values | self.limit).items()))
        return clear_line(
            divisors, [form for form in forms if not form.is_constant], len(variables), at_limit
        )

    def _height(self, form: Affine, point: Vector) -> sympy.Expr:
        return sympy.re(form.at(point).xreplace(self.limit))

    def _peeled(self, divisor: Divisor, point: Vector) -> Iterator[Divisor]:
        """Each hyperplane that may be on the wrong side by itself, and then the endless rest."""
        is_endless = divisor.count is None
        count = (
            max(-(self.sample.value(self._height(divisor.form, point)) // 1), 0)
            if is_endless
            else divisor.count
        )
        for n in range(_within_limit(int(count or 0))):
            yield replace(divisor, form=divisor.form.shifted(n), count=sympy.S.One)
        if is_endless:
            yield replace(divisor, form=divisor.form.shifted(count))

    def _next_crossing(
        self, wrong: list[Divisor], sides: list[Divisor], folds: int
    ) -> tuple[Divisor, list[Divisor], list[Divisor]]:
        """A hyperplane to cross without a pinch, all that coincide with it, and the sides beyond."""
        for plane in wrong:
            crossed = [other for other in wrong if _coincide(other.form, plane.form)]
            after = [replace(other, sign=-other.sign) if other in crossed else other for other in sides]
            if folds == 1 or not pinch(after, self.sample):
                return plane, crossed, after
        raise InputError("the poles are so interlaced that the contour cannot be made straight")

    def _residue(
        self,
        integrand: sympy.Expr,
        variables: Vector,
        sides: list[Divisor],
        plane: Divisor,
        tally: Iterator[int],
    ) -> Iterator[Piece]:
        slopes = plane.form.slopes
        place = max((k for k, slope in enumerate(slopes) if slope), key=lambda k: (slopes[k] in (1, -1), k))
        slope, others = slopes[place], _without(variables, place)
        moved = sympy.expand(variables[place] + (_DISTANCE - plane.form.at(variables)) / slope)
        near = _tidied(integrand.xreplace({variables[place]: moved}))
        if residue := laurent(near, _DISTANCE, -1).get(-1):
            restricted = [(d, d.form - plane.form.scaled(d.form.slopes[place] / slope)) for d in sides]
            left = [
                replace(d, form=Affine(_without(f.slopes, place), f.offset))
                for d, f in restricted
                if not f.is_constant
            ]
            sign = plane.sign * self.sample.sign(slope.xreplace(self.limit))
            yield from self._pieces(residue * sign / slope, others, left, None, tally)


def _coincide(first: Affine, second: Affine) -> bool:
    place = next(k for k, slope in enumerate(second.slopes) if slope)
    rest = first - second.scaled(first.slopes[place] / second.slopes[place])
    return rest.is_constant and rest.offset == 0


def _tidied(integrand: sympy.Expr) -> sympy.Expr:
    """Arguments multiplied out, so that one which no longer holds a variable is seen not to."""
    functions = integrand.atoms(sympy.gamma, sympy.polygamma)
    return integrand.xreplace(
        {f: f.func(*map(canonical, f.args)) for f in functions if canonical(f.args[-1]) != f.args[-1]}
    )


def _without(entries: Vector, place: int) -> Vector:
    return entries[:place] + entries[place + 1 :]


def _within_limit(count: int) -> int:
    if count > MAX_PIECES:
        raise InputError(f"a straight contour leaves more than {MAX_PIECES} residues, which is the limit")
    return count

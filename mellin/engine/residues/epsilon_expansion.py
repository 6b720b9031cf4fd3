"""The Laurent expansion of an integral in a parameter such as the ε of dimensional regularisation.

The contour is first made straight along lines that stay clear of all poles as ε goes to 0. The residues that
this leaves behind hold the poles in ε, and every integrand can then be expanded under the integral sign.
"""

import numbers
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.assumptions import Point, Sample, tightest_conditions
from mellin.engine.poles.contour_placement import generic_sample, usual_sample
from mellin.engine.poles.divisors import check_coefficients, divisors, meromorphic_factors
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.residues.laurent_coefficients import laurent
from mellin.engine.residues.straightening import ZERO_COMBINATION, Combination, Piece, Straightener
from mellin.engine.size_limits import MAX_EXPANSION
from mellin.runtime.errors import InputError

_SMALL = sympy.Rational(1, 10**40)
"""The value of ε at which a contour in numbers gives the poles their sides."""


@dataclass(frozen=True)
class LaurentSeries:
    """The Laurent series of `integral` in `symbol`, through the power `order`.

    `terms` has each power with its coefficient. `assumptions` are the conditions on the other parameters
    under which the contours of the coefficients are the right ones.
    """

    integral: Integral = field(repr=False)
    symbol: sympy.Symbol
    order: int
    terms: tuple[tuple[int, Combination], ...] = field(repr=False)
    assumptions: tuple[Boolean, ...]

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters of the coefficients."""
        return tuple(parameter for parameter in self.integral.parameters if parameter != self.symbol)


def expand(integral: Integral, symbol: sympy.Symbol, order: object, at: Values) -> LaurentSeries:
    """The expansion, for generic values of the other parameters near the sample."""
    if isinstance(order, bool) or not isinstance(order, numbers.Integral):
        raise InputError(f"the order of an expansion must be a whole number, not {order!r:.60}")
    if int(order) > MAX_EXPANSION:
        raise InputError(f"the order of the expansion is {order}; the limit is {MAX_EXPANSION}")
    sample = {key: value for key, value in at.items() if key in integral.placing} | {symbol: _SMALL}
    if integral.placing - sample.keys():
        sample = usual_sample(integral.products, integral.point, sample)
        sample = generic_sample(integral.placing - sample.keys()) | sample
    return _expanded(integral, symbol, int(order), tuple(sorted(sample.items(), key=str)))


def expanded_at(expansion: LaurentSeries, values: Values) -> LaurentSeries:
    """The expansion derived anew for the values that place poles, since those may move or merge them."""
    placing = {symbol: value for symbol, value in values.items() if symbol in expansion.integral.placing}
    return (
        expand(expansion.integral.subs(placing), expansion.symbol, expansion.order, {})
        if placing
        else expansion
    )


@lru_cache(maxsize=32)
def _expanded(integral: Integral, symbol: sympy.Symbol, order: int, at: Point) -> LaurentSeries:
    sample, powers = Sample(at), defaultdict(list)
    for summand in integral.summands:
        for piece in _straight_pieces(summand if summand.bends else summand.placed(dict(at)), symbol, sample):
            for power, coefficient in laurent(piece.integrand, symbol, order).items():
                powers[power].append(Piece(_shortened(coefficient, piece), piece.variables, piece.point))
    found = {power: Combination.of(pieces, integral.bends) for power, pieces in powers.items()}
    lowest = min([0, *(power for power, term in found.items() if term.closed or term.integrals)])
    terms = tuple((k, found.get(k, ZERO_COMBINATION)) for k in range(lowest, order + 1))
    assumed = (condition.xreplace({symbol: 0}) for condition in sample.assumptions)
    return LaurentSeries(
        integral, symbol, order, terms, tightest_conditions(c for c in assumed if c.free_symbols)
    )


def _shortened(coefficient: sympy.Expr, piece: Piece) -> sympy.Expr:
    """A closed term is multiplied out, so that it cancels against those of other residues."""
    return coefficient if piece.variables else sympy.expand_mul(coefficient, deep=False)


def _straight_pieces(integral: Integral, symbol: sympy.Symbol, sample: Sample) -> Iterator[Piece]:
    product, limit = integral.product, {symbol: sympy.S.Zero}
    check_coefficients(product, sample.values)
    for part in meromorphic_factors(product):
        slopes = (slope.xreplace(limit) for slope in part.form.slopes if slope)
        if any(slope == 0 or slope.has(sympy.zoo) for slope in slopes):
            raise InputError(f"a slope of {part.factor} is 0 or infinite at {symbol} = 0")
    sides = divisors(product, integral.point, sample)
    if None in integral.point:
        check_unpinched(sides, integral.variables, sample)
    integrand, line = product.as_sympy(), _line_kept(integral, limit, sample)
    yield from Straightener(sample, limit).pieces(integrand, integral.variables, sides, line)


def _line_kept(integral: Integral, limit: Values, sample: Sample) -> tuple[sympy.Expr, ...] | None:
    """A contour in numbers stays where it is, unless a pole or a zero reaches it in the limit."""
    if None in integral.point:
        return None
    line = tuple(coordinate.xreplace(limit) for coordinate in integral.point if coordinate is not None)
    with suppress(InputError):
        forms = (part.form.at(line).xreplace(limit) for part in meromorphic_factors(integral.product))
        heights = (sample.value(sympy.re(form)) for form in forms)
        if not any(height <= 0 and height.denominator == 1 for height in heights):
            return line
    return None

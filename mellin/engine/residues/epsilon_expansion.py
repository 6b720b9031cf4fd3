"""The Laurent expansion of an integral in a parameter, such as the ε of dimensional regularisation.

The contour is first made straight, along lines that no pole reaches as ε goes to 0. The residues that this
picks up hold all the poles in ε, and every integrand can then be expanded under the integral sign.
"""

import numbers
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.assumptions import HashableValues, Sample, tightest_conditions
from mellin.engine.poles.contour_placement import default_sample, generic_sample
from mellin.engine.poles.divisors import check_coefficients, divisors, meromorphic_factors
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.residues.laurent_coefficients import laurent_coefficients
from mellin.engine.residues.straightening import ZERO_COMBINATION, Combination, Piece, Straightener
from mellin.engine.size_limits import MAX_EXPANSION_ORDER
from mellin.runtime.errors import InputError

_SMALL_EPSILON = sympy.Rational(1, 10**40)
"""The value of ε at which the poles get their sides of the contour. It stands for 0⁺: far below any distance
that a user would type, and far above the 10⁻⁸⁰ to which irrational constants are known."""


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
    if int(order) > MAX_EXPANSION_ORDER:
        raise InputError(f"the order of the expansion is {order}; the limit is {MAX_EXPANSION_ORDER}")
    needed = integral.geometry_parameters
    sample = {key: value for key, value in at.items() if key in needed} | {symbol: _SMALL_EPSILON}
    if needed - sample.keys():
        sample = default_sample(integral.products, integral.point, sample)
        sample = generic_sample(needed - sample.keys()) | sample
    return _expanded(integral, symbol, int(order), tuple(sorted(sample.items(), key=str)))


def expanded_at(expansion: LaurentSeries, values: Values) -> LaurentSeries:
    """The expansion derived anew with the values on which the poles depend, which may move or merge them."""
    needed = expansion.integral.geometry_parameters
    relevant = {symbol: value for symbol, value in values.items() if symbol in needed}
    if not relevant:
        return expansion
    return expand(expansion.integral.subs(relevant), expansion.symbol, expansion.order, {})


@lru_cache(maxsize=32)
def _expanded(integral: Integral, symbol: sympy.Symbol, order: int, at: HashableValues) -> LaurentSeries:
    sample, powers = Sample(at), defaultdict(list)
    for summand in integral.summands:
        placed = summand if summand.bends else summand.on_straight_contour(dict(at))
        for piece in _straight_pieces(placed, symbol, sample):
            for power, coefficient in laurent_coefficients(piece.integrand, symbol, order).items():
                if not piece.variables:  # Multiplied out, it can cancel against other residues.
                    coefficient = sympy.expand_mul(coefficient, deep=False)
                powers[power].append(replace(piece, integrand=coefficient))
    found = {power: Combination.of(pieces, integral.bends) for power, pieces in powers.items()}
    lowest = min([0, *(power for power, term in found.items() if term.closed or term.integrals)])
    terms = tuple((k, found.get(k, ZERO_COMBINATION)) for k in range(lowest, order + 1))
    assumed = (condition.xreplace({symbol: 0}) for condition in sample.assumptions)
    assumptions = tightest_conditions(condition for condition in assumed if condition.free_symbols)
    return LaurentSeries(integral, symbol, order, terms, assumptions)


def _straight_pieces(integral: Integral, symbol: sympy.Symbol, sample: Sample) -> Iterator[Piece]:
    """The integral of one product as integrals on lines and residues, in which ε is still a symbol."""
    product, limit = integral.product, {symbol: sympy.S.Zero}
    check_coefficients(product, sample.values)
    for factor in meromorphic_factors(product):
        slopes = (slope.xreplace(limit) for slope in factor.form.slopes if slope)
        if any(slope == 0 or slope.has(sympy.zoo) for slope in slopes):
            raise InputError(f"a slope of {factor.expression} is 0 or infinite at {symbol} = 0")
    sides = divisors(product, integral.point, sample)
    if None in integral.point:
        check_unpinched(sides, integral.variables, sample)
    integrand, line = product.as_sympy(), _given_line(integral, limit, sample)
    yield from Straightener(sample, limit).pieces(integrand, integral.variables, sides, line)


def _given_line(integral: Integral, limit: Values, sample: Sample) -> tuple[sympy.Expr, ...] | None:
    """The straight contour at ε = 0, or None if there is none or a pole or a zero reaches it there."""
    if None in integral.point:
        return None
    line = tuple(coordinate.xreplace(limit) for coordinate in integral.point if coordinate is not None)
    with suppress(InputError):
        forms = (factor.form.at(line).xreplace(limit) for factor in meromorphic_factors(integral.product))
        real_parts = (sample.value(sympy.re(form)) for form in forms)
        if not any(x <= 0 and x.denominator == 1 for x in real_parts):
            return line
    return None

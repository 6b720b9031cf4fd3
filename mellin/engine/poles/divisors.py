"""The hyperplanes of poles of an integrand, their sides of the contour, and the characteristic vector Δ.

Γ(L) has poles where L = 0, -1, -2, …, and 1/L has one where L = 0. A straight contour is given by its real
part, a point of N-dimensional space, and the sign of Re L + n there says on which side the n-th pole lies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import floor

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, Vector, canonical, dot, leading_position
from mellin.engine.integrand.parameter_values import Values, substituted
from mellin.engine.integrand.polynomial_factors import pole_orders
from mellin.engine.poles.assumptions import Sample, compared_with_zero, numerical_value
from mellin.engine.poles.pole_records import Divisor, Geometry
from mellin.engine.size_limits import CACHED_INTEGRANDS
from mellin.runtime.errors import InputError
from mellin.runtime.sums.index_forms import check_coefficient_sizes

SEPARATING_HINT = "give only the names of the variables for the contour that separates the poles"


@dataclass(frozen=True)
class MeromorphicFactor:
    """A factor that has poles or zeros: the Gamma and the polygammas of one form, or a linear factor.

    `order` is the order of its poles, and is negative for zeros. The polygammas contribute `polygamma_order`.
    """

    expression: sympy.Expr
    form: Affine
    order: int
    is_gamma: bool
    polygamma_order: int = 0

    def divisor(self, *, sign: int, count: sympy.Expr | None, first: int = 0) -> Divisor:
        """The divisor that has `count` of its hyperplanes, from form + first = 0 on."""
        return Divisor(self.expression, self.form.shifted(first), sign, count, self.order)


@lru_cache(maxsize=CACHED_INTEGRANDS)
def meromorphic_factors(product: Product) -> tuple[MeromorphicFactor, ...]:
    """The factors that have poles or zeros. Their order decides which basis counts a shared pole."""
    variables, powers = product.variables, {gamma.form: gamma.power for gamma in product.gammas}
    polygamma_orders, factors = pole_orders(product.bracket, variables), []
    for form in powers | polygamma_orders:
        power, added = powers.get(form, 0), polygamma_orders.get(form, 0)
        argument, order = form.at(variables), power + added
        expression = sympy.gamma(argument) ** power * (sympy.polygamma(0, argument) if added else 1)
        factors.append(MeromorphicFactor(expression, form, order, is_gamma=True, polygamma_order=added))
    for linear in product.linears:
        expression = linear.form.at(variables) ** linear.power
        factors.append(MeromorphicFactor(expression, linear.form, -linear.power, is_gamma=False))
    return tuple(factors)


def factors_with_poles(product: Product) -> list[MeromorphicFactor]:
    """The Gammas and polygammas of the numerator, and the linear factors of the denominator."""
    return [factor for factor in meromorphic_factors(product) if factor.order > 0]


def geometry_symbols(product: Product, point: Sequence[sympy.Expr | None]) -> set[sympy.Symbol]:
    """The parameters on which the poles, the zeros, the contour or Δ depend."""
    forms = [factor.form for factor in meromorphic_factors(product)] + [b.order for b in product.bessels]
    numbers = [*filter(None, point), *(number for form in forms for number in form.coefficients)]
    return set().union(*(number.free_symbols for number in numbers))


def divisors(product: Product, point: Sequence[sympy.Expr | None], sample: Sample) -> tuple[Divisor, ...]:
    """The hyperplanes of poles of the integrand, each with its side of the contour.

    If a coordinate of the point is None, the contour is the one that separates the poles: it has all those of
    each factor on one side, and bends if it has to.
    """
    signs = [(factor, [sample.sign(a) for a in factor.form.slopes]) for factor in factors_with_poles(product)]
    poles = [factor for factor, slopes in signs if any(slopes)]
    if None in point:
        return tuple(f.divisor(sign=1, count=None if f.is_gamma else sympy.S.One) for f in poles)
    return tuple(divisor for f in poles for divisor in _divisors_of(f, product, tuple(point), sample))


def check_coefficients(product: Product, values: Values) -> None:
    """Refuse a slope or an offset of a Gamma that is too large at these values."""
    forms = (factor.form for factor in meromorphic_factors(product) if factor.is_gamma)
    numbers = (substituted(x, values) for form in forms for x in form.coefficients)
    sizes = (x if x.is_Rational else abs(numerical_value(x)) for x in numbers if x.is_number)
    check_coefficient_sizes(*(size for size in sizes if size.is_Number and size.is_finite))


def check_contour(product: Product, point: Vector) -> None:
    """Refuse a contour that passes through a pole whatever the parameters are."""
    for factor in factors_with_poles(product):
        if factor.form.at(point).is_number:
            _divisors_of(factor, product, point, Sample())  # It refuses a pole that has no side.


def geometry(product: Product, point: Vector, found: tuple[Divisor, ...]) -> Geometry:
    """The record of the divisors, with the polyhedron around the contour and the half-space of Δ."""
    real = [sympy.re(variable) for variable in product.variables]
    delta = characteristic_vector(product)
    half_space = compared_with_zero(dot(delta, real) - dot(delta, point), "<") if any(delta) else sympy.true
    return Geometry(point, found, tuple(dict.fromkeys(_polyhedron_face(d, real) for d in found)), half_space)


def characteristic_vector(product: Product) -> Vector:
    """Δ: the sum of the slopes of the numerator's Gammas, less those of the denominator's.

    The Bessel function K grows like Γ(|order|) for either sign of its order. It counts with the sign that
    opposes Δ, which is the worse case for convergence.
    """
    delta = gamma_slopes(product)
    for bessel in product.bessels:
        against = 1 if dot(delta, bessel.order.slopes).is_negative else -1
        delta = tuple(d + against * slope for d, slope in zip(delta, bessel.order.slopes, strict=True))
    return delta


def gamma_slopes(product: Product) -> Vector:
    """The part of Δ that comes from Gammas."""
    powers = [gamma.power for gamma in product.gammas]
    columns = ([gamma.form.slopes[k] for gamma in product.gammas] for k in range(len(product.variables)))
    return tuple(canonical(dot(column, powers)) for column in columns)


def _divisors_of(factor: MeromorphicFactor, product: Product, point: Vector, sample: Sample) -> list[Divisor]:
    """The divisors of one factor. A Gamma has two if the contour runs between its poles."""
    real_part = _real_part(canonical(factor.form.at(point)), factor.form)
    if not factor.is_gamma:
        sign = sample.sign(real_part) or _side_of_cancelled_pole(factor, factor.form, real_part, product)
        return [factor.divisor(sign=sign, count=sympy.S.One)]
    passed = _poles_passed(factor, real_part, product, sample)
    rest = factor.divisor(sign=1, count=None, first=passed)
    return [factor.divisor(sign=-1, count=sympy.Integer(passed)), rest] if passed else [rest]


def _real_part(number: sympy.Expr, form: Affine) -> sympy.Expr:
    """The real part of a number that is made from a form, using the fact that the form's slopes are real."""
    powers = (slope.as_coeff_Mul()[1].as_base_exp() for slope in form.slopes)
    known = {s: sympy.Dummy(real=True) for s, power in powers if s.is_Symbol and power in (1, -1)}
    known = {symbol: dummy for symbol, dummy in known.items() if not symbol.is_real}
    real = sympy.re(number.xreplace(known)).xreplace({dummy: symbol for symbol, dummy in known.items()})
    # SymPy writes the real part of a radical in polar form, which is unreadable and undefined at 0.
    return sympy.re(number, evaluate=False) if real.has(sympy.atan2) and number.free_symbols else real


def _poles_passed(gamma: MeromorphicFactor, real_part: sympy.Expr, product: Product, sample: Sample) -> int:
    """The number of n ≥ 0 with real_part + n < 0: the poles that lie on the other side from all the rest."""
    if sample.unrecorded_sign(real_part) > 0:
        sample.record_sign(real_part)
        return 0
    depth = -sample.value(real_part)
    passed = floor(depth)
    if passed == depth:
        side = _side_of_cancelled_pole(gamma, gamma.form.shifted(passed), real_part, product)
        return passed + 1 if side < 0 else passed
    # The contour must stay between these two poles.
    sample.record_sign(real_part + passed + 1)
    sample.record_sign(real_part + passed)
    return passed + 1


def _side_of_cancelled_pole(
    factor: MeromorphicFactor, plane: Affine, real_part: sympy.Expr, product: Product
) -> int:
    """The side of a hyperplane that the contour touches, which is refused unless zeros cancel its poles.

    Either side gives the same integral, provided that all factors with a pole there take the same one.
    """
    orders = (_order_on_plane(plane, other) for other in meromorphic_factors(product))
    if real_part.free_symbols or sum(orders) > 0:
        raise InputError(
            f"the contour passes through a pole of {factor.expression},"
            f" where {plane.at(product.variables)} = 0; {SEPARATING_HINT}"
        )
    return Sample().sign(plane.leading_slope)


def _order_on_plane(plane: Affine, factor: MeromorphicFactor) -> int:
    """The order of the factor's pole along the whole hyperplane plane = 0. It is negative for a zero."""
    rest = factor.form.restricted_to(plane, leading_position(plane.slopes))
    on_pole = rest.offset.is_Integer and rest.offset <= 0 if factor.is_gamma else rest.offset == 0
    return factor.order if rest.is_constant and on_pole else 0


def _polyhedron_face(divisor: Divisor, real: Sequence[sympy.Expr]) -> Boolean:
    """The inequality that keeps the contour on its side of the divisor's nearest hyperplane."""
    last = 0 if divisor.count is None else divisor.count - 1
    real_part = dot(divisor.form.slopes, real) + _real_part(divisor.form.offset, divisor.form) + last
    return compared_with_zero(real_part, ">" if divisor.sign > 0 else "<")

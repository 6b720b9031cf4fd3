"""Where the poles lie as seen from the contour: divisors, polyhedron and characteristic vector."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import floor

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, canonical, dot
from mellin.engine.integrand.parameter_values import Values, substituted
from mellin.engine.integrand.polynomial_factors import pole_orders
from mellin.engine.poles.assumptions import Sample, compared, numerical_value
from mellin.engine.poles.pole_records import Divisor, Geometry
from mellin.runtime.errors import InputError
from mellin.runtime.sums.index_forms import check_coefficient_sizes

Vector = tuple[sympy.Expr, ...]
SEPARATING_HINT = "give only the names of the variables for the contour that separates the poles"


@dataclass(frozen=True)
class Part:
    """The Gamma and the polygammas of one form, or a linear factor.

    `order` is that of its poles, and is negative for zeros. `weight` is the share of the polygammas in it.
    """

    factor: sympy.Expr
    form: Affine
    order: int
    is_gamma: bool
    weight: int = 0


@lru_cache(maxsize=256)
def meromorphic_factors(product: Product) -> tuple[Part, ...]:
    """The factors that have poles or zeros, in the order that settles who counts a shared pole."""
    at, powers = product.variables, {gamma.form: gamma.power for gamma in product.gammas}
    weights = pole_orders(product.bracket, at)

    def of_gamma(form: Affine, power: int, weight: int) -> Part:
        polygamma = sympy.polygamma(0, form.at(at)) if weight else 1
        return Part(sympy.gamma(form.at(at)) ** power * polygamma, form, power + weight, True, weight)

    gammas = (of_gamma(form, powers.get(form, 0), weights.get(form, 0)) for form in powers | weights)
    linears = (Part(f.form.at(at) ** f.power, f.form, -f.power, False) for f in product.linears)
    return (*gammas, *linears)


def placing_symbols(product: Product, point: Sequence[sympy.Expr | None]) -> set[sympy.Symbol]:
    """The parameters that can move a pole, the contour or Δ."""
    forms = [part.form for part in meromorphic_factors(product)] + [
        bessel.order for bessel in product.bessels
    ]
    numbers = [*filter(None, point), *(number for form in forms for number in (*form.slopes, form.offset))]
    return set().union(*(number.free_symbols for number in numbers))


def divisors(product: Product, point: Sequence[sympy.Expr | None], sample: Sample) -> tuple[Divisor, ...]:
    """The polar hyperplanes of the integrand, each with its side of the contour.

    Without a point, the contour is the one that separates the poles: it has those of each factor on one side.
    """
    signs = [
        (part, [sample.sign(a) for a in part.form.slopes])
        for part in meromorphic_factors(product)
        if part.order > 0
    ]
    poles = [part for part, slopes in signs if any(slopes)]
    if None in point:
        return tuple(
            Divisor(p.factor, p.form, 1, None if p.is_gamma else sympy.S.One, p.order) for p in poles
        )
    return tuple(divisor for part in poles for divisor in _sides(part, product, tuple(point), sample))


def check_coefficients(product: Product, values: Values) -> None:
    """Refuse a slope or an offset of a Gamma that is past the limit at these values."""
    forms = (part.form for part in meromorphic_factors(product) if part.is_gamma)
    numbers = (substituted(x, values) for form in forms for x in (*form.slopes, form.offset))
    sizes = (x if x.is_Rational else abs(numerical_value(x)) for x in numbers if x.is_number)
    check_coefficient_sizes(*(size for size in sizes if size.is_Number and size.is_finite))


def check_contour(product: Product, point: Vector) -> None:
    """Refuse a contour that passes through a pole whatever the parameters are."""
    for part in meromorphic_factors(product):
        if part.order > 0 and part.form.at(point).is_number:
            list(_sides(part, product, point, Sample()))


def geometry(product: Product, point: Vector, found: tuple[Divisor, ...]) -> Geometry:
    """The divisors with the polyhedron and the half-space that they give."""
    real = [sympy.re(variable) for variable in product.variables]
    delta = characteristic_vector(product)
    half_space = compared(dot(delta, real) - dot(delta, point), "<") if any(delta) else sympy.true
    return Geometry(point, found, tuple(dict.fromkeys(_nearest_wall(d, real) for d in found)), half_space)


def characteristic_vector(product: Product) -> Vector:
    """Δ: the slopes of the numerator's Gammas less those of the denominator's.

    K of a varying order grows like Γ(|order|) either way, and counts with the sign that works against Δ.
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


def _sides(part: Part, product: Product, point: Vector, sample: Sample) -> Iterator[Divisor]:
    height = _real_part(canonical(part.form.at(point)), part.form)
    if part.is_gamma:
        flipped = _flipped(part, height, product, sample)
        if flipped:
            yield Divisor(part.factor, part.form, -1, sympy.Integer(flipped), part.order)
        yield Divisor(part.factor, part.form.shifted(flipped), 1, None, part.order)
    else:
        sign = sample.sign(height) or _side_of_removable(part, part.form, height, product)
        yield Divisor(part.factor, part.form, sign, sympy.S.One, part.order)


def _real_part(number: sympy.Expr, form: Affine) -> sympy.Expr:
    """The real part, given that the slopes of the form are real."""
    powers = (slope.as_coeff_Mul()[1].as_base_exp() for slope in form.slopes)
    known = {s: sympy.Dummy(real=True) for s, power in powers if s.is_Symbol and power in (1, -1)}
    known = {symbol: dummy for symbol, dummy in known.items() if not symbol.is_real}
    real = sympy.re(number.xreplace(known)).xreplace({dummy: symbol for symbol, dummy in known.items()})
    # SymPy writes that of a root in polar form, which is unreadable and undefined at 0.
    return sympy.re(number, evaluate=False) if real.has(sympy.atan2) and number.free_symbols else real


def _flipped(gamma: Part, height: sympy.Expr, product: Product, sample: Sample) -> int:
    """How many poles of a Gamma the contour leaves on the far side."""
    if sample.unrecorded().sign(height) > 0:
        sample.sign(height)
        return 0
    depth = -sample.value(height)
    passed = floor(depth)
    if passed == depth:
        return passed + (_side_of_removable(gamma, gamma.form.shifted(passed), height, product) < 0)
    sample.sign(height + passed + 1)
    sample.sign(height + passed)
    return passed + 1


def _side_of_removable(part: Part, plane: Affine, height: sympy.Expr, product: Product) -> int:
    """A side for a hyperplane on the contour whose poles all cancel: the same side for each factor."""
    if height.free_symbols or sum(_order_on(plane, other) for other in meromorphic_factors(product)) > 0:
        raise InputError(
            f"the contour passes through a pole of {part.factor}, where {plane.at(product.variables)} = 0"
            f"; {SEPARATING_HINT}"
        )
    return Sample().sign(next(slope for slope in plane.slopes if slope))


def _order_on(plane: Affine, part: Part) -> int:
    place = next(k for k, slope in enumerate(plane.slopes) if slope)
    rest = part.form - plane.scaled(part.form.slopes[place] / plane.slopes[place])
    on_pole = rest.offset.is_Integer and rest.offset <= 0 if part.is_gamma else rest.offset == 0
    return part.order if rest.is_constant and on_pole else 0


def _nearest_wall(divisor: Divisor, real: Sequence[sympy.Expr]) -> Boolean:
    last = 0 if divisor.count is None else divisor.count - 1
    height = dot(divisor.form.slopes, real) + _real_part(divisor.form.offset, divisor.form) + last
    return compared(height, ">" if divisor.sign > 0 else "<")

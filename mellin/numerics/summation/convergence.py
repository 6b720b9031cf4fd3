"""Where a residue series converges to its integral.

Three things must decay for that, and Horn's test describes each by a `Growth`:

- the terms of the series;
- the terms of any family whose residues vanish only because arguments are tied or fixed;
- the integrand where the contour is closed, unless the integral is analytic in its arguments.

A `sample` only decides the signs of symbolic slopes, whereas `values` are substituted for the parameters.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, Bessel, Power, Product, Vector
from mellin.engine.integrand.parameter_values import Values, substituted
from mellin.engine.poles.pole_records import Cone, Divisor, Family
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.numerics.decay import NEGLIGIBLE_RATE, Decay
from mellin.numerics.expression_values import ExpressionValues
from mellin.numerics.summation.horn import Growth, growths_of_term
from mellin.runtime.arithmetic.precision import log_modulus, working_precision

_DIGITS = 30
"""The precision at which radii are computed before they become floats. Anything well above 16 would do."""

_LOG_OF_ZERO_RADIUS = -1e9
"""Stands for log 0. It is finite so that a weight of 0 times it is not NaN."""


@lru_cache(maxsize=256)
def convergence_region(series: ResidueSeries) -> Boolean | None:
    """The open region of convergence, or None where Horn's test gives it no closed form."""
    if series.asymptotic:
        return sympy.false
    sample = dict(series.cone.sample)
    of_terms = growths_of_families(series.families, sample, {})
    return _inequalities([*of_terms, *_growths_besides_terms(series, sample, {})], sample)


def conditions_of(series: ResidueSeries) -> tuple[Boolean, ...]:
    """Where the series holds: its assumptions, and its region of convergence if that has a closed form."""
    region = convergence_region(series)
    return series.assumptions if region in (None, sympy.true) else (*series.assumptions, region)


def closing_region(series: ResidueSeries) -> Boolean | None:
    """Those inequalities of the region of convergence that do not come from the terms of the series."""
    sample = dict(series.cone.sample)
    return _inequalities(_growths_besides_terms(series, sample, {}), sample)


def converges(series: ResidueSeries, values: Values) -> bool:
    """Whether these values of all the parameters lie in the open region of convergence."""
    return not series.asymptotic and all(map(_decays_exactly, growths_at(series, values)))


def converges_if_decidable(series: ResidueSeries, at: Values) -> bool | None:
    """Whether the series converges, or None if that depends on parameters which have no value."""
    if all(parameter in at for parameter in series.integral.parameters):
        return converges(series, at)
    decided = None if (region := convergence_region(series)) is None else substituted(region, at)
    return bool(decided) if decided in (sympy.true, sympy.false) else None


def convergence_rate(series: ResidueSeries, values: Values) -> float:
    """-log of the ratio of successive terms in the slowest direction: ∞ if entire, negative if divergent."""
    if series.asymptotic:
        return -math.inf
    with working_precision(_DIGITS):
        rates = (-g.greatest_phi(_log_radii(g, ExpressionValues({}))) for g in growths_at(series, values))
        return min(rates, default=math.inf)


def decays(growth: Growth, value_of: ExpressionValues) -> bool:
    """Whether φ is negative in every direction, by more than rounding."""
    log_radii = _log_radii(growth, value_of)
    on_edges = max(log_radii, default=-math.inf)
    return on_edges < -NEGLIGIBLE_RATE and growth.greatest_phi(log_radii) < -NEGLIGIBLE_RATE


def _decays_exactly(growth: Growth) -> bool:
    """`decays`, but exact where there are inequalities. Otherwise points next to the boundary are outside."""
    try:
        condition = growth.condition({})
    except TypeError:  # SymPy could not compare the two sides.
        condition = None
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    with working_precision(_DIGITS):
        return decays(growth, ExpressionValues({}))


def _log_radii(growth: Growth, value_of: ExpressionValues) -> list[float]:
    logs = (math.inf if r in (sympy.oo, sympy.zoo) else log_modulus(value_of(r)) for r in growth.radii)
    return [max(log, _LOG_OF_ZERO_RADIUS) for log in logs]


def growths_at(series: ResidueSeries, values: Values) -> list[Growth]:
    """Everything that must decay for the series to converge to its integral at these values."""
    return [*growths_of_families(series.families, {}, values), *_growths_besides_terms(series, {}, values)]


def growths_where_closed(integral: Integral, cone: Cone, sample: Values, values: Values) -> list[Growth]:
    """The growth of the integrand in the directions in which the contour is closed, if that matters.

    An integral with a sector of convergence is analytic in its arguments, so its series holds wherever it
    converges. Any other is analytic only piecewise, like a step function. Its series holds on one piece only,
    even if it is finite or empty.
    """
    integrand = _with_values(integral.product, values)
    ones = dict.fromkeys(integral.parameters, sympy.S.One)
    if _has_sector(_with_values(integrand, {**ones, **sample})):
        return []
    # One fold may be closed on a side that has no poles, and so no basis.
    cones = [[(-cone.direction[0],)]] if len(cone.direction) == 1 else map(_edges, cone.bases)
    growths: list[Growth] = []
    for edges in cones:
        term = _along_edges(integrand, [[substituted(x, values) for x in edge] for edge in edges])
        growths += growths_of_term(term, range(len(edges)), sample)
    return list(dict.fromkeys(growths)) or [Growth((sympy.oo,))]


def predicted_growths(integrand: Product, cone: Cone) -> list[Growth]:
    """The growth that the terms of a cone will have unless poles cancel. It needs no derivation."""
    # In one fold, all infinite sequences of poles run the same way, so one of them is enough.
    bases = cone.bases if len(cone.direction) > 1 else [b for b in cone.bases if b[0].count is None][:1]
    return [growth for basis in bases for growth in _growths_of_basis(integrand, basis)]


@lru_cache(maxsize=1024)
def _growths_of_basis(integrand: Product, basis: tuple[Divisor, ...]) -> list[Growth]:
    infinite = [k for k, divisor in enumerate(basis) if divisor.count is None]
    return list(growths_of_term(_along_edges(integrand, _edges(basis)), infinite, {})) if infinite else []


@lru_cache(maxsize=64)
def _has_sector(integrand: Product) -> bool:
    return Decay(integrand).has_sector


def _growths_besides_terms(series: ResidueSeries, sample: Values, values: Values) -> list[Growth]:
    if series.parts:
        return [growth for part in series.parts for growth in _growths_besides_terms(part, sample, values)]
    where_closed = growths_where_closed(series.integral, series.cone, sample, values)
    return [*growths_of_families(series.vanished, sample, values), *where_closed]


def growths_of_families(families: Sequence[Family], sample: Values, values: Values) -> list[Growth]:
    growths: list[Growth] = []
    for family in families:
        if infinite := [k for k, index in enumerate(family.indices) if index.count is None]:
            growths += growths_of_term(_with_values(family.product, values), infinite, sample)
    return list(dict.fromkeys(growths))


def _inequalities(growths: Sequence[Growth], sample: Values) -> Boolean | None:
    """The condition that all of them decay, without inequalities that others imply."""
    conditions = [growth.condition(sample) for growth in growths]
    if None in conditions:
        return None
    inequalities = sympy.And.make_args(sympy.And(*conditions))
    return sympy.And(*(x for x in inequalities if not any(_implies(other, x) for other in inequalities)))


def _implies(strong: Boolean, weak: Boolean) -> bool:
    """Whether one inequality obviously implies another, as |x| + 1 < |y| implies 1 < |y|.

    Of two equivalent inequalities only one is said to imply the other, so that one of them is kept.
    """
    if strong is weak or not (strong.is_Relational and weak.is_Relational):
        return False
    if slack := (weak.gts - weak.lts) - (strong.gts - strong.lts):
        return bool(slack.is_nonnegative)
    return bool(sympy.default_sort_key(strong) < sympy.default_sort_key(weak))


def _edges(basis: tuple[Divisor, ...]) -> list[Vector]:
    """For each divisor of a basis, the step from one of its poles to the next while the others stay fixed."""
    normals = sympy.Matrix([divisor.form.scaled(divisor.sign).slopes for divisor in basis])
    return list((-normals.inv().T).tolist())


def _along_edges(integrand: Product, edges: Sequence[Sequence[sympy.Expr]]) -> Product:
    """The integrand in coordinates along the edges, from a generic point, at which no factor vanishes."""
    forms = [Affine(slopes, sympy.Dummy()) for slopes in zip(*edges, strict=True)]
    return replace(integrand, bracket=sympy.S.One).after(forms, integrand.variables)


def _with_values(product: Product, values: Values) -> Product:
    """The factors that determine the growth, with values for the parameters."""

    def form(old: Affine) -> Affine:
        return Affine(tuple(substituted(a, values) for a in old.slopes), substituted(old.offset, values))

    if not values:
        return product
    return Product(
        product.variables,
        gammas=tuple(replace(gamma, form=form(gamma.form)) for gamma in product.gammas),
        powers=tuple(Power(substituted(p.base, values), form(p.exponent)) for p in product.powers),
        bessels=tuple(Bessel(form(b.order), substituted(b.argument, values)) for b in product.bessels),
    )

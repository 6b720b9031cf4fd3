"""Where a residue series converges to its integral."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, Bessel, Power, Product
from mellin.engine.integrand.parameter_values import substituted
from mellin.engine.poles.pole_records import Cone, Divisor, Family
from mellin.engine.residues.residue_series import ResidueSeries
from mellin.numerics.decay import FLAT, Decay
from mellin.numerics.expression_values import Reader
from mellin.numerics.summation.horn import Growth, Sample, Vector, growths
from mellin.runtime.arithmetic.precision import log_modulus, working_precision


@lru_cache(maxsize=256)
def convergence_region(series: ResidueSeries) -> Boolean | None:
    """The open region of convergence, or None where Horn's test gives it no closed form."""
    if series.asymptotic:
        return sympy.false
    sample = dict(series.cone.sample)
    return _condition([*_of_terms(series.families, sample, {}), *_unseen(series, sample, {})], sample)


def conditions_of(series: ResidueSeries) -> tuple[Boolean, ...]:
    """Where the series holds: the assumptions, then the region of convergence if it has a closed form."""
    found = convergence_region(series)
    return series.assumptions if found in (None, sympy.true) else (*series.assumptions, found)


def closing_region(series: ResidueSeries) -> Boolean | None:
    """The part of `convergence_region` that the terms do not show."""
    sample = dict(series.cone.sample)
    return _condition(_unseen(series, sample, {}), sample)


def converges(series: ResidueSeries, values: Sample) -> bool:
    """Whether these values lie in the open region of convergence."""
    return not series.asymptotic and all(_decays_exactly(growth) for growth in growths_at(series, values))


def converges_if_decidable(series: ResidueSeries, at: Sample) -> bool | None:
    """Whether the series converges, or None if that takes more values."""
    if all(parameter in at for parameter in series.integral.parameters):
        return converges(series, at)
    decided = None if (found := convergence_region(series)) is None else substituted(found, at)
    return bool(decided) if decided in (sympy.true, sympy.false) else None


def convergence_rate(series: ResidueSeries, values: Sample) -> float:
    """The fewest e-folds by which terms fall in a step: infinite if entire, negative if divergent."""
    if series.asymptotic:
        return -math.inf
    with working_precision(30):
        return min(
            (-growth.rate(_log_radii(growth, Reader({}))) for growth in growths_at(series, values)),
            default=math.inf,
        )


def decays(growth: Growth, read: Reader) -> bool:
    """Whether the growth is negative in every direction, by more than rounding."""
    log_radii = _log_radii(growth, read)
    return max(log_radii, default=-math.inf) < -FLAT and growth.rate(log_radii) < -FLAT


def _log_radii(growth: Growth, read: Reader) -> list[float]:
    infinite = (sympy.oo, sympy.zoo)
    return [
        math.inf if radius in infinite else max(log_modulus(read(radius)), -1e9) for radius in growth.radii
    ]


def of_closing(integral: Integral, cone: Cone, sample: Sample, values: Sample) -> list[Growth]:
    """The growth of the integrand itself where the contour is closed, if that matters.

    An integral with a sector is analytic in its arguments, so its series holds wherever it converges. Any
    other is so only piecewise, like a step function: a series that ends, or is empty, holds on one piece.
    """
    integrand = _with_values(integral.product, values)
    unknown = dict.fromkeys(integral.parameters, sympy.S.One)
    if _has_sector(_with_values(integrand, {**unknown, **sample})):
        return []
    found: list[Growth] = []
    for edges in _closings(cone):
        term = _along(integrand, [[substituted(x, values) for x in edge] for edge in edges])
        found += growths(term, range(len(edges)), sample)
    return list(dict.fromkeys(found)) or [Growth((sympy.oo,))]


def of_integrand(integrand: Product, cone: Cone) -> list[Growth]:
    """The growth that the terms of a cone will have unless poles cancel, known without deriving them."""
    # In one fold, all endless rows of poles run the same way.
    bases = cone.bases if len(cone.direction) > 1 else [b for b in cone.bases if b[0].count is None][:1]
    return [growth for basis in bases for growth in _of_basis(integrand, basis)]


@lru_cache(maxsize=1024)
def _of_basis(integrand: Product, basis: tuple[Divisor, ...]) -> list[Growth]:
    endless = [place for place, divisor in enumerate(basis) if divisor.count is None]
    return list(growths(_along(integrand, _edges(basis)), endless, {})) if endless else []


@lru_cache(maxsize=64)
def _has_sector(integrand: Product) -> bool:
    return Decay(integrand).has_sector


def growths_at(series: ResidueSeries, values: Sample) -> list[Growth]:
    """Everything that must decay for the series to converge at these values."""
    return [*_of_terms(series.families, {}, values), *_unseen(series, {}, values)]


def _unseen(series: ResidueSeries, sample: Sample, values: Sample) -> list[Growth]:
    """What must decay besides the terms."""
    if series.parts:
        return [growth for part in series.parts for growth in _unseen(part, sample, values)]
    closing = of_closing(series.integral, series.cone, sample, values)
    return [*_of_terms(series.vanished, sample, values), *closing]


def of_vanished(series: ResidueSeries, values: Sample) -> list[Growth]:
    """The growth of the families whose residues vanish."""
    return _of_terms(series.vanished, {}, values)


def _of_terms(families: Sequence[Family], sample: Sample, values: Sample) -> list[Growth]:
    found: list[Growth] = []
    for family in families:
        endless = [place for place, index in enumerate(family.indices) if index.count is None]
        found += growths(_with_values(family.product, values), endless, sample) if endless else []
    return list(dict.fromkeys(found))


def _condition(found: Sequence[Growth], sample: Sample) -> Boolean | None:
    conditions = [growth.condition(sample) for growth in found]
    if None in conditions:
        return None
    parts = sympy.And.make_args(sympy.And(*conditions))
    return sympy.And(*(part for part in parts if not any(_implies(other, part) for other in parts)))


def _implies(strong: Boolean, weak: Boolean) -> bool:
    """Whether one inequality plainly makes another needless, as |x| + 1 < |y| does 1 < |y|."""
    if strong is weak or not (strong.is_Relational and weak.is_Relational):
        return False
    slack = (weak.gts - weak.lts) - (strong.gts - strong.lts)
    return (
        bool(slack.is_nonnegative) if slack else sympy.default_sort_key(strong) < sympy.default_sort_key(weak)
    )


def _decays_exactly(growth: Growth) -> bool:
    """Exactly where there are inequalities, and otherwise with the boundary counted as outside."""
    try:
        condition = growth.condition({})
    except TypeError:
        condition = None
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    with working_precision(30):
        return decays(growth, Reader({}))


def _closings(cone: Cone) -> list[list[Vector]]:
    """The edges of each simplicial cone. One fold may be closed on a side that has no poles."""
    return [[(-cone.direction[0],)]] if len(cone.direction) == 1 else list(map(_edges, cone.bases))


def _edges(basis: tuple[Divisor, ...]) -> list[Vector]:
    """For each divisor, the direction in which its poles run along the others."""
    normals = sympy.Matrix([divisor.form.scaled(divisor.sign).slopes for divisor in basis])
    return list((-normals.inv().T).tolist())


def _along(integrand: Product, edges: Sequence[Sequence[sympy.Expr]]) -> Product:
    """The integrand in coordinates along the edges, from a point at which no factor vanishes."""
    forms = [Affine(slopes, sympy.Dummy()) for slopes in zip(*edges, strict=True)]
    return replace(integrand, bracket=sympy.S.One).after(forms, integrand.variables)


def _with_values(product: Product, values: Sample) -> Product:
    """The factors that bear on growth, with values for the parameters."""

    def form(old: Affine) -> Affine:
        return Affine(
            tuple(substituted(slope, values) for slope in old.slopes), substituted(old.offset, values)
        )

    if not values:
        return product
    return Product(
        product.variables,
        gammas=tuple(replace(gamma, form=form(gamma.form)) for gamma in product.gammas),
        powers=tuple(Power(substituted(p.base, values), form(p.exponent)) for p in product.powers),
        bessels=tuple(Bessel(form(b.order), substituted(b.argument, values)) for b in product.bessels),
    )

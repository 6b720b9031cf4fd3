"""Where a residue series converges to its integral."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.numerics.decay import FLAT, Decay
from mellin.engine.numerics.horn import Growth, Sample, Vector, growths
from mellin.engine.numerics.reader import Reader
from mellin.engine.product import Affine, Bessel, Power, Product
from mellin.engine.records import Cone, Divisor
from mellin.engine.series import Series
from mellin.runtime.precision import working
from mellin.runtime.sums.lattice import log_modulus


def region(series: Series) -> Boolean | None:
    """The open region of convergence, or None where Horn's test gives it no closed form."""
    if series.asymptotic:
        return sympy.false
    sample = dict(series.cone._at)
    return _condition([*_of_terms(series, sample, {}), *of_closing(series, sample, {})], sample)


def closing_region(series: Series) -> Boolean | None:
    """The part of `region` that the terms do not show."""
    sample = dict(series.cone._at)
    return _condition(of_closing(series, sample, {}), sample)


def converges(series: Series, values: Sample) -> bool:
    """Whether these values lie in the open region of convergence."""
    return not series.asymptotic and all(_decays(growth) for growth in _at(series, values))


def speed(series: Series, values: Sample) -> float:
    """The least number of e-folds by which terms fall in a step: infinite if entire, negative if divergent."""
    if series.asymptotic:
        return -math.inf
    with working(30):
        return min((-rate(growth, Reader({})) for growth in _at(series, values)), default=math.inf)


def rate(growth: Growth, read: Reader) -> float:
    """The greatest exponential rate of growth."""
    if sympy.oo in growth.radii or sympy.zoo in growth.radii:
        return math.inf
    return growth.rate([max(log_modulus(read(radius)), -1e9) for radius in growth.radii])


def of_closing(series: Series, sample: Sample, values: Sample) -> list[Growth]:
    """The growth of the integrand itself in the directions in which the contour is closed.

    An integral with a sector is analytic in its arguments, so its series holds wherever it converges. Any
    other is so only piecewise, like a step function: a series that ends, or is empty, then holds on one piece.
    """
    integrand = _substituted(series.integral.product, values)
    unknown = dict.fromkeys(series.integral.parameters, sympy.S.One)
    if Decay(_substituted(integrand, {**unknown, **sample})).has_sector:
        return []
    cones = [[[x.xreplace(values) for x in edge] for edge in edges] for edges in _closings(series.cone)]
    found = [g for edges in cones for g in growths(_along(integrand, edges), range(len(edges)), sample)]
    return list(dict.fromkeys(found)) if cones else [Growth((sympy.oo,))]


def _at(series: Series, values: Sample) -> list[Growth]:
    return [*_of_terms(series, {}, values), *of_closing(series, {}, values)]


def _of_terms(series: Series, sample: Sample, values: Sample) -> list[Growth]:
    found: list[Growth] = []
    for family in series.families:
        endless = [place for place, index in enumerate(family.indices) if index.count is None]
        found += growths(_substituted(family.product, values), endless, sample) if endless else []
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


def _decays(growth: Growth) -> bool:
    """Exactly where there are inequalities, and otherwise with the boundary counted as outside."""
    try:
        condition = growth.condition({})
    except TypeError:
        condition = None
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    with working(30):
        return rate(growth, Reader({})) < -FLAT


def _closings(cone: Cone) -> Iterator[list[Vector]]:
    """For each simplicial cone, the directions in which its poles run."""
    if len(cone.direction) == 1:
        yield [(-cone.direction[0],)]
        return
    for normals in dict.fromkeys(tuple(map(_normal, basis)) for basis in cone.bases):
        yield (-sympy.Matrix(normals).inv().T).tolist()


def _normal(divisor: Divisor) -> Vector:
    return divisor.form.scaled(divisor.sign).slopes


def _along(integrand: Product, edges: Sequence[Sequence[sympy.Expr]]) -> Product:
    """The integrand in coordinates along the edges, from a point at which no factor vanishes."""
    forms = [Affine(slopes, sympy.Dummy()) for slopes in zip(*edges, strict=True)]
    return replace(integrand, bracket=sympy.S.One).after(forms, integrand.variables)


def _substituted(product: Product, values: Sample) -> Product:
    """The factors that bear on growth, with values for the parameters."""

    def form(old: Affine) -> Affine:
        return Affine(tuple(slope.xreplace(values) for slope in old.slopes), old.offset.xreplace(values))

    if not values:
        return product
    return Product(
        product.variables,
        gammas=tuple(replace(gamma, form=form(gamma.form)) for gamma in product.gammas),
        powers=tuple(Power(p.base.xreplace(values), form(p.exponent)) for p in product.powers),
        bessels=tuple(Bessel(form(b.order), b.argument.xreplace(values)) for b in product.bessels),
    )

"""The residue series of an integral in one cone, and the functions that derive it.

Each function runs the stages as far as it needs: divisors, cones, then the families of each basis. `at` is
the sample at which signs are decided, and the results stay symbolic. The stages are cached for each sample.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product as choices
from math import prod
from typing import TypeVar

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Product, Vector
from mellin.engine.integrand.parameter_values import UserValues, Values, sample_values
from mellin.engine.poles.assumptions import HashableValues, NeedsSample, Sample, tightest_conditions
from mellin.engine.poles.collisions import Resonance
from mellin.engine.poles.cones import Cones
from mellin.engine.poles.contour_placement import EmptyPolyhedron, default_sample
from mellin.engine.poles.divisors import check_coefficients, divisors, geometry
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.poles.pole_records import Cone, Divisor, Family, Geometry
from mellin.engine.residues.families import index_letter, log_powers, merged_families, poles
from mellin.engine.size_limits import CACHED_INTEGRANDS, check_cone_count
from mellin.runtime.arithmetic.precision import under_lock
from mellin.runtime.errors import InputError

Returned = TypeVar("Returned")


@dataclass(frozen=True)
class ResidueSeries:
    """The sum of the residues of `integral` in one cone, symbolic in every parameter.

    `assumptions` are the conditions under which these are the residues: the sides of poles, the signs of
    slopes, and that no expression in `resonances` is an integer.

    `vanished` has the families whose residues are 0 only because arguments are equal or fixed, as log(x)·xⁿ
    is at x = 1. They add no terms, but the series equals the integral only where they would converge too.

    If the integrand is a sum of products, `parts` has the series of each.
    """

    integral: Integral = field(repr=False)
    cone: Cone
    families: tuple[Family, ...]
    assumptions: tuple[Boolean, ...]
    resonances: tuple[sympy.Expr, ...]
    vanished: tuple[Family, ...] = field(default=(), repr=False)
    parts: tuple[ResidueSeries, ...] = field(default=(), repr=False)

    @property
    def asymptotic(self) -> bool:
        """Whether the series diverges everywhere, and is only an asymptotic expansion."""
        return self.cone.asymptotic


@under_lock
def geometry_of(integral: Integral, at: Values) -> Geometry:
    """The divisors, the polyhedron that holds the contour, and the half-space of Δ."""
    try:
        return _with_derivation(integral, at, _Derivation.geometry, straight=True)
    except EmptyPolyhedron as refusal:
        raise InputError(
            f"a contour that bends between poles has no geometry to show, since {refusal}"
        ) from None


@under_lock
def cones_of(integral: Integral, at: Values, asymptotic: bool = False) -> tuple[Cone, ...]:
    """The compatible cones, and the asymptotic ones after them if asked for."""
    if len(integral.products) == 1:
        return _with_derivation(integral, at, lambda derivation: derivation.cones(asymptotic))
    each = [cones_of(summand, at, asymptotic) for summand in integral.summands]
    check_cone_count(prod(map(len, each)))
    return tuple(sorted(map(_cone_of_sum, choices(*each)), key=lambda cone: cone.asymptotic))


@under_lock
def cone_near(integral: Integral, at: Values, direction: Vector) -> Cone | None:
    """The compatible cone that is nearest to a direction, found without listing the others."""
    return _with_derivation(integral, at, lambda derivation: derivation.cone_near(direction))


@under_lock
def series_of(integral: Integral, cone: Cone, at: Values) -> ResidueSeries:
    """The series of a cone. Parameters without a value in `at` take that at which the cone was found."""
    at = sample_values(dict(cone.sample), integral.parameters) | at
    if len(integral.products) == 1:
        return _with_derivation(integral, at, lambda derivation: derivation.series(cone.direction))
    cones = cone.parts if len(cone.parts) == len(integral.products) else [cone] * len(integral.products)
    parts = [series_of(summand, part, at) for summand, part in zip(integral.summands, cones, strict=True)]
    return series_of_sum(integral, parts)


@under_lock
def log_powers_of(integral: Integral, cone: Cone, at: Values) -> Iterator[int]:
    """The highest power of a logarithm in each family of a cone, computed lazily, basis by basis."""
    return _with_derivation(integral, at, lambda derivation: derivation.log_powers(cone.direction))


def series_of_sum(integral: Integral, parts: Sequence[ResidueSeries]) -> ResidueSeries:
    """The series of a sum of products, from one series of each."""
    return ResidueSeries(
        integral,
        _cone_of_sum([part.cone for part in parts]),
        tuple(family for part in parts for family in part.families),
        tightest_conditions(assumption for part in parts for assumption in part.assumptions),
        tuple(dict.fromkeys(resonance for part in parts for resonance in part.resonances)),
        parts=tuple(parts),
    )


def _cone_of_sum(parts: Sequence[Cone]) -> Cone:
    bases = tuple(basis for part in parts for basis in part.bases)
    sample = {symbol: value for part in parts for symbol, value in part.sample}
    asymptotic = any(part.asymptotic for part in parts)
    return Cone(parts[0].direction, bases, asymptotic, tuple(sample.items()), tuple(parts))


def derived_anew(series: ResidueSeries, values: UserValues, at: UserValues = None) -> ResidueSeries:
    """The series of the same cone with these values put into the integral, as a resonance needs."""
    integral = series.integral.subs(values or {})
    return series_of(integral, series.cone, sample_values(at, integral.parameters))


def _with_derivation(
    integral: Integral, at: Values, step: Callable[[_Derivation], Returned], straight: bool = False
) -> Returned:
    """Run a step on the derivation at a sample. If the sample lacks a value, retry with `default_sample`.

    A contour that separates the poles is replaced with a line only if `straight` is set. Without a line, the
    series needs no condition other than that the poles do not pinch the contour.
    """

    def run(sample: Values) -> Returned:
        placed = integral if integral.bends and not straight else integral.on_straight_contour(sample)
        return step(_derivation_at(placed, sample))

    with suppress(NeedsSample):
        return run(at)
    return run(default_sample(integral.products, integral.point, at))


def _derivation_at(integral: Integral, at: Values) -> _Derivation:
    """The derivation at a sample, which is shared by all samples that differ only in the bases of powers."""
    relevant = integral.geometry_parameters.intersection(at)
    return _derivation(integral, tuple((p, at[p]) for p in integral.parameters if p in relevant))


class _Derivation:
    """The divisors of one product at one sample, with the cones and series that have been found so far."""

    def __init__(self, integral: Integral, at: HashableValues) -> None:
        self._integral, self._at, self._sample = integral, at, Sample(at)
        check_coefficients(integral.product, dict(at))
        self._divisors = divisors(integral.product, integral.point, self._sample)
        if None in integral.point:
            check_unpinched(self._divisors, integral.variables, self._sample)
        self._listed: dict[bool, tuple[Cone, ...]] = {}
        self._series: dict[object, ResidueSeries] = {}

    def geometry(self) -> Geometry:
        """The divisors, the polyhedron and the half-space of Δ."""
        return geometry(self._integral.product, self._integral.point, self._divisors)

    def cones(self, asymptotic: bool) -> tuple[Cone, ...]:
        """The compatible cones, and the asymptotic ones if asked for."""
        if asymptotic not in self._listed:
            cones = self._cones.listed(asymptotic)
            self._listed[asymptotic] = tuple(replace(cone, sample=self._at) for cone in cones)
        return self._listed[asymptotic]

    def cone_near(self, direction: Vector) -> Cone | None:
        """The compatible cone nearest to a direction."""
        cone = self._cones.near(direction)
        return cone and replace(cone, sample=self._at)

    def series(self, direction: Vector) -> ResidueSeries:
        """The sum of the residues in the cone that holds a direction."""
        if direction not in self._series:
            self._series[direction] = self._series_in(replace(self._cones.toward(direction), sample=self._at))
        return self._series[direction]

    def log_powers(self, direction: Vector) -> Iterator[int]:
        """The highest power of a logarithm in each family of the cone that holds a direction."""
        product, bases = self._integral.product, self._cones.toward(direction).bases
        return (k for basis in bases for k in log_powers(product, self._line_divisors, basis, self._at))

    @property
    def _line_divisors(self) -> tuple[Divisor, ...]:
        """All the divisors if the contour is a straight line, and otherwise none."""
        return () if None in self._integral.point else self._divisors

    @cached_property
    def _cones(self) -> Cones:
        return Cones(self._integral.product, self._divisors, self._sample)

    def _series_in(self, cone: Cone) -> ResidueSeries:
        integral, product = self._integral, self._integral.product
        letter = index_letter(integral.parameters + integral.variables)
        found = [poles(product, self._line_divisors, basis, self._at, letter) for basis in cone.bases]
        families = merged_families(family for part in found for family in part.families)
        resonances = [r for part in found for r in part.resonances if r.avoided != sympy.true]
        assumed = [
            *self._sample.assumptions,
            *self._cones.compatibility_conditions(cone),
            *(a for part in found for a in part.assumptions),
            *_nonresonance_conditions(resonances),
        ]
        expressions = dict.fromkeys(resonance.expression for resonance in resonances)
        summed = tuple(family for family in families if family.product.bracket != 0)
        vanished = tuple(family for family in families if family.product.bracket == 0 and family.order > 1)
        if vanished and _has_free_arguments(product):
            vanished = ()
        assumptions = tightest_conditions(assumed)
        return ResidueSeries(integral, cone, summed, assumptions, tuple(expressions), vanished)


_derivation = lru_cache(maxsize=CACHED_INTEGRANDS)(_Derivation)
"""The cached constructor of `_Derivation`."""


def _has_free_arguments(product: Product) -> bool:
    """Whether each fold has an independent argument. A residue that is 0 is then 0 for all arguments."""
    rows = [power.exponent.slopes for power in product.powers if power.base.free_symbols]
    return bool(sympy.Matrix(rows).rank() == len(product.variables))


def _nonresonance_conditions(resonances: list[Resonance]) -> Iterable[Boolean]:
    """The conditions that avoid the resonances. "Not an integer" replaces weaker ones on an expression."""
    never_integer = {r.expression: r.avoided for r in resonances if r.avoided.has(sympy.S.Integers)}
    return (never_integer.get(resonance.expression, resonance.avoided) for resonance in resonances)

"""The residue series of an integral in one cone, and the functions that derive it.

`_Derivation` does the work, and runs the stages as far as it needs: divisors, cones, then the families of
each basis. `at` is the sample at which signs are decided, and the results stay symbolic.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import product as choices
from math import prod
from typing import Any, TypeVar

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
from mellin.engine.poles.pole_records import Cone, Family, Geometry
from mellin.engine.residues.families import basis_poles, families_of, index_letter, merged_families
from mellin.engine.size_limits import CACHED_INTEGRANDS, CONE_LIMIT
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
        return _run(_Derivation.geometry, integral, at, straight=True)
    except EmptyPolyhedron as refusal:
        raise InputError(
            f"a contour that bends between poles has no geometry to show, since {refusal}"
        ) from None


@under_lock
def cones_of(integral: Integral, at: Values, asymptotic: bool = False) -> tuple[Cone, ...]:
    """The compatible cones, and the asymptotic ones after them if asked for."""
    if len(integral.products) == 1:
        return _run(_Derivation.cones, integral, at, asymptotic)
    each = [cones_of(summand, at, asymptotic) for summand in integral.summands]
    CONE_LIMIT.check(prod(map(len, each)))
    return tuple(sorted(map(_cone_of_sum, choices(*each)), key=lambda cone: cone.asymptotic))


@under_lock
def cone_near(integral: Integral, at: Values, direction: Vector) -> Cone | None:
    """The compatible cone that is nearest to a direction, found without listing the others."""
    return _run(_Derivation.cone_near, integral, at, direction)


@under_lock
def series_of(integral: Integral, cone: Cone, at: Values) -> ResidueSeries:
    """The series of a cone. Parameters without a value in `at` take that at which the cone was found."""
    at = sample_values(dict(cone.sample), integral.parameters) | at
    if len(integral.products) == 1:
        return _run(_Derivation.series, integral, at, cone.direction)
    cones = cone.parts if len(cone.parts) == len(integral.products) else [cone] * len(integral.products)
    parts = [series_of(summand, part, at) for summand, part in zip(integral.summands, cones, strict=True)]
    return series_of_sum(integral, parts)


@under_lock
def log_powers_of(integral: Integral, cone: Cone, at: Values) -> Iterator[int]:
    """The highest power of a logarithm in each family of a cone, found lazily and without its residues."""
    return _run(_Derivation.log_powers, integral, at, cone.direction)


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


def _run(
    method: Callable[..., Returned], integral: Integral, at: Values, *arguments: Any, straight: bool = False
) -> Returned:
    """Call a method of the integral's `_Derivation`, with `default_sample` if `at` lacks a value.

    A contour that may bend between the poles (`Integral.bends`) is made straight only if `straight` is set.
    While it bends, the series needs no condition other than that the poles do not pinch it.
    """

    def attempt(sample: Values) -> Returned:
        placed = integral if integral.bends and not straight else integral.on_straight_contour(sample)
        # Samples that differ only in the bases of powers share one derivation.
        relevant = placed.geometry_parameters.intersection(sample)
        key = tuple((p, sample[p]) for p in placed.parameters if p in relevant)
        return method(_cached_derivation(placed, key), *arguments)

    with suppress(NeedsSample):
        return attempt(at)
    return attempt(default_sample(integral.products, integral.point, at))


@lru_cache(maxsize=CACHED_INTEGRANDS)
def _cached_derivation(integral: Integral, at: HashableValues) -> _Derivation:
    return _Derivation(integral, at)


class _Derivation:
    """The divisors of one product at one sample, with the cones and series that have been found so far."""

    def __init__(self, integral: Integral, at: HashableValues) -> None:
        self._integral, self._at, self._sample = integral, at, Sample(at)
        check_coefficients(integral.product, dict(at))
        self._divisors = divisors(integral.product, integral.point, self._sample)
        # A contour that has to bend has no real part.
        contour_bends = None in integral.point
        if contour_bends:
            check_unpinched(self._divisors, integral.variables, self._sample)
        self._straight_contour_divisors = () if contour_bends else self._divisors
        self._listed: dict[bool, tuple[Cone, ...]] = {}
        self._series: dict[object, ResidueSeries] = {}

    def geometry(self) -> Geometry:
        return geometry(self._integral.product, self._integral.point, self._divisors)

    def cones(self, asymptotic: bool) -> tuple[Cone, ...]:
        if asymptotic not in self._listed:
            self._listed[asymptotic] = self._cones.listed(asymptotic)
        return self._listed[asymptotic]

    def cone_near(self, direction: Vector) -> Cone | None:
        return self._cones.near(direction)

    def series(self, direction: Vector) -> ResidueSeries:
        if direction not in self._series:
            self._series[direction] = self._series_in(self._cones.toward(direction))
        return self._series[direction]

    def log_powers(self, direction: Vector) -> Iterator[int]:
        product, sides = self._integral.product, self._straight_contour_divisors
        each = (basis_poles(product, sides, basis, self._at) for basis in self._cones.toward(direction).bases)
        return (k for poles in each for k in map(poles.log_power, poles.cells) if k >= 0)

    @cached_property
    def _cones(self) -> Cones:
        return Cones(self._integral.product, self._divisors, self._sample)

    def _series_in(self, cone: Cone) -> ResidueSeries:
        integral, product, sides = self._integral, self._integral.product, self._straight_contour_divisors
        letter = index_letter(integral.parameters + integral.variables)
        found = [families_of(product, sides, basis, self._at, letter) for basis in cone.bases]
        families = merged_families(family for of_basis in found for family in of_basis.families)
        resonances = [r for of_basis in found for r in of_basis.resonances if r.avoided != sympy.true]
        assumed = [
            *self._sample.assumptions,
            *self._cones.compatibility_conditions(cone),
            *(a for of_basis in found for a in of_basis.assumptions),
            *_nonresonance_conditions(resonances),
        ]
        expressions = dict.fromkeys(resonance.expression for resonance in resonances)
        summed = tuple(family for family in families if family.product.bracket != 0)
        vanished = tuple(family for family in families if family.product.bracket == 0 and family.order > 1)
        if vanished and _has_free_arguments(product):
            vanished = ()
        assumptions = tightest_conditions(assumed)
        return ResidueSeries(integral, cone, summed, assumptions, tuple(expressions), vanished)


def _has_free_arguments(product: Product) -> bool:
    """Whether each fold has an independent argument. A residue that is 0 is then 0 for all arguments."""
    rows = [power.exponent.slopes for power in product.powers if power.base.free_symbols]
    return bool(sympy.Matrix(rows).rank() == len(product.variables))


def _nonresonance_conditions(resonances: list[Resonance]) -> Iterable[Boolean]:
    """The conditions that avoid the resonances. "Not an integer" replaces weaker ones on an expression."""
    never_integer = {r.expression: r.avoided for r in resonances if r.avoided.has(sympy.S.Integers)}
    return (never_integer.get(resonance.expression, resonance.avoided) for resonance in resonances)

"""The residue series of an integral in one cone, as the record that a derivation hands on.

The stages from an integrand to a series, at one sample of the parameters.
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
from mellin.engine.integrand.gamma_product import Product
from mellin.engine.integrand.parameter_values import UserValues, Values, sample_values
from mellin.engine.locking import under_lock
from mellin.engine.poles.assumptions import NeedsSample, Point, Sample, tightest_conditions
from mellin.engine.poles.collisions import Resonance
from mellin.engine.poles.cones import Cones
from mellin.engine.poles.contour_placement import EmptyPolyhedron, usual_sample
from mellin.engine.poles.divisors import check_coefficients, divisors, geometry
from mellin.engine.poles.pinches import check_unpinched
from mellin.engine.poles.pole_records import Cone, Divisor, Family, Geometry
from mellin.engine.residues.families import index_letter, joined, pole_excesses, poles
from mellin.engine.size_limits import MAX_CHAMBERS, TooManyCones
from mellin.runtime.errors import InputError


@dataclass(frozen=True)
class ResidueSeries:
    """The sum of the residues of `integral` in one cone, symbolic in every parameter.

    `assumptions` are the conditions under which these are the residues: the sides of poles, the signs of
    slopes, and that no expression in `resonances` is an integer.

    `vanished` are families whose residues are 0 only because arguments are tied or fixed, like log(x)·xⁿ at
    x = 1. They add nothing where they would converge, and elsewhere the series is not the integral.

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


Answer = TypeVar("Answer")


@under_lock
def geometry_of(integral: Integral, at: Values) -> Geometry:
    """The divisors, the polyhedron that holds the contour and the admissible half-space."""
    try:
        return _asked(integral, at, _Derivation.geometry, straight=True)
    except EmptyPolyhedron as refusal:
        raise InputError(
            f"a contour that bends between poles has no geometry to show, since {refusal}"
        ) from None


@under_lock
def cones_of(integral: Integral, at: Values, asymptotic: bool = False) -> tuple[Cone, ...]:
    """The compatible cones, and the asymptotic ones after them if asked for."""
    if len(integral.products) == 1:
        return _asked(integral, at, lambda found: found.cones(asymptotic))
    each = [cones_of(summand, at, asymptotic) for summand in integral.summands]
    if prod(map(len, each)) > MAX_CHAMBERS:
        raise TooManyCones(f"the integral has more than {MAX_CHAMBERS} cones, which is the limit")
    return tuple(sorted(map(_joint_cone, choices(*each)), key=lambda cone: cone.asymptotic))


@under_lock
def cone_near(integral: Integral, at: Values, direction: tuple[sympy.Expr, ...]) -> Cone | None:
    """The compatible cone that is nearest to a direction, found without listing the others."""
    return _asked(integral, at, lambda found: found.cone_near(direction))


@under_lock
def series_of(integral: Integral, cone: Cone, at: Values) -> ResidueSeries:
    """The series of a cone, at the cone's own sample wherever `at` has no value."""
    at = sample_values(dict(cone.sample), integral.parameters) | at
    if len(integral.products) == 1:
        return _asked(integral, at, lambda found: found.series(cone.direction))
    cones = cone.parts if len(cone.parts) == len(integral.products) else [cone] * len(integral.products)
    return series_of_sum(
        integral, [series_of(*pair, at) for pair in zip(integral.summands, cones, strict=True)]
    )


@under_lock
def log_powers_of(integral: Integral, cone: Cone, at: Values) -> Iterator[int]:
    """The order, less 1, of each family that the series of a cone will have: one basis after another."""
    return _asked(integral, at, lambda found: found.excesses(cone.direction))


def series_of_sum(integral: Integral, parts: Sequence[ResidueSeries]) -> ResidueSeries:
    """The series of a sum of products, from one series of each."""
    return ResidueSeries(
        integral,
        _joint_cone([part.cone for part in parts]),
        tuple(family for part in parts for family in part.families),
        tightest_conditions(assumption for part in parts for assumption in part.assumptions),
        tuple(dict.fromkeys(resonance for part in parts for resonance in part.resonances)),
        parts=tuple(parts),
    )


def _joint_cone(parts: Sequence[Cone]) -> Cone:
    bases = tuple(basis for part in parts for basis in part.bases)
    sample = {symbol: value for part in parts for symbol, value in part.sample}
    return Cone(
        parts[0].direction, bases, any(p.asymptotic for p in parts), tuple(sample.items()), tuple(parts)
    )


def derived_anew(series: ResidueSeries, values: UserValues, at: UserValues = None) -> ResidueSeries:
    """The series of the same cone with these values put into the integral, as a resonance needs."""
    integral = series.integral.subs(values or {})
    return series_of(integral, series.cone, sample_values(at, integral.parameters))


def _asked(
    integral: Integral, at: Values, question: Callable[[_Derivation], Answer], straight: bool = False
) -> Answer:
    """The answer of the derivation at a sample, which is completed only if it does not decide.

    A contour that separates the poles needs no line, so its series holds wherever they do not pinch.
    """

    def answer(sample: Values) -> Answer:
        placed = integral if integral.bends and not straight else integral.placed(sample)
        return question(_derivation_at(placed, sample))

    with suppress(NeedsSample):
        return answer(at)
    return answer(usual_sample(integral.products, integral.point, at))


def _derivation_at(integral: Integral, at: Values) -> _Derivation:
    """The derivation at a sample, which is shared by all samples that differ only in the bases of powers."""
    placing = integral.placing.intersection(at)
    return _derivation(integral, tuple((p, at[p]) for p in integral.parameters if p in placing))


class _Derivation:
    """An integral whose poles each have a side, and the values of the parameters that place them."""

    def __init__(self, integral: Integral, at: Point) -> None:
        self._integral, self._at, self._sample = integral, at, Sample(at)
        check_coefficients(integral.product, dict(at))
        self._divisors = divisors(integral.product, integral.point, self._sample)
        if None in integral.point:
            check_unpinched(self._divisors, integral.variables, self._sample)
        self._listed: dict[bool, tuple[Cone, ...]] = {}
        self._series: dict[object, ResidueSeries] = {}

    def geometry(self) -> Geometry:
        """The divisors, the polyhedron and the admissible half-space."""
        return geometry(self._integral.product, self._integral.point, self._divisors)

    def cones(self, asymptotic: bool) -> tuple[Cone, ...]:
        """The compatible cones, and the asymptotic ones if asked for."""
        if asymptotic not in self._listed:
            self._listed[asymptotic] = tuple(
                replace(c, sample=self._at) for c in self._cones.listed(asymptotic)
            )
        return self._listed[asymptotic]

    def cone_near(self, direction: tuple[sympy.Expr, ...]) -> Cone | None:
        """The compatible cone nearest to a direction."""
        cone = self._cones.near(direction)
        return cone and replace(cone, sample=self._at)

    def series(self, direction: tuple[sympy.Expr, ...]) -> ResidueSeries:
        """The sum of the residues in the cone that holds a direction."""
        if direction not in self._series:
            self._series[direction] = self._summed(replace(self._cones.toward(direction), sample=self._at))
        return self._series[direction]

    def excesses(self, direction: tuple[sympy.Expr, ...]) -> Iterator[int]:
        """The order, less 1, of each family in the cone that holds a direction."""
        product, bases = self._integral.product, self._cones.toward(direction).bases
        return (
            excess for basis in bases for excess in pole_excesses(product, self._straight, basis, self._at)
        )

    @property
    def _straight(self) -> tuple[Divisor, ...]:
        return () if None in self._integral.point else self._divisors

    @cached_property
    def _cones(self) -> Cones:
        return Cones(self._integral.product, self._divisors, self._sample)

    def _summed(self, cone: Cone) -> ResidueSeries:
        integral = self._integral
        letter = index_letter(integral.parameters + integral.variables)
        found = [poles(integral.product, self._straight, basis, self._at, letter) for basis in cone.bases]
        families = joined(family for part in found for family in part.families)
        met = [
            resonance for part in found for resonance in part.resonances if resonance.avoided != sympy.true
        ]
        assumed = [
            *self._sample.assumptions,
            *self._cones.admitting(cone),
            *(a for part in found for a in part.assumptions),
            *_avoided(met),
        ]
        expressions = dict.fromkeys(resonance.expression for resonance in met)
        summed = tuple(family for family in families if family.product.bracket != 0)
        vanished = tuple(family for family in families if family.product.bracket == 0 and family.order > 1)
        if vanished and _has_free_arguments(integral.product):
            vanished = ()
        return ResidueSeries(
            integral, cone, summed, tightest_conditions(assumed), tuple(expressions), vanished
        )


_derivation = lru_cache(maxsize=256)(_Derivation)


def _has_free_arguments(product: Product) -> bool:
    """Whether each fold has an argument of its own, so that a residue which is 0 is so for any arguments."""
    rows = [power.exponent.slopes for power in product.powers if power.base.free_symbols]
    return bool(sympy.Matrix(rows).rank() == len(product.variables))


def _avoided(resonances: list[Resonance]) -> Iterable[Boolean]:
    """The conditions of non-resonance, less those that follow from an expression's not being an integer."""
    never_whole = {r.expression: r.avoided for r in resonances if r.avoided.has(sympy.S.Integers)}
    return (never_whole.get(resonance.expression, resonance.avoided) for resonance in resonances)

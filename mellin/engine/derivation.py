"""The stages from an integrand to a series, at one sample of the parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TypeVar

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.collisions import Resonance
from mellin.engine.cones import Cones
from mellin.engine.contour import usual_sample
from mellin.engine.families import index_letter, joined, poles
from mellin.engine.geometry import divisors, geometry, placing_symbols
from mellin.engine.integral import Integral
from mellin.engine.product import Product
from mellin.engine.records import Cone, Geometry
from mellin.engine.sample import NeedsSample, Point, Sample, tightest
from mellin.engine.series import ResidueSeries
from mellin.engine.turns import in_turn
from mellin.engine.values import Given, Values, sample_values

Answer = TypeVar("Answer")


@in_turn
def geometry_of(integral: Integral, at: Values) -> Geometry:
    """The divisors, the polyhedron that holds the contour and the admissible half-space."""
    return _asked(integral, at, _Derivation.geometry)


@in_turn
def cones_of(integral: Integral, at: Values, asymptotic: bool = False) -> tuple[Cone, ...]:
    """The compatible cones, and the asymptotic ones after them if asked for."""
    return _asked(integral, at, lambda found: found.cones(asymptotic))


@in_turn
def series_of(integral: Integral, cone: Cone, at: Values) -> ResidueSeries:
    """The series of a cone, at the cone's own sample wherever `at` has no value."""
    at = sample_values(dict(cone.sample), integral.parameters) | at
    return _asked(integral, at, lambda found: found.series(cone.direction))


def derived_anew(series: ResidueSeries, values: Given, at: Given = None) -> ResidueSeries:
    """The series of the same cone with these values put into the integral, as a resonance needs."""
    integral = series.integral.subs(values or {})
    return series_of(integral, series.cone, sample_values(at, integral.parameters))


def _asked(integral: Integral, at: Values, question: Callable[[_Derivation], Answer]) -> Answer:
    """The answer of the derivation at a sample, which is completed only if it does not decide."""
    with suppress(NeedsSample):
        return question(_derivation_at(integral.placed(at), at))
    at = usual_sample(integral.product, integral.point, at)
    return question(_derivation_at(integral.placed(at), at))


def _derivation_at(integral: Integral, at: Values) -> _Derivation:
    """The derivation at a sample, which is shared by all samples that differ only in the bases of powers."""
    placing = placing_symbols(integral.product, integral.point).intersection(at)
    return _derivation(integral, tuple((p, at[p]) for p in integral.parameters if p in placing))


class _Derivation:
    """An integral with a full contour, and the values of the parameters that place its poles."""

    def __init__(self, integral: Integral, at: Point) -> None:
        self._integral, self._at, self._sample = integral, at, Sample(at)
        self._divisors = divisors(integral.product, integral.point, self._sample)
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

    def series(self, direction: tuple[sympy.Expr, ...]) -> ResidueSeries:
        """The sum of the residues in the cone that holds a direction."""
        if direction not in self._series:
            self._series[direction] = self._summed(replace(self._cones.toward(direction), sample=self._at))
        return self._series[direction]

    @cached_property
    def _cones(self) -> Cones:
        return Cones(self._integral.product, self._divisors, self._sample)

    def _summed(self, cone: Cone) -> ResidueSeries:
        integral = self._integral
        letter = index_letter(integral.parameters + integral.variables)
        found = [poles(integral.product, self._divisors, basis, self._at, letter) for basis in cone.bases]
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
        return ResidueSeries(integral, cone, summed, tightest(assumed), tuple(expressions), vanished)


_derivation = lru_cache(maxsize=256)(_Derivation)


def _has_free_arguments(product: Product) -> bool:
    """Whether each fold has an argument of its own, so that a residue which is 0 is so for any arguments."""
    rows = [power.exponent.slopes for power in product.powers if power.base.free_symbols]
    return bool(sympy.Matrix(rows).rank() == len(product.variables))


def _avoided(resonances: list[Resonance]) -> Iterable[Boolean]:
    """The conditions of non-resonance, less those that follow from an expression's not being an integer."""
    never_whole = {r.expression: r.avoided for r in resonances if r.avoided.has(sympy.S.Integers)}
    return (never_whole.get(resonance.expression, resonance.avoided) for resonance in resonances)

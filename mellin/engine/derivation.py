"""The stages from an integrand to a series, at one sample of the parameters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.collisions import Resonance
from mellin.engine.cones import Cones
from mellin.engine.families import index_letter, joined, poles
from mellin.engine.geometry import divisors, geometry, placing_symbols
from mellin.engine.product import Product
from mellin.engine.records import Cone, Geometry
from mellin.engine.sample import Point, Sample, tightest
from mellin.engine.series import Series
from mellin.engine.values import Values
from mellin.runtime.errors import InputError

if TYPE_CHECKING:
    from mellin.engine.integral import MellinBarnes


def derivation(integral: MellinBarnes, at: Values) -> Derivation:
    """The derivation at a sample, which is shared by all samples that differ only in the bases of powers."""
    placing = placing_symbols(integral.product, integral._point).intersection(at)
    return _derivation(integral, tuple((p, at[p]) for p in integral.parameters if p in placing))


class Derivation:
    """An integral with a full contour, and the values of the parameters that place its poles."""

    def __init__(self, integral: MellinBarnes, at: Point) -> None:
        self._integral, self._at, self._sample = integral, at, Sample(at)
        self._divisors = divisors(integral.product, integral._point, self._sample)
        self._listed: dict[bool, tuple[Cone, ...]] = {}
        self._series: dict[object, Series] = {}

    def geometry(self) -> Geometry:
        """The divisors, the polyhedron and the admissible half-space."""
        return geometry(self._integral.product, self._integral._point, self._divisors)

    def cones(self, asymptotic: bool) -> tuple[Cone, ...]:
        """The compatible cones, and the asymptotic ones if asked for."""
        if asymptotic not in self._listed:
            self._listed[asymptotic] = tuple(replace(c, _at=self._at) for c in self._cones.listed(asymptotic))
        return self._listed[asymptotic]

    def series(self, direction: tuple[sympy.Expr, ...]) -> Series:
        """The sum of the residues in the cone that holds a direction."""
        if direction not in self._series:
            self._series[direction] = self._summed(replace(self._cones.toward(direction), _at=self._at))
        return self._series[direction]

    def preferred(self, at: Values) -> Series:
        """The first series that is known to converge at a sample, or else the first."""
        cones = self.cones(asymptotic=False)
        if not cones:
            raise InputError("no cone is compatible with the characteristic vector: no series converges")
        is_fixed = not self._integral.parameters
        candidates = (self.series(cone.direction) for cone in cones if len(cones) > 1 and (at or is_fixed))
        return next((s for s in candidates if s._verdict(at)), None) or self.series(cones[0].direction)

    @cached_property
    def _cones(self) -> Cones:
        return Cones(self._integral.product, self._divisors, self._sample)

    def _summed(self, cone: Cone) -> Series:
        integral = self._integral
        letter = index_letter(integral.parameters + integral.variables)
        found = [poles(integral.product, self._divisors, basis, self._at, letter) for basis in cone.bases]
        families = joined(family for part in found for family in part.families)
        met = [
            resonance for part in found for resonance in part.resonances if resonance.avoided != sympy.true
        ]
        assumed = [
            *self._sample.assumptions,
            *(a for part in found for a in part.assumptions),
            *_avoided(met),
        ]
        expressions = dict.fromkeys(resonance.expression for resonance in met)
        summed = tuple(family for family in families if family.product.bracket != 0)
        vanished = tuple(family for family in families if family.product.bracket == 0 and family.order > 1)
        if vanished and _has_free_arguments(integral.product):
            vanished = ()
        return Series(integral, cone, summed, tightest(assumed), tuple(expressions), vanished)


_derivation = lru_cache(maxsize=256)(Derivation)


def _has_free_arguments(product: Product) -> bool:
    """Whether each fold has an argument of its own, so that a residue which is 0 is so for any arguments."""
    rows = [power.exponent.slopes for power in product.powers if power.base.free_symbols]
    return bool(sympy.Matrix(rows).rank() == len(product.variables))


def _avoided(resonances: list[Resonance]) -> Iterable[Boolean]:
    """The conditions of non-resonance, less those that follow from an expression's not being an integer."""
    never_whole = {r.expression: r.avoided for r in resonances if r.avoided.has(sympy.S.Integers)}
    return (never_whole.get(resonance.expression, resonance.avoided) for resonance in resonances)

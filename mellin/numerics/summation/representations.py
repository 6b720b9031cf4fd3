"""The series that may give the value of an integral, each derived when it is first needed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain

import sympy

from mellin.engine.brackets import bracket_terms
from mellin.engine.integral import Integral
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.numerics.directions import FEW_FOLDS, likely_cones
from mellin.engine.numerics.terms import GeneralTerms
from mellin.engine.poles.divisors import meromorphic_factors
from mellin.engine.poles.pole_records import Cone
from mellin.engine.residues.residue_series import cones_of, log_powers_of, series_of, series_of_sum
from mellin.engine.series import ResidueSeries
from mellin.engine.slopes import is_simple_slope, with_symbolic_slopes
from mellin.numerics.expression_values import Reader
from mellin.numerics.integral_problem import IntegralProblem, PlacedIntegral
from mellin.numerics.summation.convergence import (
    converges_if_decidable,
    decays,
    of_closing,
    of_integrand,
    of_vanished,
)
from mellin.numerics.summation.horn import Growth
from mellin.runtime.errors import InputError

_SECONDS_PER_FACTOR = 8e-4
_LONG = 12
_SIMPLE = 40
"""A fraction p/q is simple if p + q is at most this."""


@dataclass(frozen=True, eq=False)
class Representation:
    """A compatible cone of a shape. Its series is that of `integral`, in which `slopes` stay symbols."""

    shape: PlacedIntegral
    cone: Cone
    integral: Integral
    slopes: Values = field(default_factory=dict)

    def may_hold(self, read: Reader) -> bool:
        """Whether the series is worth deriving at these arguments.

        Many folds have many cones, and the integrand rules most of them out for less than a derivation.
        """
        return _all_decay(self._required, read)

    def terms(self, read: Reader) -> GeneralTerms | None:
        """None past the limits of a derivation, and where residues that vanish hide part of the integral."""
        return self._terms if _all_decay(self._vanished, read) else None

    @property
    def has_radius(self) -> bool:
        """False of an entire series: if that is out of reach, no continuation would take fewer terms."""
        return any(growth.radii for growth in self._of_integrand)

    def integrand_decays(self, read: Reader) -> bool:
        """Whether the series converges unless poles cancel."""
        return _all_decay(self._of_integrand, read)

    @cached_property
    def seconds(self) -> float:
        """About the time of the derivation. Counting stops where it is plainly long."""
        product, total = self.integral.product, 0.0
        terms = len(bracket_terms(product.bracket, product.variables))
        each = _SECONDS_PER_FACTOR * len(meromorphic_factors(product))
        with suppress(InputError):
            for excess in log_powers_of(self.integral, self.cone, self.slopes):
                if (total := total + each * (1 + excess**2 * terms / 8)) > _LONG:
                    break
            return total
        return math.inf

    @cached_property
    def _of_integrand(self) -> list[Growth]:
        return of_integrand(self.shape.integral.product, self.cone)

    @cached_property
    def _required(self) -> list[Growth]:
        closing = of_closing(self.shape.integral, self.cone, {}, {})
        return closing or (self._of_integrand if len(self.shape.point) > 2 else [])

    @cached_property
    def _terms(self) -> GeneralTerms | None:
        with suppress(InputError):
            series = series_of(self.integral, self.cone, self.slopes)
            # An equation between slopes is a coincidence of which the symbols know nothing.
            if not any(isinstance(assumption, sympy.Eq) for assumption in series.assumptions):
                return GeneralTerms(series, fixed=self.slopes)
        return None

    @cached_property
    def _vanished(self) -> list[Growth]:
        return of_vanished(self._terms.series, self.slopes) if self._terms else []


def preferred_series(integral: Integral, at: Values) -> ResidueSeries:
    """The first series that is known to converge at a sample, or else the first."""
    if len(integral.products) > 1:
        return series_of_sum(integral, [preferred_series(summand, at) for summand in integral.summands])
    cones = likely_cones(integral, at)
    if (first := next(cones, None)) is None:
        raise InputError("no cone is compatible with the characteristic vector: no series converges")
    if at or not integral.parameters:
        for cone in chain([first], cones):
            if converges_if_decidable(series := series_of(integral, cone, at), at):
                return series
    return series_of(integral, first, at)


def representations_at(problem: IntegralProblem) -> Iterator[Representation]:
    """One for each compatible cone, or in many folds for those that the arguments point to."""
    shape = problem.shape
    if len(shape.point) <= FEW_FOLDS:
        yield from representations(shape)
        return
    with suppress(InputError):
        yield from (_representation(shape, cone) for cone in likely_cones(shape.integral, problem.arguments))


@lru_cache(maxsize=64)
def representations(shape: PlacedIntegral) -> list[Representation]:
    """One for each compatible cone."""
    with suppress(InputError):
        return [_representation(shape, cone) for cone in cones_of(shape.integral, {})]
    return []


@lru_cache(maxsize=256)
def _representation(shape: PlacedIntegral, cone: Cone) -> Representation:
    return Representation(shape, cone, shape.integral)


def generic_representations(problem: IntegralProblem) -> Iterator[Representation] | None:
    """The same with symbols for slopes like 0.7123, if there are any.

    Where poles collide among the terms that matter, summing meets the collision and refuses.
    """
    return map(_generic, representations_at(problem)) if _with_symbols(problem.shape) else None


@lru_cache(maxsize=256)
def _generic(one: Representation) -> Representation:
    integral, slopes = _with_symbols(one.shape) or (one.integral, {})
    return replace(one, integral=integral, slopes=slopes)


@lru_cache(maxsize=64)
def _with_symbols(shape: PlacedIntegral) -> tuple[Integral, Values] | None:
    product = shape.integral.product
    if all(
        is_simple_slope(x, _SIMPLE) for gamma in product.gammas if gamma.power > 0 for x in gamma.form.slopes
    ):
        return None
    integrand, slopes = with_symbolic_slopes(
        product, _SIMPLE, lambda n: sympy.Dummy(f"slope {n}", positive=True)
    )
    return Integral(integrand, shape.integral.contour), slopes


def _all_decay(growths: list[Growth], read: Reader) -> bool:
    return not growths or all(decays(growth, read) for growth in growths)

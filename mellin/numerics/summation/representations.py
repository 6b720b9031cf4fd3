"""The families of a series, as lattices of terms that the runtime can sum.

The cones in which a series may converge at given arguments, the likeliest first.

Terms decay away from the gradient of log |integrand|, so a series converges only for arguments that put that
gradient in about its cone. Many folds have far too many cones to list, and need only that one.

The series that may give the value of an integral, each derived when it is first needed.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, reduce
from itertools import chain
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.integrand.parameter_values import Values, is_simple_slope, with_symbolic_slopes
from mellin.engine.integrand.polynomial_factors import bracket_terms
from mellin.engine.poles.assumptions import numerical_value
from mellin.engine.poles.divisors import meromorphic_factors
from mellin.engine.poles.pole_records import Cone, Family
from mellin.engine.residues.residue_series import (
    ResidueSeries,
    cone_near,
    cones_of,
    log_powers_of,
    series_of,
    series_of_sum,
)
from mellin.engine.size_limits import TooManyCones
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
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.lattice_sums import AccuracyGoal, sum_lattices
from mellin.runtime.sums.term_algebra import SHARED_BITS, TermProduct, as_product, indices
from mellin.runtime.sums.term_selection import Lattice


@dataclass(frozen=True)
class GeneralTerms:
    """The general terms of a series, which remember whatever no argument enters.

    With `upto`, no index goes beyond it. `fixed` are parameters whose values never change.
    """

    series: ResidueSeries
    upto: int | None = None
    fixed: Values = field(default_factory=dict)
    _known: dict[tuple[int, int], dict[Any, Any]] = field(default_factory=dict)

    def sum(self, values: Values, goal: AccuracyGoal) -> Approximation:
        """The sum of all families."""
        return sum_lattices(lambda: self.lattices(values), goal)

    def lattices(self, values: Values) -> list[Lattice]:
        """The families that are not empty, at the precision in force."""
        lattices = [self.lattice(place, values) for place in range(len(self.series.families))]
        return [lattice for lattice in lattices if 0 not in lattice.counts]

    def lattice(self, place: int, values: Values) -> Lattice:
        """One family, at the precision in force."""
        family, key = self.series.families[place], (place, mp.prec)
        known = self._known.get(key)
        read = Reader(self.fixed | values if self.fixed else values, known or _bound_indices(family))
        counts = tuple([self._count(index.count, read) for index in family.indices])
        if 0 in counts:
            return Lattice(as_product(0), counts)
        term = reduce(TermProduct.times, map(as_product, map(read, self._factors[place])))
        if known is None and mp.prec <= SHARED_BITS:
            lasting = {*_bound_indices(family), *self.fixed}
            self._known[key] = {e: v for e, v in read.known.items() if e.free_symbols <= lasting}
        return Lattice(term, counts or (1,))

    @cached_property
    def _factors(self) -> list[list[sympy.Expr]]:
        """Each term as one factor that no argument enters, which is read only once, and the others."""
        arguments = set(self.series.integral.parameters) - self.fixed.keys()
        splits = (family.term.as_independent(*arguments, as_Add=False) for family in self.series.families)
        return [[lasting, *sympy.Mul.make_args(rest)] for lasting, rest in splits]

    def _count(self, count: sympy.Expr | None, read: Reader) -> int | None:
        cut = None if self.upto is None else self.upto + 1
        if count is None:
            return cut
        whole = max(int(mp.nint(read(count))), 0)
        return whole if cut is None else min(whole, cut)


def _bound_indices(family: Family) -> dict[sympy.Symbol, Any]:
    return dict(zip((index.symbol for index in family.indices), indices(len(family.indices)), strict=True))


FEW_FOLDS = 3
_MOST_FOLDS_LISTED = 4
_SPREADS = np.array([0.001, 0.2, 0.4, 0.6, 0.8, 1.0])
"""Stirling's formula leaves the gradient open by an amount that depends on the direction of the terms."""
_SMALL = sympy.Rational(1, 1000)


def likely_cones(integral: Integral, at: Values) -> Iterator[Cone]:
    """In few folds all of them. Each of the others is looked for only when it is asked for."""
    folds, seen = len(integral.variables), set[Cone]()
    if folds <= FEW_FOLDS:
        yield from cones_of(integral, at)
        return
    moves = np.random.default_rng(0).normal(size=(len(_SPREADS), folds)) * _SPREADS[:, None]
    directions = (
        tuple(sympy.Integer(round(1e6 * x)) for x in row) for row in _gradient(integral, at) + moves
    )
    near = filter(None, (cone_near(integral, at, direction) for direction in directions))

    def others() -> Iterator[Cone]:
        with suppress(TooManyCones):
            yield from cones_of(integral, at) if folds <= _MOST_FOLDS_LISTED or not seen else ()

    for cone in chain(near, others()):
        if cone not in seen:
            seen.add(cone)
            yield cone


def _gradient(integral: Integral, at: Values) -> Any:
    """An argument without a value counts as small, and a slope without one as 1."""
    product = integral.product

    def number(expression: sympy.Expr, default: sympy.Expr) -> complex:
        return complex(numerical_value(expression.xreplace(dict.fromkeys(integral.parameters, default) | at)))

    def slopes(form: Affine) -> Any:
        return np.array([number(slope, sympy.S.One).real for slope in form.slopes])

    gradient = np.zeros(len(integral.variables))
    for power in product.powers:
        modulus = abs(number(power.base, _SMALL))
        gradient += slopes(power.exponent) * math.log(min(max(modulus, 1e-300), 1e300))
    for gamma in product.gammas:
        along = slopes(gamma.form)
        gradient += gamma.power * along * np.log(np.where(along == 0, 1, abs(along)))
    return gradient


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

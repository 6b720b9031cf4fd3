"""The series representations of an integral: one for each compatible cone, derived only when it is needed."""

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
from mellin.numerics.expression_values import ExpressionValues
from mellin.numerics.integral_problem import IntegralProblem, PlacedIntegral
from mellin.numerics.summation.convergence import (
    converges_if_decidable,
    decays,
    growths_of_families,
    growths_where_closed,
    predicted_growths,
)
from mellin.numerics.summation.horn import Growth
from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.errors import InputError
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.lattice_sums import AccuracyGoal, sum_lattices
from mellin.runtime.sums.term_algebra import MAX_CACHED_BITS, TermProduct, as_product, symbolic_indices
from mellin.runtime.sums.term_selection import Lattice

MAX_FOLDS_WITH_ALL_CONES = 3
"""Up to so many folds all cones are listed and compared. Their number grows very fast with the folds."""

_MAX_FOLDS_WITH_FALLBACK = 4
"""Up to so many folds, the other cones are still listed once the likely ones have been tried."""

_PERTURBATIONS = np.array([0.001, 0.2, 0.4, 0.6, 0.8, 1.0])
"""The sizes of the random changes to the gradient from which likely cones are found. The true gradient has a
further term of order 1, which depends on the direction of the terms. The first only avoids a boundary."""

_SMALL_ARGUMENT = sympy.Rational(1, 1000)
"""The arbitrary value of an argument that has none, so that a series in its rising powers is preferred."""

_SECONDS_PER_FACTOR = 8e-4
"""The rough time that SymPy takes to derive a family of simple poles, for each factor of the integrand."""

_LONG_DERIVATION = 12
"""The seconds beyond which the time of a derivation is not estimated further, as counting takes time too."""

_LARGEST_SIMPLE_SLOPE = 40
"""A slope p/q with a larger p + q is kept as a symbol, since listing where its poles meet others takes more
families as p and q grow. It is a rule of thumb."""


@dataclass(frozen=True)
class GeneralTerms:
    """The general terms of a residue series, as lattices that `mellin.runtime.sums` can sum.

    With `upto`, no index goes beyond it. `fixed` are parameters whose values never change. The parts of a
    term that contain no other parameter are computed once for each precision up to `MAX_CACHED_BITS`.
    """

    series: ResidueSeries
    upto: int | None = None
    fixed: Values = field(default_factory=dict)
    _cache: dict[tuple[int, int], dict[Any, Any]] = field(default_factory=dict)

    def sum(self, values: Values, goal: AccuracyGoal) -> Approximation:
        return sum_lattices(lambda: self.lattices(values), goal)

    def lattices(self, values: Values) -> list[Lattice]:
        """The families that are not empty, at the working precision."""
        lattices = [self.lattice(number, values) for number in range(len(self.series.families))]
        return [lattice for lattice in lattices if 0 not in lattice.counts]

    def lattice(self, number: int, values: Values) -> Lattice:
        """The family with this number, at the working precision."""
        family, key = self.series.families[number], (number, mp.prec)
        cached = self._cache.get(key)
        value_of = ExpressionValues(self.fixed | values if self.fixed else values, cached or _indices(family))
        counts = tuple([self._count(index.count, value_of) for index in family.indices])
        if 0 in counts:
            return Lattice(as_product(0), counts)
        term = reduce(TermProduct.times, map(as_product, map(value_of, self._factors[number])))
        if cached is None and mp.prec <= MAX_CACHED_BITS:
            unchanging = {*_indices(family), *self.fixed}
            self._cache[key] = {e: v for e, v in value_of.known.items() if e.free_symbols <= unchanging}
        # A family without indices is summed as one index with one value.
        return Lattice(term, counts or (1,))

    @cached_property
    def _factors(self) -> list[list[sympy.Expr]]:
        """The factors of each term. The first is the product of all those that can be cached."""
        arguments = set(self.series.integral.parameters) - self.fixed.keys()
        splits = (family.term.as_independent(*arguments, as_Add=False) for family in self.series.families)
        return [[unchanging, *sympy.Mul.make_args(rest)] for unchanging, rest in splits]

    def _count(self, count: sympy.Expr | None, value_of: ExpressionValues) -> int | None:
        """How many values an index takes, where None stands for infinitely many."""
        number = None if count is None else max(int(mp.nint(value_of(count))), 0)
        if self.upto is None:
            return number
        return self.upto + 1 if number is None else min(number, self.upto + 1)


def _indices(family: Family) -> dict[sympy.Symbol, Any]:
    symbols = [index.symbol for index in family.indices]
    return dict(zip(symbols, symbolic_indices(len(symbols)), strict=True))


@dataclass(frozen=True, eq=False)
class Representation:
    """The series of one cone of a placed integral.

    It is derived from `integral`. That is the placed integral itself, or else a *generic* version of it with
    symbols for some slopes, whose values are in `slopes`.
    """

    placed: PlacedIntegral
    cone: Cone
    integral: Integral
    slopes: Values = field(default_factory=dict)

    def may_hold(self, value_of: ExpressionValues) -> bool:
        """False if it is clear without a derivation that the series does not hold at these arguments."""
        return _all_decay(self._required_growths, value_of)

    def is_predicted_to_converge(self, value_of: ExpressionValues) -> bool:
        """Whether the series converges even if no poles cancel. Cancellation can only widen its region."""
        return _all_decay(self._predicted_growths, value_of)

    def terms(self, value_of: ExpressionValues) -> GeneralTerms | None:
        """The derived series. None past the limits, or if a family whose residues vanish would diverge."""
        return self._terms if _all_decay(self._growths_of_vanished, value_of) else None

    @property
    def has_radius(self) -> bool:
        """Whether the radius of convergence is finite. An entire series gains nothing from acceleration."""
        return any(growth.radii for growth in self._predicted_growths)

    @cached_property
    def derivation_seconds(self) -> float:
        """The rough time of the derivation, which is infinite past its limits."""
        product, total = self.integral.product, 0.0
        terms = len(bracket_terms(product.bracket, product.variables))
        per_family = _SECONDS_PER_FACTOR * len(meromorphic_factors(product))
        with suppress(InputError):
            for log_power in log_powers_of(self.integral, self.cone, self.slopes):
                # A pole of higher order takes products of Taylor series. The 8 is a rule of thumb.
                if (total := total + per_family * (1 + log_power**2 * terms / 8)) > _LONG_DERIVATION:
                    break
            return total
        return math.inf

    @cached_property
    def _predicted_growths(self) -> list[Growth]:
        return predicted_growths(self.placed.integral.product, self.cone)

    @cached_property
    def _required_growths(self) -> list[Growth]:
        """What must decay. From three folds on, cones are too many to derive in case their poles cancel."""
        where_closed = growths_where_closed(self.placed.integral, self.cone, {}, {})
        return where_closed or (self._predicted_growths if len(self.integral.variables) > 2 else [])

    @cached_property
    def _terms(self) -> GeneralTerms | None:
        with suppress(InputError):
            series = series_of(self.integral, self.cone, self.slopes)
            # A series that assumes an equation between the symbolic slopes is not the generic one.
            if not any(isinstance(assumption, sympy.Eq) for assumption in series.assumptions):
                return GeneralTerms(series, fixed=self.slopes)
        return None

    @cached_property
    def _growths_of_vanished(self) -> list[Growth]:
        return growths_of_families(self._terms.series.vanished, {}, self.slopes) if self._terms else []


def _all_decay(growths: list[Growth], value_of: ExpressionValues) -> bool:
    return not growths or all(decays(growth, value_of) for growth in growths)


def representations_at(problem: IntegralProblem) -> Iterator[Representation]:
    """One for each compatible cone, or in many folds for those that are likely at these arguments."""
    if problem.folds <= MAX_FOLDS_WITH_ALL_CONES:
        yield from _all_representations(problem.placed)
        return
    with suppress(InputError):
        for cone in _likely_cones(problem.integral, problem.values):
            yield _representation(problem.placed, cone)


def generic_representations(problem: IntegralProblem) -> Iterator[Representation] | None:
    """The same with symbols for slopes like 0.7123, or None if there are no such slopes.

    A generic series is wrong from the first collision of poles on. If the sum reaches that far, it meets a
    term that is infinite, and raises `InputError`.
    """
    _, slopes = _generic_integral(problem.placed)
    return map(_generic, representations_at(problem)) if slopes else None


# These caches keep the derived series, and so their tables, alive between calls.
@lru_cache(maxsize=64)
def _all_representations(placed: PlacedIntegral) -> list[Representation]:
    with suppress(InputError):
        return [_representation(placed, cone) for cone in cones_of(placed.integral, {})]
    return []


@lru_cache(maxsize=256)
def _representation(placed: PlacedIntegral, cone: Cone) -> Representation:
    return Representation(placed, cone, placed.integral)


@lru_cache(maxsize=256)
def _generic(representation: Representation) -> Representation:
    integral, slopes = _generic_integral(representation.placed)
    return replace(representation, integral=integral, slopes=slopes)


@lru_cache(maxsize=64)
def _generic_integral(placed: PlacedIntegral) -> tuple[Integral, Values]:
    product = placed.integral.product
    slopes = (slope for gamma in product.gammas if gamma.power > 0 for slope in gamma.form.slopes)
    if all(is_simple_slope(slope, _LARGEST_SIMPLE_SLOPE) for slope in slopes):
        return placed.integral, {}
    integrand, values = with_symbolic_slopes(
        product, _LARGEST_SIMPLE_SLOPE, lambda n: sympy.Dummy(f"slope {n}", positive=True)
    )
    return Integral(integrand, placed.integral.contour), values


def preferred_series(integral: Integral, at: Values) -> ResidueSeries:
    """The first series that is known to converge at the given values, or else simply the first."""
    if len(integral.products) > 1:
        return series_of_sum(integral, [preferred_series(summand, at) for summand in integral.summands])
    cones = _likely_cones(integral, at)
    if (first := next(cones, None)) is None:
        raise InputError("no cone is compatible with the characteristic vector: no series converges")
    if at or not integral.parameters:
        for cone in chain([first], cones):
            if converges_if_decidable(series := series_of(integral, cone, at), at):
                return series
    return series_of(integral, first, at)


def _likely_cones(integral: Integral, at: Values) -> Iterator[Cone]:
    """The cones whose series may converge at these values. In many folds the likeliest come first.

    The terms decay in the direction opposite to the gradient of log |integrand|, so a series converges only
    if that gradient lies roughly in its cone. Each cone is searched for only when the caller asks for it.
    """
    folds, seen = len(integral.variables), set[Cone]()
    if folds <= MAX_FOLDS_WITH_ALL_CONES:
        yield from cones_of(integral, at)
        return
    # The seed is fixed, so that every run tries the same cones.
    changes = np.random.default_rng(0).normal(size=(len(_PERTURBATIONS), folds)) * _PERTURBATIONS[:, None]
    # The engine takes exact directions, so they are rounded to six decimals and scaled to integers.
    gradients = _gradient(integral, at) + changes
    directions = (tuple(sympy.Integer(round(1e6 * x)) for x in row) for row in gradients)
    likely = filter(None, (cone_near(integral, at, direction) for direction in directions))

    def others() -> Iterator[Cone]:
        with suppress(TooManyCones):
            yield from cones_of(integral, at) if folds <= _MAX_FOLDS_WITH_FALLBACK or not seen else ()

    for cone in chain(likely, others()):
        if cone not in seen:
            seen.add(cone)
            yield cone


def _gradient(integral: Integral, at: Values) -> Any:
    """The constant part of the gradient of log |integrand|: a·log |x| from x^(a·s), a·log |a| from Γ(a·s).

    A slope without a value counts as 1.
    """

    def number(expression: sympy.Expr, default: sympy.Expr) -> complex:
        return complex(numerical_value(expression.xreplace(dict.fromkeys(integral.parameters, default) | at)))

    def slopes(form: Affine) -> Any:
        return np.array([number(slope, sympy.S.One).real for slope in form.slopes])

    gradient = np.zeros(len(integral.variables))
    for power in integral.product.powers:
        # The modulus is clipped to the range of a float.
        modulus = min(max(abs(number(power.base, _SMALL_ARGUMENT)), 1e-300), 1e300)
        gradient += slopes(power.exponent) * math.log(modulus)
    for gamma in integral.product.gammas:
        a = slopes(gamma.form)
        gradient += gamma.power * a * np.log(np.where(a == 0, 1, abs(a)))
    return gradient

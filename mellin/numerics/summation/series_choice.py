"""Series that cannot be summed term by term: near, on or beyond their radius of convergence."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy

from mellin.engine.numerics.costs import Allowance
from mellin.engine.numerics.terms import GeneralTerms
from mellin.numerics.integral_problem import Ending, IntegralProblem
from mellin.numerics.summation.convergence import converges, growths_at
from mellin.numerics.summation.representations import representations_at
from mellin.runtime.arithmetic.precision import log_modulus, mp, working_precision
from mellin.runtime.refinement import Approximation
from mellin.runtime.sums.acceleration import accelerate, log_radius
from mellin.runtime.sums.extrapolation import extrapolate
from mellin.runtime.sums.index_forms import whole
from mellin.runtime.sums.lattice_sums import AccuracyGoal, sum_lattices
from mellin.runtime.sums.term_selection import Lattice, OutOfReach, Survey

Method = Callable[[Callable[[], Lattice], AccuracyGoal], Approximation]
_DEARER = 10
"""Continuing every family takes about so many times as long as deriving it."""
_CLEARLY_INSIDE = 0.01


def accelerated(problem: IntegralProblem, allowance: Allowance) -> Approximation | None:
    """The continuation of the series with the widest radius, which is the integral within its sector.

    Without a sector the integral is analytic only piecewise, so the series has to converge.
    """
    with working_precision(problem.goal.quick_digits):
        usable = _simple_series(problem, allowance)
        if problem.ending is not Ending.EXPONENTIAL:
            usable = [terms for terms in usable if converges(terms.series, problem.arguments)]
        surveys = [map(Survey.of, terms.lattices(problem.arguments)) for terms in usable]
        radii = [min(map(log_radius, some), default=math.inf) for some in surveys]
    near = sorted((-radius, place) for place, radius in enumerate(radii) if -10 < radius < 1)
    for _, place in near[:2]:
        with suppress(OutOfReach):
            return _total(usable[place], problem, partial(accelerate, affords=allowance.allows_terms))
    return None


def extrapolated(problem: IntegralProblem, allowance: Allowance) -> Approximation | None:
    """The sum of a series on whose radius the arguments lie, which by Abel's theorem is the integral."""
    with working_precision(problem.goal.quick_digits):
        on_radius = [terms for terms in _simple_series(problem, allowance) if _is_on_radius(terms, problem)]
    for terms in on_radius[:1]:
        with suppress(OutOfReach):
            return _total(terms, problem, extrapolate)
    return None


def _simple_series(problem: IntegralProblem, allowance: Allowance) -> list[GeneralTerms]:
    """In several folds each family would be continued along a path of its own, so there must be only one."""
    folds = len(problem.shape.point)
    simple = (
        one
        for one in representations_at(problem)
        if one.has_radius and (folds == 1 or len(one.cone.bases) == 1)
    )
    derived = (one.terms(problem.reader()) for one in simple if allowance.allows(_DEARER * one.seconds))
    return [terms for terms in derived if terms and (folds == 1 or len(terms.series.families) == 1)]


def _is_on_radius(terms: GeneralTerms, problem: IntegralProblem) -> bool:
    """Whether the arguments are real, and each inequality of the region is an equation or holds with room."""
    read, shares = problem.reader(), []
    for growth in growths_at(terms.series, problem.arguments):
        symbols = tuple(sympy.Dummy(positive=True) for _ in growth.radii)
        region = replace(growth, radii=symbols).condition({})
        if region is None or not all(radius.is_finite for radius in growth.radii):
            return False
        radii = dict(zip(symbols, growth.radii, strict=True))
        bounds = (bound.lts / bound.gts for bound in sympy.And.make_args(region) if bound.is_Relational)
        shares += [read(share.xreplace(radii)) for share in (*symbols, *bounds)]
    ratios = (x for lattice in terms.lattices(problem.arguments) for x in lattice.term.ratios.values())
    outer = [share for share in shares if log_modulus(share) > -_CLEARLY_INSIDE]
    is_real = all(whole(mp.arg(x) / mp.pi) is not None for x in ratios)
    return is_real and bool(outer) and all(whole(share) == 1 for share in outer)


def _total(terms: GeneralTerms, problem: IntegralProblem, method: Method) -> Approximation:
    def of_family(place: int) -> Approximation:
        build = partial(terms.lattice, place, problem.arguments)
        if any(index.count is None for index in terms.series.families[place].indices):
            return method(build, problem.goal)
        return sum_lattices(lambda: [build()], problem.goal)

    with working_precision(problem.goal.quick_digits):
        return Approximation.total(list(map(of_family, range(len(terms.series.families)))))
